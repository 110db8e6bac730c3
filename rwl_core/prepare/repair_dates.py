"""Repair a column of dates that a spreadsheet converted only in part."""

from rwl_core import wording
from rwl_core.columns.patterns import half_converted
from rwl_core.errors import InputError
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import Opener, Result, Step
from rwl_core.tables.dataset import Dataset


class RepairDates(Step, frozen=True, tag="repair_dates"):
    """Write each date as 2021-04-03. Without `swap`, the converted ones are taken to be right."""

    column: str
    swap: bool = True

    def describe(self) -> str:
        if not self.swap:
            return f"Take every date in '{self.column}' as it stands."
        return f"Swap the day and month back in the dates of '{self.column}' that were converted."

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        column = tables.column(dataset, self.column)
        if not (converted := half_converted(column)).any():
            raise InputError(f"Column '{column.name}' has no half-converted dates to repair.")
        text = column.astype("str").str.strip()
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
        name, count = str(column.name), int(converted.sum()) * self.swap
        account = f"Swapped the day and month of {wording.counted(count, 'date')}."
        return Result(tables.with_column(dataset, name, plain.fillna(text)), account, (name,))
