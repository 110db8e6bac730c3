"""A record of declared options, as it is saved. An option that a file lacks takes its default."""

from typing import Any, TypeVar

import msgspec

from rwl_core.errors import InputError
from rwl_core.options import build, options_of
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import plain

Record = TypeVar("Record")


def write_options(record: Any) -> Json:
    """The record's options as JSON values, each of its declared type."""
    content = {}
    for name, entry in options_of(type(record)).items():
        value = getattr(record, name)
        try:
            typed = value if entry.type is Any else msgspec.convert(plain(value), entry.type)
        except msgspec.ValidationError:
            raise InputError(f"{name} cannot be {value!r}. {entry.help}") from None
        content[name] = plain(entry.form.to_json(typed))
    return content


def read_options(record: type[Record], saved: Json) -> Record:
    """The record that was saved. A foreign name or type raises a LookupError or a ValueError."""
    declared = options_of(record)
    given = {
        name: msgspec.convert(declared[name].form.from_json(value), declared[name].type)
        for name, value in saved.items()
    }
    return build(record, given)
