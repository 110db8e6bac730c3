"""Repair a column of dates that a spreadsheet converted only in part."""

import pandas as pd

from rwl_core import wording
from rwl_core.columns.patterns import half_converted
from rwl_core.columns.strings import STRING
from rwl_core.errors import InputError
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import Names, Opener, Result, Step, several
from rwl_core.tables.dataset import Dataset


class RepairDates(Step, frozen=True, tag="repair_dates"):
    """Write each date as 2021-04-03. Without `swap`, the converted ones are taken to be right."""

    column: Names
    swap: bool = True

    def describe(self) -> str:
        listed = wording.quoted(several(self.column), 20)
        if not self.swap:
            return f"Take every date in {listed} as it stands."
        return f"Swap the day and month back in the dates of {listed} that were converted."

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        columns = [tables.column(dataset, name) for name in several(self.column)]
        for column in columns:
            dataset = tables.with_column(dataset, str(column.name), self._repaired(column))
        count = sum(int(half_converted(column).sum()) for column in columns)
        swapped = f"Swapped the day and month of {wording.counted(count, 'date')}."
        names = tuple(str(column.name) for column in columns)
        return Result(dataset, swapped if self.swap else "No date was changed.", names)

    def _repaired(self, column: pd.Series) -> pd.Series:
        if not (converted := half_converted(column)).any():
            raise InputError(f"Column '{column.name}' has no half-converted dates to repair.")
        text = column.astype(STRING).str.strip()
        if self.swap:
            swapped = text.str.replace(r"^(\d{4})-(\d\d)-(\d\d)", r"\1-\3-\2", regex=True)
            text = text.mask(converted, swapped)
        typed = text.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b(.*)")
        day_first = (typed[0].astype(float) > 12).any()
        day, month = (typed[at].str.zfill(2) for at in ((0, 1) if day_first else (1, 0)))
        # A year of two digits gets the century that the spreadsheet gave to the other dates.
        century = (typed[2].astype(float) < 30).map({True: "20", False: "19"})
        year = typed[2].where(typed[2].str.len() == 4, century + typed[2])
        plain = year + "-" + month + "-" + day + typed[3]
        return plain.fillna(text)
