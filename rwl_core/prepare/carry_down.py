"""Fill the blanks below a value that is written once for a block of rows."""

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.columns import cells
from rwl_core.prepare import table as tables
from rwl_core.prepare.grouping import key_codes
from rwl_core.prepare.step import Names, Opener, Result, Step, several
from rwl_core.tables.dataset import Dataset


class CarryDown(Step, frozen=True, tag="carry_down"):
    """A value is carried only among rows that agree in the columns `within`."""

    column: str
    within: Names = ()

    def describe(self) -> str:
        within = f", within each {wording.quoted(several(self.within))}" if self.within else ""
        return f"Carry each value of '{self.column}' down to the blank cells below it{within}."

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        column = tables.column(dataset, self.column)
        blank, name = cells.is_missing(column), str(column.name)
        keys = [tables.column(dataset, key) for key in several(self.within)]
        block = key_codes(keys) if keys else np.zeros(len(column), dtype=int)
        own = np.where(blank, -1, np.arange(len(column)))
        above = np.where(block < 0, own, pd.Series(own).groupby(block).cummax())
        filled = tables.take(column, above)
        counts = filled.value_counts(sort=False)
        tally = wording.listing(f"'{label}' ({n:,})" for label, n in counts.items())
        account = f"Filled {wording.counted(int((blank & (above >= 0)).sum()), 'cell')}."
        if 0 < len(counts) <= 6:
            account += f" The column now has {tally}."
        shown = (*(str(key.name) for key in keys), name)
        return Result(tables.with_column(dataset, name, filled.array), account, shown)


def is_written_once(column: pd.Series) -> bool:
    """Return whether the column's values each head a block of blank cells."""
    if cells.is_missing(column.iloc[:2]).tolist() != [False, True]:
        return False
    if len(written := np.flatnonzero(~cells.is_missing(column))) < 2:
        return False
    lengths = np.diff([*written, len(column)])
    values = cells.read_levels(column).codes[written]
    on_change = (values[1:] != values[:-1]).all()
    return bool(np.mean(lengths > 1) >= 0.9 and (on_change or len(set(lengths[:-1])) == 1))
