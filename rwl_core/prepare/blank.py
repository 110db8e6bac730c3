"""Blank the codes that mean "missing", so that no later step takes them for numbers."""

import pandas as pd

from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import InPlace, Opener, Result
from rwl_core.tables.dataset import Dataset


class Blank(InPlace, frozen=True, tag="blank"):
    """Blank a column's `codes`. With no codes, the step records that all its values are real."""

    codes: tuple[Label, ...] = ()

    def describe(self) -> str:
        if not self.codes:
            return f"Take every value of '{self.column}' as real."
        return f"Take {wording.quoted(self.codes, 20)} in '{self.column}' as missing."

    def cells(self, table: pd.DataFrame) -> pd.Series:
        return table[self.column].mask(tables.is_among(table[self.column], self.codes))

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        column = tables.column(dataset, self.column)
        coded, name = tables.is_among(column, self.codes), str(column.name)
        made = tables.with_column(dataset, name, column.mask(coded))
        return Result(made, f"Blanked {wording.counted(int(coded.sum()), 'cell')}.", (name,))
