"""The command line that repeats an analysis. Its flags follow from the options' declarations."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from rwl_core.analysis.analysis import OPTIONS, Analysis
from rwl_core.columns.roles import Roles
from rwl_core.options import SWITCH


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
    return shlex.join(flags(changed))


def repeat_command(file_name: str, analysis: Analysis) -> str:
    """Return the command for a POSIX shell, quoted so that no name acts as a command or a flag."""
    options = analysis.chosen | {"method": analysis.method, "seed": analysis.seed}
    # The command, unlike an analysis, does not evaluate unless it is asked to.
    options.pop("evaluate", None)
    options |= {"evaluate": True} if analysis.evaluate else {}
    file = f"./{file_name}" if file_name.startswith("-") else file_name
    return shlex.join(["rwl", "fit", file, *flags(options)])
