"""The files that a command reads and writes. No output may replace an input, or another output."""

import argparse
from collections.abc import Callable, Mapping
from pathlib import Path

from rwl_core.cli.console import tell
from rwl_core.errors import InputError
from rwl_core.storage.envelope import check_writable, write_atomically
from rwl_core.tables import ReadOptions, TableFile, read_path


def noted(flags: argparse.Namespace, path: str | Path) -> str:
    """Record the path as one of the command's inputs, and return it."""
    vars(flags).setdefault("inputs", []).append(Path(path).expanduser())
    return str(path)


def read(
    flags: argparse.Namespace, path: str, reading: ReadOptions, independent: bool = False
) -> TableFile:
    """Read a file, and tell the user how it was read."""
    file = read_path(noted(flags, path), reading, independent)
    tell("note", file.notes)
    tell("warning", file.warnings)
    return file


def check_outputs(flags: argparse.Namespace, *outputs: str | None) -> None:
    """Refuse an output that is unwritable or replaces a file. Call it after reading the inputs."""
    taken: list[Path] = list(vars(flags).get("inputs", ()))
    for name in filter(None, outputs):
        check_writable(name, taken)
        taken.append(Path(name))


def write_each(outputs: Mapping[str | None, Callable[[], bytes]]) -> list[str]:
    """Write each output that has a path. One that fails stops no other; return why each failed."""
    failures = []
    for path, make in outputs.items():
        try:
            if path:
                write_atomically(path, make())
        except InputError as error:
            failures.append(str(error))
    return failures
