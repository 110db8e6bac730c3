"""Yes or no, by a threshold or a set of levels."""

from dataclasses import replace

import msgspec
import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.patterns import MOST_LEVELS
from rwl_core.columns.strings import USUAL_TEXT
from rwl_core.errors import InputError
from rwl_core.prepare import condition
from rwl_core.prepare import table as tables
from rwl_core.prepare.derived import Derived
from rwl_core.prepare.step import Opener, Result
from rwl_core.tables.dataset import Dataset


class YesNo(Derived, frozen=True, tag="yes_no"):
    """A yes/no column. `others` are the trial's other levels, so that a typo is not a "no"."""

    column: str
    test: condition.Test = "="
    values: tuple[Label, ...] = ()
    others: tuple[Label, ...] = ()

    def __post_init__(self) -> None:
        condition.check(self.test, self.values)

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.column,)

    def describe(self) -> str:
        met = condition.in_words(self.column, self.test, self.values)
        return f"Make '{self.name}': yes where {met}."

    def measures(self) -> tuple[str, ...]:
        return self.sources if self.test in condition.COMPARISONS else ()

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        column = tables.column(dataset, self.column)
        settled = self._with_others(dataset, column) if self.test in ("=", "!=") else self
        result = Derived.apply(settled, dataset, opener)
        words = tables.words_for(
            dataset, column, (result.dataset.table[self.name] == "yes").to_numpy()
        )
        return replace(result, account=wording.paragraph(result.account, words), settled=settled)

    def _with_others(self, dataset: Dataset, column: pd.Series) -> "YesNo":
        tables.check_present(column, self.values)
        others = cells.read_levels(column, self.values).labels
        if len(others) > MOST_LEVELS:
            raise InputError(
                f"Column '{column.name}' has over {MOST_LEVELS} different values. Use a threshold."
            )
        tables.check_codes(dataset, column, self.values)
        return msgspec.structs.replace(self, others=others)

    def read(self, source: pd.Series) -> tuple[Floats, Mask]:
        if self.test in condition.COMPARISONS:
            return Derived.read(self, source)
        blank = cells.is_missing(source)
        if not self.values:
            return (blank == (self.test == "missing")).astype(float), np.zeros_like(blank)
        met = tables.is_among(source, self.values) == (self.test == "=")
        strange = ~blank & ~tables.is_among(source, self.values + self.others)
        return np.where(blank, np.nan, met), strange

    def read_trial(self, dataset: Dataset) -> list[Floats]:
        if self.test in condition.COMPARISONS:
            return Derived.read_trial(self, dataset)
        return [self.read(tables.column(dataset, self.column))[0]]

    def compute(self, values: list[Floats]) -> Floats:
        if compare := condition.COMPARISONS.get(self.test):
            met = compare(values[0], condition.threshold(self.values))
            return np.where(np.isnan(values[0]), np.nan, met)
        return values[0]

    def write(self, values: Floats) -> pd.Series:
        return pd.Series(values).map({0.0: "no", 1.0: "yes"}).astype(USUAL_TEXT)

    def summary(self, values: Floats) -> str:
        return f"Yes in {int(values.sum()):,}, and no in {int((1 - values).sum()):,}."
