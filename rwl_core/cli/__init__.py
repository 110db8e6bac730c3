"""The `rwl` command."""

import argparse
import errno
import gc
import io
import os
import re
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module
from itertools import pairwise
from pathlib import Path

from rwl_core.cli import dashboard
from rwl_core.errors import InputError
from rwl_core.locations import version_of

#: Each is a module of this package, which is imported only if the command is named.
_COMMANDS = {
    "inspect": "Suggest the roles of a file's columns, and print the `rwl fit` command for them.",
    "fit": "Learn a rule from a trial file.",
    "predict": "Recommend an arm for each patient in a file, as CSV on standard output.",
    "validate": "Judge a saved rule on another trial's patients, without refitting it.",
    "calculator": "Write a saved rule as one HTML file that works offline and on a phone.",
    "card": "Write a saved tree or points rule as a card that prints on one page.",
    "simulate": "Measure methods on simulated trials whose best rule is known.",
}


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="rwl",
        description="Learn from a randomized trial which treatment suits which patient. "
        "With no command, open the dashboard, on any FILE that is given.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=version_of("rwl-dashboard"))
    dashboard.declare(parser)
    commands = parser.add_subparsers(title="commands")
    words = _attach_negatives(sys.argv[1:] if arguments is None else arguments)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in words:
            import_module(f"rwl_core.cli.{name}").declare(command)
    # argparse ignores a failure to write its help, so the help is collected and written here.
    printed = io.StringIO()
    try:
        with redirect_stdout(printed):
            return parser.parse_args(
                words if set(words) & set(commands.choices) else _mark_file(words)
            )
    finally:
        print(printed.getvalue(), end="", flush=True)


def _prepare_streams() -> None:
    real = sys.__stdout__
    if real is not None and real is sys.stdout and isinstance(real.buffer, io.FileIO):
        # Under PYTHONUNBUFFERED, Python drops the rest of a short write in silence. A buffer tries
        # the rest again, and so raises the error. Each line is still written at once.
        sys.stdout = open(real.fileno(), "w", buffering=1, closefd=False)  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # names may be in any script, whatever the console's
            stream.reconfigure(encoding="utf-8", errors="replace", newline="")


def main(arguments: Sequence[str] | None = None) -> int:
    _prepare_streams()
    # At Python's default of 700, collections take much of the time to import and to read a file.
    gc.set_threshold(100_000)
    try:
        options = _parse(arguments)
        options.run(options)
        sys.stdout.flush()
    except InputError as error:
        print(f"rwl: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("rwl: There is too little memory. Use fewer rows or covariates.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("rwl: interrupted", file=sys.stderr)
        return 130
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno != errno.EPIPE:  # which is no fault, as with `rwl predict … | head`
            print(f"rwl: The output is incomplete: {error.strerror}.", file=sys.stderr)
            return 2
    return 0


def _mark_file(words: list[str]) -> list[str]:
    """`rwl FILE` is short for `rwl --open FILE`. A bare word is more likely a misspelt command."""
    return [
        f"--open={word}"
        if not word.startswith("-")
        and before not in ("--port", "--rule", "--open", "--keep")
        and ("." in word or Path(word).is_file())
        else word
        for before, word in pairwise(["", *words])
    ]


def _attach_negatives(arguments: Sequence[str]) -> list[str]:
    """Join `--arms -1,1` into one word, since argparse would take the value for a flag."""
    joined: list[str] = []
    for argument in arguments:
        if re.match(r"-\d", argument) and joined and re.fullmatch(r"--[a-z-]+", joined[-1]):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
