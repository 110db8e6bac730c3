"""Between objects in memory, the schema's records and JSON."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict

from rwl_core.arrays import Floats

T = TypeVar("T")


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
