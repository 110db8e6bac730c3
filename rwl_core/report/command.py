"""The command line that repeats an analysis. Its flags follow from the options' declarations."""

import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from rwl_core.analysis.analysis import OPTIONS, Analysis
from rwl_core.columns.roles import Roles
from rwl_core.options import SWITCH


def for_shell(words: Iterable[str], platform: str = sys.platform) -> str:
    """Return the words as one line for this system's shell: Command Prompt, or else POSIX."""
    if platform != "win32":
        return shlex.join(words)
    import mslex  # installed only on Windows

    return mslex.join(list(words))


def flags(options: Mapping[str, Any]) -> Iterator[str]:
    """The words that give these options their values."""
    for name, value in options.items():
        flag, form = OPTIONS[name].flag, OPTIONS[name].form
        if name == "propensity" and isinstance(value, str):
            flag = "--propensity"
        if form is SWITCH:
            yield flag if value else f"--no-{flag[2:]}"
        else:
            yield from (word for text in form.write(value) for word in _with_value(flag, text))


def _with_value(flag: str, text: str) -> list[str]:
    """Return the flag and its value, joined if the value would be taken for another flag."""
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def changed_flags(before: Roles, after: Roles) -> str:
    """The flags that turn one set of roles into another."""
    changed = {name: value for name, value in vars(after).items() if value != getattr(before, name)}
    return for_shell(flags(changed))


def repeat_command(file_name: str, analysis: Analysis) -> str:
    """Return the command, quoted so that no name acts as a command or a flag."""
    options = analysis.chosen | {"method": analysis.method, "seed": analysis.seed}
    # The command, unlike an analysis, does not evaluate unless it is asked to.
    options.pop("evaluate", None)
    options |= {"evaluate": True} if analysis.evaluate else {}
    file = f"./{file_name}" if file_name.startswith("-") else file_name
    return for_shell(["rwl", "fit", file, *flags(options)])
