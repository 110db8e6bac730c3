"""Between objects in memory, the schema's records and JSON.

A field that has the same name in a record and in its object is written and read without more code.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

import msgspec
import numpy as np
import pandas as pd
from msgspec import Struct

from rwl_core.arrays import Floats
from rwl_core.storage.migrations import Json
from rwl_core.storage.project_schema import Array, Columns

T = TypeVar("T")

# The columns of saved tables that do not hold real numbers.
_WHOLE = {"patients", "quantile", "n", "replication", "seed", "n_arm", "n_reference"}
_TEXT = {"covariate", "subgroup", "first", "second", "policy", "allocation"}
_TEXT |= {"data", "scenario", "method", "tune_on", "selected", "cut", "term"}
_TEXT |= {"shape", "gains_more", "expected", "as_expected", "correlated_with"}

_types: Callable[[type], dict[str, Any]] = cache(get_type_hints)


def plain(value: Any, **replacing: Any) -> Any:
    """Return built-in values only. A dataclass gives its fields, and a table its columns."""
    if value is None or type(value) in (float, int, str):
        return value
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)} | replacing
    if isinstance(value, pd.DataFrame):
        value = {str(name): value[name].replace(np.nan, None).tolist() for name in value}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def saved_form(record: type[Struct], source: object, /, **replacing: Any) -> Json:
    """Return a record's content, from the source's attributes and the values `replacing` them."""
    config = record.__struct_config__
    content: Json = {config.tag_field: config.tag} if config.tag_field else {}
    for field in msgspec.structs.fields(record):
        value = replacing[field.name] if field.name in replacing else getattr(source, field.name)
        inner, *_ = get_args(field.type) or [field.type]  # the X of `X | None`
        if inner is Array and value is not None:
            value = packed(value)
        content[field.encode_name] = (
            saved_form(inner, value) if is_dataclass(value) else plain(value)
        )
    return content


def restore(make: type[T], record: Struct, /, **replacing: Any) -> T:
    """Return the dataclass with a record's values, and those `replacing` them."""
    shared = (_types(make).keys() & record.__struct_fields__) - replacing.keys()
    return make(**{name: typed(make, name, getattr(record, name)) for name in shared}, **replacing)


def typed(owner: type, name: str, saved: Any) -> Any:
    """Return a saved value in the type that a dataclass declares for its field of this name."""
    if not isinstance(saved, list | dict | Struct):
        return saved
    return msgspec.convert(saved, _types(owner)[name], from_attributes=True, dec_hook=_array)


def _array(_: type, values: list[Any]) -> np.ndarray:
    return np.array(values) if values else np.zeros(0, dtype=int)


def shaped(values: Any, *shape: int) -> Floats:
    """Return the numbers in this shape, in which one length may be −1, or raise a ValueError."""
    array = np.array(values, dtype=float)
    return array.reshape(shape if array.size else [max(length, 0) for length in shape])


def packed(values: np.ndarray) -> Json:
    return {"shape": values.shape, "data": values.astype("<f8").tobytes()}


def unpacked(saved: Array, *shape: int) -> Floats:
    return np.frombuffer(saved.data, "<f8").reshape(saved.shape).reshape(shape)


def typed_table(saved: Columns, columns: Sequence[str], **own: type) -> pd.DataFrame:
    """Return a table of just these columns, or raise a KeyError, a TypeError or a ValueError.

    A column has its `own` type if one is given, and otherwise that of other columns of its name.
    """
    types = {name: str if name in _TEXT else int if name in _WHOLE else float for name in columns}
    table = pd.DataFrame({name: saved[name] for name in columns})
    return table.astype({name: own.get(name, usual) for name, usual in types.items()})
