"""Baseline covariates: what each one is, and its values as numbers.

A *raw matrix* has a row per patient and a column per covariate. It holds a number as
itself, a category as the position of its level, and NaN where the value is unknown.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.columns import cells, patterns
from rwl_core.columns.cells import Label
from rwl_core.columns.patterns import MOST_LEVELS, too_many_levels
from rwl_core.columns.scales import evident_order
from rwl_core.errors import InputError
from rwl_core.tables.standards import with_no
from rwl_core.tables.units import written_unit

#: What a new patient's cell says if the value is missing for good, as some were in the trial.
NOT_MEASURED = "not measured"
_FEW_VALUES = 2
# A share of a covariate's range. Any batch of new patients reaches a little past the trial's.
_FAR = 0.25


@dataclass(frozen=True)
class Covariate:
    """A number with the trial's range, or a category with the trial's `levels`.

    `choices` are the values of a number that took only two, such as a 0/1 flag.
    """

    name: str
    levels: tuple[Label, ...] = ()
    low: float = 0.0
    high: float = 0.0
    choices: tuple[float, ...] = ()
    missing_codes: tuple[Label, ...] = ()
    #: Display names: its own, its unit, and those of its `levels` or `choices`. Any may be empty.
    description: str = ""
    unit: str = ""
    level_names: tuple[str, ...] = ()
    #: What each number of a labelled score means.
    scale: tuple[tuple[float, str], ...] = ()
    #: Whether it is a flag that files write as Y or blank.
    blank_is_no: bool = False
    #: Whether it was learned by a release that took every labelled score by its codes.
    takes_codes: bool = False
    #: The positions of the `levels` from low to high, if that is not the order that they are in.
    #: Only tables and figures follow it. Every model takes the levels as unordered.
    order: tuple[int, ...] = field(default=(), compare=False)

    @property
    def in_order(self) -> tuple[int, ...]:
        """The positions of the `shown_levels`, in the order in which to show them."""
        return self.order or tuple(range(len(self.shown_levels)))

    @property
    def title(self) -> str:
        return self.description or self.name

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def shown_levels(self) -> tuple[str, ...]:
        raw = [*map(str, self.levels)] or [f"{value:g}" for value in self.choices]
        return tuple(name or own for own, name in zip_longest(raw, self.level_names))

    @property
    def is_category(self) -> bool:
        return bool(self.levels)

    @property
    def range_text(self) -> str:
        """What the trial saw, in words."""
        if self.is_category:
            return wording.listing(self.shown_levels)
        if self.choices:
            return " or ".join(map(self.show, self.choices))
        low = self.show(self.low) if self.scale else _written(self.low, 6)
        return f"{low} to {self.show(self.high)}"

    def beyond(self, raw: Floats, far: bool = False) -> Mask:
        """Which raw values lie outside what the trial saw, or `far` outside it."""
        if self.is_category:
            return np.zeros(len(raw), dtype=bool)
        if self.choices:
            return ~np.isin(raw, self.choices) & ~np.isnan(raw)
        margin = far * _FAR * (self.high - self.low)
        return (raw < self.low - margin) | (raw > self.high + margin)

    def said_unmeasured(self, column: pd.Series) -> Mask:
        """Which cells say "not measured", where that is not one of the trial's levels."""
        if column.dtype.kind != "O" or NOT_MEASURED in map(cells.label_key, self.levels):
            return np.zeros(len(column), dtype=bool)
        codes, distinct = pd.factorize(column.astype(str), use_na_sentinel=False)
        return np.asarray(distinct.str.strip().str.casefold().isin([NOT_MEASURED])[codes])

    def parse(self, column: pd.Series) -> tuple[Floats, Mask]:
        """New patients' raw values, and which cells are unusable (those are NaN).

        Unusable are a level that the trial did not have, and text or infinity for a number.
        """
        if (unmeasured := self.said_unmeasured(column)).any():
            column = column.mask(unmeasured)
        if self.blank_is_no:
            column = with_no(column).mask(unmeasured)
        if not self.is_category:
            if self.scale and not cells.holds_numbers(column):
                numbers = {cells.label_key(words): number for number, words in self.scale}
                column = column.astype(object).map(lambda c: numbers.get(cells.label_key(c), c))
            values, text = cells.parse_numbers(column, self.missing_codes)
            unusable = text | (np.abs(values) > cells.LARGEST_NUMBER)
            return np.where(unusable, np.nan, values), unusable
        read = cells.read_levels(column, self.missing_codes, self.levels)
        known = {cells.label_key(level): code for code, level in enumerate(self.levels)}
        # A file reader turns "007" into 7 when no other cell of the column shows it is a code.
        for key, code in list(known.items()):
            if key is not None and key.isascii() and key.isdigit():
                known.setdefault(key.lstrip("0") or "0", code)
        values = np.array([*(known.get(key, np.nan) for key in read.keys), np.nan])[read.codes]
        return values, np.isnan(values) & (read.codes >= 0)

    def show(self, raw: float, digits: int = 6) -> str:
        """A raw value in a sentence or on a chart."""
        if np.isnan(raw):
            return "unknown"
        if self.is_category:
            return self.shown_levels[int(raw)]
        if self.level_names and raw in self.choices:
            return self.shown_levels[self.choices.index(raw)]
        written = wording.with_unit(_written(raw, digits), self.unit)
        if (words := dict(self.scale).get(raw)) is None:
            return written
        return words if written in re.findall(r"-?\d+", words) else f"{written} ({words})"

    def label(self, raw: float) -> Label | None:
        """A raw value as the user would write it; None if unknown."""
        if np.isnan(raw):
            return None
        return self.levels[int(raw)] if self.is_category else cells.plain_label(raw)


def _written(number: float, digits: int) -> str:
    large = 10 ** (digits - 1) <= abs(number) < 1e12
    return f"{number:,.0f}" if large else f"{number:,.{digits}g}"


def learn_covariate(
    column: pd.Series, as_category: bool, missing_codes: Collection[Label]
) -> tuple[Covariate, Floats]:
    """Decide what a trial's column is, and return it with its raw values."""
    name, codes = str(column.name), tuple(missing_codes)
    if column.dtype.kind in "mM":
        raise _dates_refused(name)
    declared = as_category or isinstance(column.dtype, pd.CategoricalDtype)
    if not declared and _mostly_numbers(column, codes):
        try:
            values = cells.read_numbers(column, codes)
        except InputError as error:
            if cells.holds_numbers(column):
                raise
            raise InputError(f"{error} If its values are levels, mark it as a category.") from None
        seen = np.unique(values[~np.isnan(values)]).tolist() or [0.0]
        choices = tuple(seen) if len(seen) <= _FEW_VALUES else ()
        return Covariate(name, (), seen[0], seen[-1], choices, codes), values
    levels = cells.read_levels(column, codes)
    count, known = len(levels.labels), int((levels.codes >= 0).sum())
    if not as_category and patterns.are_dates(name, levels.keys):
        raise _dates_refused(name)
    if count > MOST_LEVELS or (not declared and too_many_levels(count, known)):
        if unit := written_unit(levels):
            raise InputError(
                f"Column '{name}' has a unit in its cells, as in '{levels.labels[0]}'. First read "
                f"it as numbers (--strip-unit '{name},{unit}')."
            )
        raise InputError(
            f"Column '{name}' has {count:,} different values ({wording.quoted(levels.labels, 3)}), "
            "so it looks like an identifier, a date or free text. Leave it out, or group it "
            f"into at most {MOST_LEVELS} levels and mark it as a category."
        )
    values = np.where(levels.codes < 0, np.nan, levels.codes)
    order = tuple(map(levels.labels.index, evident_order(column, levels) or ()))
    moved = len(order) == count and order != tuple(range(count))
    return Covariate(name, levels.labels, missing_codes=codes, order=order * moved), values


def _dates_refused(name: str) -> InputError:
    return InputError(
        f"Column '{name}' holds dates or times. Leave it out, or turn it into a number "
        "such as age at entry."
    )


def _mostly_numbers(column: pd.Series, missing_codes: Collection[Label]) -> bool:
    """Whether numbers prevail, among the cells or among the distinct values."""
    if cells.holds_numbers(column):
        return True
    values, text = cells.parse_numbers(column, missing_codes)
    numbers = values[~np.isnan(values)]
    distinct_text = len(set(map(cells.level_key, column[text].astype(str).unique())))
    return cells.numbers_prevail(len(numbers), text.sum(), len(np.unique(numbers)), distinct_text)


def to_frame(covariates: Sequence[Covariate], raw: Floats) -> pd.DataFrame:
    """A raw matrix in the user's own names and levels."""
    return pd.DataFrame(
        {
            covariate.name: pd.Series([covariate.label(value) for value in values], dtype=object)
            if covariate.is_category
            else values
            for covariate, values in zip(covariates, raw.T, strict=True)
        },
        range(len(raw)),
    )
