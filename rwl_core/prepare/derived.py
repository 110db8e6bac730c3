"""What the steps that work out a new column have in common."""

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.cautions import Kind
from rwl_core.columns import cells
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import Opener, Recipe, Result
from rwl_core.tables.dataset import Dataset

UNDEFINED = Kind("undefined value", "{columns} cannot be worked out in {rows}, and is left blank.")
# Differences of decimals end in noise, which would put 0.3 − 0.1 below a threshold of 0.2.
_DIGITS = 12


class Derived(Recipe, frozen=True):
    name: str

    @property
    def target(self) -> str:
        return self.name

    def read(self, source: pd.Series) -> tuple[Floats, Mask]:
        """Return a source's values, NaN where there is none, and which cells are unreadable."""
        values, text = cells.parse_numbers(source)
        return values, text | (np.abs(values) > cells.LARGEST_NUMBER)

    def read_trial(self, dataset: Dataset) -> list[Floats]:
        """Return every source's values. In a trial, an unreadable cell is refused."""
        return [tables.numbers(dataset, name) for name in self.sources]

    def compute(self, values: list[Floats]) -> Floats:
        """Return the new values: NaN for a missing source, and infinite if there is no answer."""
        raise NotImplementedError

    def write(self, values: Floats) -> pd.Series:
        return pd.Series(values)

    def unit(self, dataset: Dataset) -> str | None:
        return None

    def summary(self, values: Floats) -> str:
        return f"It runs from {values.min():,.4g} to {values.max():,.4g}."

    def measures(self) -> tuple[str, ...]:
        return self.sources

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        tables.check_free(dataset.table.columns, [self.name])
        values, rows = self._compute_rounded(self.read_trial(dataset)), dataset.table.index
        undefined, known = np.isinf(values), np.isfinite(values)
        made = tables.with_column(
            dataset, self.name, self.write(np.where(known, values, np.nan)).array
        )
        made = tables.with_facts(made, self.name, units=self.unit(dataset))
        sources = [tables.header(dataset.table, name) for name in self.sources]
        made = tables.worked_out(made, self.name, map(dataset.origin, sources))
        account = f"Known in {known.sum():,} of {wording.counted(len(rows), 'row')}."
        return Result(
            made,
            f"{account} {self.summary(values[known])}" if known.any() else account,
            (*sources, self.name),
            (UNDEFINED(self.name, rows=wording.rows(rows[undefined])),) if undefined.any() else (),
        )

    def cells(self, table: pd.DataFrame) -> pd.Series:
        read = [self.read(table[name]) for name in self.sources]
        values = self._compute_rounded([np.where(bad, np.nan, numbers) for numbers, bad in read])
        made = self.write(np.where(np.isinf(values), np.nan, values))
        faults = dict.fromkeys(np.flatnonzero(np.isinf(values)), "cannot be worked out")
        for name, (_, bad) in zip(self.sources, read, strict=True):
            faults |= {at: f"{name}: {table[name].iloc[at]}" for at in np.flatnonzero(bad)}
        if faults:
            made = made.astype(object)
            made.iloc[list(faults)] = list(faults.values())
        return made

    def _compute_rounded(self, values: list[Floats]) -> Floats:
        with np.errstate(all="ignore"):
            computed = self.compute(values)
        distinct, codes = np.unique(computed, return_inverse=True)
        return np.array([float(f"{value:.{_DIGITS}g}") for value in distinct])[codes]
