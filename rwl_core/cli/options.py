"""The flags, and the messages on standard error, that several commands share."""

import argparse
import csv
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from typing import Any

from rwl_core.monitor import Monitor, Progress
from rwl_core.parallel import on_cluster
from rwl_core.tables import ReadOptions, TableFile, read_path


def names(text: str) -> tuple[str, ...]:
    """A comma-separated list; an item with a comma in it goes in double quotes."""
    return tuple(
        item.strip() for item in next(csv.reader([text], skipinitialspace=True), []) if item.strip()
    )


def numbers(text: str) -> dict[str, float]:
    """A list of NAME=NUMBER."""
    try:
        return {name: float(value) for name, value in (item.rsplit("=", 1) for item in names(text))}
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a list such as a=1,b=2") from None


def given(options: argparse.Namespace, record: Any) -> dict[str, Any]:
    """The flags that were given, among a dataclass's fields."""
    values = {field.name: getattr(options, field.name, None) for field in fields(record)}
    return {name: value for name, value in values.items() if value is not None}


def declare_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file, where it is ambiguous")
    group.add_argument("--sheet", help="a workbook's sheet, by name or number")
    group.add_argument("--encoding", help="such as utf-8 or cp1251")
    group.add_argument("--delimiter", help="comma, semicolon, tab, bar or one character")
    group.add_argument("--decimal", help="the decimal mark: . or ,")
    group.add_argument(
        "--header-row", type=int, metavar="N", help="the line with the column names; 0 if none"
    )


def declare_work(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("computing")
    group.add_argument(
        "--workers", type=int, metavar="N", help="processes to use (default: all cores)"
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="send the work, data included, to this Dask cluster"
    )


def read(path: str, options: ReadOptions, independent: bool = False) -> TableFile:
    file = read_path(path, options, independent)
    tell("note", file.notes)
    tell("warning", file.warnings)
    return file


def tell(kind: str, messages: Iterable[str]) -> None:
    for message in messages:
        print(f"{kind}: {message}", file=sys.stderr)


@contextmanager
def working(options: argparse.Namespace) -> Iterator[Monitor]:
    """Run on any cluster that was asked for, with progress on standard error."""
    stages: set[str] = set()

    def show(progress: Progress) -> None:
        if sys.stderr.isatty():
            print(
                f"\r\033[K{progress.stage}: {progress.fraction:.0%}",
                end="",
                file=sys.stderr,
                flush=True,
            )
        elif progress.stage not in stages:
            print(f"{progress.stage}...", file=sys.stderr)
        stages.add(progress.stage)

    try:
        with on_cluster(options.scheduler):
            yield Monitor(show)
    finally:
        if stages and sys.stderr.isatty():
            print("\r\033[K", end="", file=sys.stderr)


class Merge(argparse.Action):
    """A flag that is given twice adds to itself."""

    def __call__(
        self, _: object, options: argparse.Namespace, values: Any, flag: object = None
    ) -> None:
        setattr(options, self.dest, {**(getattr(options, self.dest) or {}), **values})


def text_pair(given: str) -> dict[str, str]:
    """KEY=TEXT, or a JSON object for a text that has an equals sign."""
    with suppress(ValueError):
        if isinstance(texts := json.loads(given), dict):
            return {key: str(text) for key, text in texts.items()}
    key, _, text = given.rpartition("=")
    if not key:
        raise argparse.ArgumentTypeError(f"'{given}' is not of the form COLUMN=TEXT")
    return {key: text}
