"""A check that a record read from a file holds what its class declares."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

_hints: Callable[..., dict[str, Any]] = cache(get_type_hints)


def check_fields(*records: Any) -> None:
    """Raise a TypeError if text, a number or a collection of them is of another type."""
    for record in records:
        declared = _hints(type(record))
        for field in fields(record):
            if not _fits(getattr(record, field.name), declared[field.name]):
                raise TypeError(field.name)


def _fits(value: Any, declared: Any) -> bool:
    origin, parts = get_origin(declared), get_args(declared)
    if origin is UnionType:
        return any(_fits(value, part) for part in parts)
    if origin is tuple:
        return isinstance(value, tuple) and all(_fits(item, parts[0]) for item in value)
    if origin is Mapping:
        return isinstance(value, Mapping) and all(
            _fits(key, parts[0]) and _fits(item, parts[1]) for key, item in value.items()
        )
    if declared is float:
        return isinstance(value, int | float) and math.isfinite(value)
    return isinstance(value, origin or declared)
