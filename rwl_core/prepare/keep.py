"""Keep the rows that meet a condition."""

from dataclasses import replace

from rwl_core import wording
from rwl_core.arrays import Mask
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.errors import InputError
from rwl_core.prepare import condition
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import Opener, Result, Step
from rwl_core.tables.dataset import Dataset


class Keep(Step, frozen=True, tag="keep"):
    """A blank cell passes "!=" and "missing", and no other test."""

    column: str
    test: condition.Test = "="
    values: tuple[Label, ...] = ()

    def __post_init__(self) -> None:
        condition.check(self.test, self.values)

    def describe(self) -> str:
        return f"Keep the rows where {condition.in_words(self.column, self.test, self.values)}."

    def measures(self) -> tuple[str, ...]:
        return (self.column,) if self.test in condition.COMPARISONS else ()

    def passes(self, dataset: Dataset) -> Mask:
        column = tables.column(dataset, self.column)
        blank = cells.is_missing(column)
        if compare := condition.COMPARISONS.get(self.test):
            kept = compare(tables.numbers(dataset, self.column), condition.threshold(self.values))
        elif self.values:
            if self.test == "=":
                tables.check_present(column, self.values)
            kept = tables.is_among(column, self.values) == (self.test == "=")
        else:
            kept = blank == (self.test == "missing")
        return kept

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        column, kept = tables.column(dataset, self.column), self.passes(dataset)
        blank = cells.is_missing(column)
        if not kept.any():
            raise InputError("No row meets that condition. Change it.")
        account = f"Kept {kept.sum():,} of {wording.counted(len(kept), 'row')}."
        if self.values and (unknown := int((blank & ~kept).sum())):
            account += f" '{column.name}' is missing in {unknown:,} of those left out."
        account = wording.paragraph(account, tables.words_for(dataset, column, kept))
        return Result(replace(dataset, table=dataset.table[kept]), account, (str(column.name),))
