"""Between objects in memory, the schema's records and JSON."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from msgspec import Struct
from msgspec.structs import asdict

from rwl_core.arrays import Floats
from rwl_core.storage.project_schema import Array, Columns

T = TypeVar("T")

# The columns of saved tables that do not hold real numbers.
_WHOLE = {"patients", "quantile", "n", "p", "replication", "seed"}
_TEXT = {"covariate", "subgroup", "first", "second", "policy", "allocation"}
_TEXT |= {"data", "scenario", "method", "tune_on", "selected"}


def plain(value: Any, **replacing: Any) -> Any:
    """Built-in values only. A dataclass gives its fields, with any that are `replacing` them."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)} | replacing
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def restore(make: Callable[..., T], record: Struct, **replacing: Any) -> T:
    """The object with a record's fields, in which lists of numbers become arrays."""
    given = {name: value for name, value in asdict(record).items() if name not in replacing}
    arrays = {
        name: np.array(value) if value else np.zeros(0, dtype=int)
        for name, value in given.items()
        if isinstance(value, list)
    }
    return make(**given | arrays | replacing)


def shaped(values: Any, *shape: int) -> Floats:
    """Numbers in this shape, in which one length may be −1; or else a ValueError."""
    array = np.array(values, dtype=float)
    return array.reshape(shape if array.size else [max(length, 0) for length in shape])


def packed(values: np.ndarray | None) -> dict[str, Any] | None:
    return (
        None if values is None else {"shape": values.shape, "data": values.astype("<f8").tobytes()}
    )


def unpacked(saved: Array, *shape: int) -> Floats:
    return np.frombuffer(saved.data, "<f8").reshape(saved.shape).reshape(shape)


def by_column(table: pd.DataFrame) -> dict[str, list[Any]]:
    """A gap is None."""
    return {str(name): plain(table[name].replace(np.nan, None).tolist()) for name in table}


def typed_table(saved: Columns, columns: Sequence[str]) -> pd.DataFrame:
    """With just these columns; or else a KeyError, a TypeError or a ValueError."""
    types = {name: str if name in _TEXT else int if name in _WHOLE else float for name in columns}
    return pd.DataFrame({name: saved[name] for name in columns}).astype(types)
