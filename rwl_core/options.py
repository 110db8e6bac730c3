"""Declaring an option once.

An option is a field of a frozen dataclass, made by `option`. Its keyword in the library, its line
in the docstrings, its flag, its saved field and its place in the repeat command all follow from
that declaration. Its `Form` says how values of its type are written.
"""

import csv
import inspect
import io
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from difflib import get_close_matches
from functools import wraps
from typing import Any, ClassVar, Protocol, TypeVar, cast, get_type_hints

import numpy as np

from rwl_core.errors import InputError

Record = TypeVar("Record")
Function = TypeVar("Function", bound=Callable[..., Any])


def split(text: str) -> tuple[str, ...]:
    """The items of a comma-separated list. An item with a comma in it goes in double quotes."""
    items = next(csv.reader([text], skipinitialspace=True), [])
    return tuple(item.strip() for item in items if item.strip())


def joined(items: Iterable[object]) -> str:
    """The text from which `split` gives these items back."""
    buffer = io.StringIO()
    csv.writer(buffer).writerow(items)
    return buffer.getvalue().removesuffix("\r\n")


class Renaming(Protocol):
    """What a table's columns and levels are called after a preparing step."""

    def column(self, name: str) -> str: ...

    def levels(self, column: str, chosen: Iterable[Any]) -> tuple[Any, ...]: ...


@dataclass(frozen=True)
class Form:
    """A plain value, which `parse` reads from a flag. Subclasses are the other types of option."""

    metavar: str
    parse: Callable[[str], Any] = str
    #: What the flag means if it is given no text, where that is allowed.
    bare: ClassVar[str] = ""

    def clean(self, value: Any, name: str) -> Any:
        """The value to keep, from whatever a caller of the library gave."""
        if isinstance(value, list | dict):
            raise InputError(f"{name} takes a single value, not {value!r}.")
        return value.item() if isinstance(value, np.generic) else value

    def read(self, text: str, earlier: Any = None) -> Any:
        """The value of a flag, which may add to the `earlier` value if the flag is repeated."""
        return self.parse(text)

    def write(self, value: Any) -> list[str]:
        """The text of each flag that it takes to give this value."""
        return [str(value)]

    def to_json(self, value: Any) -> Any:
        """The value as a file keeps it."""
        return value

    def from_json(self, saved: Any) -> Any:
        return saved

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        """The value after a preparing step. Any levels in it are those of this `column`."""
        return value


class Numbers(Form):
    """A number for each of several names."""

    def clean(self, value: Any, name: str) -> Any:
        if not isinstance(value, Mapping):
            return value
        plain = super().clean
        return {plain(key, name): plain(number, name) for key, number in value.items()}

    def read(self, text: str, earlier: Any = None) -> Any:
        pairs = (item.rsplit("=", 1) for item in split(text))
        return {**(earlier or {}), **{key: float(number) for key, number in pairs}}

    def write(self, value: Any) -> list[str]:
        return [joined(f"{key}={number}" for key, number in value.items())]


TEXT, WHOLE, NUMBER, SWITCH = Form("TEXT"), Form("N", int), Form("X", float), Form("")


@dataclass(frozen=True)
class Option:
    """A declared option. If its values are levels, `of` names the option that gives the column."""

    name: str
    type: Any
    default: Any
    form: Form
    help: str
    flag: str
    of: str


_DECLARED: dict[type, dict[str, Option]] = {}


def option(default: Any, form: Form, help: str, *, flag: str = "", of: str = "") -> Any:
    """A dataclass field that is an option. Its flag is its name, unless `flag` gives another."""
    declared = {"form": form, "help": help, "flag": flag, "of": of}
    if isinstance(default, dict):
        return field(default_factory=dict, metadata=declared)
    return field(default=default, metadata=declared)


def options_of(record: type) -> dict[str, Option]:
    """The options that a dataclass declares, by name and in order."""
    if record in _DECLARED:
        return _DECLARED[record]
    types, declared = get_type_hints(record), {}
    for entry in fields(record):
        name, default = entry.name, {} if entry.default is MISSING else entry.default
        flag = "--" + (entry.metadata["flag"] or name).replace("_", "-")
        declared[name] = Option(name, types[name], default, **{**entry.metadata, "flag": flag})
    return _DECLARED.setdefault(record, declared)


def cleaned(record: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """The record's options among the `given` values, in the form in which it keeps them.

    None stands for the default of an option that names columns or levels.
    """
    declared = options_of(record)
    return {
        name: declared[name].default
        if value is None and declared[name].default in (None, "", (), {})
        else declared[name].form.clean(value, name)
        for name, value in given.items()
        if name in declared
    }


def build(record: type[Record], given: Mapping[str, Any]) -> Record:
    """The record that has these of a library caller's arguments, and defaults for the rest."""
    return record(**cleaned(record, given))


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a question to append to an error about a misspelt option, or "" if none is close."""
    return "".join(f" Did you mean '{match}'?" for match in get_close_matches(name, known, 1))


def takes(*records: type, needs: Iterable[str] = ()) -> Callable[[Function], Function]:
    """Give a function that has `**options` the records' options, in its signature and docstring.

    Those that it `needs` have no default. Any other keyword raises a `TypeError`, as usual.
    """
    declared = [entry for record in records for entry in options_of(record).values()]

    def decorate(function: Function) -> Function:
        *own, _ = inspect.signature(function).parameters.values()
        added = [
            inspect.Parameter(
                entry.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=inspect.Parameter.empty if entry.name in needs else entry.default,
            )
            for entry in declared
            if entry.name not in {parameter.name for parameter in own}
        ]
        signature = inspect.signature(function).replace(parameters=[*own, *added])

        @wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name in keywords.keys() - signature.parameters.keys():
                said = f"{function.__name__}() got an unexpected keyword argument '{name}'."
                raise TypeError(said + suggestion(name, signature.parameters))
            signature.bind(*arguments, **keywords)
            return function(*arguments, **keywords)

        indent: dict[str, Any] = {"initial_indent": " " * 4, "subsequent_indent": " " * 8}
        lines = (textwrap.fill(f"{entry.name}: {entry.help}", 96, **indent) for entry in declared)
        checked.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Options:", *lines])
        vars(checked)["__signature__"] = signature
        return cast(Function, checked)

    return decorate


def renamed(record: Any, renaming: Renaming, declared: Mapping[str, Option]) -> dict[str, Any]:
    """The `declared` options that the record has set, as they are after a preparing step."""
    return {
        name: entry.form.renamed(value, renaming, getattr(record, entry.of, "") or "")
        for name, entry in declared.items()
        if (value := getattr(record, name)) not in (None, "", (), {})
    }
