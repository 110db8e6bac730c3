"""Read a column such as "23.4 kg" as numbers, and keep the unit beside it."""

import pandas as pd

from rwl_core import wording
from rwl_core.columns import cells
from rwl_core.errors import InputError
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import InPlace, Opener, Result
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.units import split_amount


class StripUnit(InPlace, frozen=True, tag="strip_unit"):
    """A bare number is taken to be in the same `unit`. A cell in another unit stays text."""

    unit: str

    def describe(self) -> str:
        return f"Read '{self.column}' as numbers, in {self.unit}."

    def cells(self, table: pd.DataFrame) -> pd.Series:
        def number(cell: object) -> object:
            amount, unit = split_amount(str(cell))
            return amount if _spelling(unit) == _spelling(self.unit) else cell

        return table[self.column].astype(object).map(number, na_action="ignore")

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        column = tables.column(dataset, self.column)
        name, bare = str(column.name), self.cells(column.to_frame(self.column))
        values, text = cells.parse_numbers(bare)
        if text.any():
            raise InputError(
                f"Column '{name}' has {wording.quoted(column[text].unique(), 3)} in "
                f"{wording.rows(column.index[text])}, which is not in {self.unit}. Correct the "
                "file, or first declare that value missing (--blank)."
            )
        made = tables.with_facts(tables.with_column(dataset, name, values), name, units=self.unit)
        return Result(made, f"Read {wording.counted(int(bare.count()), 'number')}.", (name,))


def _spelling(unit: str) -> str:
    """Return the form in which units are compared, so that "1 Year" and "2 years" agree."""
    return unit.casefold().replace(" ", "").removesuffix("s") if len(unit) > 2 else unit.casefold()
