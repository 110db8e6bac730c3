"""What each column of a table seems to be."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from rwl_core.columns import cells, names, patterns
from rwl_core.columns.cells import Label
from rwl_core.columns.patterns import too_many_levels
from rwl_core.tables.units import written_unit

Kind = Literal[
    "number", "category", "identifier", "date", "text", "constant", "empty", "mixed", "amount"
]

_EXAMPLES = 4


@dataclass(frozen=True)
class ColumnProfile:
    """A column at a glance. The kind "mixed" is numbers with some text, which `strays` shows.

    An "amount" is a number that is written with its unit.

    `examples` are its commonest values, and `missing_codes` those that probably mean "unknown".
    """

    name: str
    kind: Kind
    n_missing: int
    n_distinct: int
    examples: tuple[Label, ...]
    missing_codes: tuple[Label, ...] = ()
    strays: tuple[Label, ...] = ()


def profile_columns(table: pd.DataFrame) -> tuple[ColumnProfile, ...]:
    return tuple(
        (_profile_numbers if cells.holds_numbers(column) else _profile_levels)(str(name), column)
        for name, column in table.items()
    )


def _profile_numbers(name: str, column: pd.Series) -> ColumnProfile:
    values, _ = cells.parse_numbers(column)
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    known, usable = int(counts.sum()), np.abs(distinct) < cells.LARGEST_NUMBER
    kind: Kind = "number"
    if len(distinct) < 2:
        kind = "constant" if known else "empty"
    elif patterns.are_date_numbers(name, distinct):
        kind = "date"
    elif patterns.are_serial(name, distinct[usable], known):
        kind = "identifier"
    codes = _missing_codes(distinct, counts) if kind == "number" else ()
    examples = tuple(
        map(cells.plain_label, distinct[np.argsort(-counts, kind="stable")[:_EXAMPLES]])
    )
    return ColumnProfile(name, kind, len(column) - known, len(distinct), examples, codes)


def _missing_codes(distinct: np.ndarray, counts: np.ndarray) -> tuple[Label, ...]:
    usable = np.abs(distinct) < cells.LARGEST_NUMBER
    return tuple(map(cells.plain_label, patterns.missing_codes(distinct[usable], counts[usable])))


def _profile_levels(name: str, column: pd.Series) -> ColumnProfile:
    levels = cells.read_levels(column)
    counts = levels.counts
    numeric = np.array([cells.is_number(key) for key in levels.keys], dtype=bool)
    kind = _kind_of_levels(name, column, levels, counts, numeric)
    commonest = np.argsort(-counts, kind="stable")
    codes: list[Label] = []
    if kind in ("number", "mixed"):
        values = np.array([float(key) for key in levels.keys[: numeric.sum()]])
        codes += _missing_codes(values, counts[numeric])
        codes += (
            levels.labels[at] for at, key in enumerate(levels.keys) if key in patterns.WORD_CODES
        )
    elif kind == "category":
        codes += (levels.labels[at] for at in patterns.codes_among_words(levels.keys))
    strays = commonest[~numeric[commonest]][:_EXAMPLES] if kind == "mixed" else ()
    return ColumnProfile(
        name,
        kind,
        len(column) - int(counts.sum()),
        len(levels.keys),
        tuple(levels.labels[at] for at in commonest[:_EXAMPLES]),
        tuple(codes),
        tuple(levels.labels[at] for at in strays),
    )


def _kind_of_levels(
    name: str, column: pd.Series, levels: cells.Levels, counts: np.ndarray, numeric: np.ndarray
) -> Kind:
    distinct, known = len(levels.keys), int(counts.sum())
    if distinct < 2:
        return "constant" if known else "empty"
    if column.dtype.kind in "mM" or patterns.are_dates(name, levels.keys):
        return "date"
    named = names.PATIENT(name) or names.BARE_ID(name)
    if (named and distinct > 2) or (names.IDENTIFIER(name) and 2 * distinct > known):
        return "identifier"
    many = too_many_levels(distinct, known)
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    if not declared and cells.numbers_prevail(
        counts[numeric].sum(), counts[~numeric].sum(), numeric.sum(), (~numeric).sum()
    ):
        if not numeric.all():
            return "mixed"
        coded = any(
            key.isdigit() and (key[0] == "0" != key or len(key) > 15) for key in levels.keys
        )
        values = np.array([float(key) for key in levels.keys])
        serial = np.isfinite(values).all() and patterns.are_serial(name, values, known)
        return "identifier" if serial or (coded and distinct > 0.9 * known) else "number"
    if not many:
        return "category"
    if written_unit(levels):
        return "amount"
    one_word = sum(" " not in key for key in levels.keys) > 0.9 * distinct
    return "identifier" if one_word and distinct > 0.9 * known else "text"
