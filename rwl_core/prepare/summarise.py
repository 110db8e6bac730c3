"""From several rows per patient to one, by summaries of what varies."""

from typing import Literal, get_args

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints
from rwl_core.columns import cells
from rwl_core.errors import InputError
from rwl_core.prepare import dates
from rwl_core.prepare import table as tables
from rwl_core.prepare.grouping import Patients
from rwl_core.prepare.step import Opener, PerPatient, Record, Result, several
from rwl_core.tables.dataset import Dataset

How = Literal["first", "last", "sum", "mean", "min", "max", "count"]
SUMMARIES: tuple[How, ...] = get_args(How)
_ARITHMETIC = ("sum", "mean", "min", "max")


class Summary(Record, frozen=True):
    """A summary of a patient's known values. With none, it is missing, but a count is 0."""

    column: str
    how: How
    name: str | None = None

    @property
    def target(self) -> str:
        return self.name or f"{self.column}_{self.how}"


class Summarise(PerPatient, frozen=True, tag="summarise"):
    """First and last are by the numbers or dates in `order_by`, or else by the rows' order."""

    summaries: tuple[Summary, ...] = ()
    order_by: str | None = None

    def describe(self) -> str:
        listed = (
            f"the {part.how} of '{part.column}' as '{part.target}'" for part in self.summaries
        )
        made = f", with {wording.listing(listed, 20)}" if self.summaries else ""
        order = f", in the order of '{self.order_by}'" if self.order_by else ""
        return f"Make a row for each {wording.quoted(several(self.patient))}{made}{order}."

    def measures(self) -> tuple[str, ...]:
        return tuple(part.column for part in self.summaries if part.how in _ARITHMETIC)

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        patients = Patients.of(dataset, self.patient)
        order = self._order(dataset, patients)
        columns = patients.constants(dataset.table, order)
        made = [part.target for part in self.summaries]
        tables.check_free(dataset.table.columns, made)
        sources = [tables.header(dataset.table, part.column) for part in self.summaries]
        left_out = [name for name in dataset.table if name not in (*columns, *sources)]
        for part in self.summaries:
            columns[part.target] = _summary(dataset, part, patients, order)
        result = tables.with_table(dataset, pd.DataFrame(columns))
        for part, source in zip(self.summaries, sources, strict=True):
            label, origin = dataset.labels.get(source), dataset.origin(source)
            if part.how != "first":
                origin = origin._replace(later=True, derived=part.how != "last")
            result = tables.with_facts(
                result,
                part.target,
                origins=origin,
                labels=label and f"{label}, {part.how}",
                units=None if part.how == "count" else dataset.units.get(source),
            )
        return Result(result, patients.account(left_out), (*patients.names, *made))

    def _order(self, dataset: Dataset, patients: Patients) -> Ints:
        if self.order_by is None:
            return np.arange(len(dataset.table))
        series = tables.column(dataset, self.order_by)
        remedy = "First keep only the rows where it is known."
        unplaced = cells.is_missing(series) & ~patients.alone
        cells.refuse_rows(series, unplaced, "nothing to order by", remedy)
        values, text = cells.parse_numbers(series)
        if text.any():
            try:
                values = dates.read_column(series, None, None)
            except InputError:
                raise InputError(
                    f"Column '{series.name}' does not hold numbers or plain dates, so it gives no "
                    "order. Choose another, or none to keep the rows' own order."
                ) from None
        return np.argsort(values, kind="stable")


def _summary(dataset: Dataset, part: Summary, patients: Patients, order: Ints) -> pd.Series:
    series = tables.column(dataset, part.column)
    known = ~cells.is_missing(series)
    count = np.bincount(patients.codes[known], minlength=patients.count)
    if part.how == "count":
        return pd.Series(count)
    if part.how in _ARITHMETIC:
        values = pd.Series(tables.numbers(dataset, part.column))
        return values.groupby(patients.codes).agg(part.how).where(count > 0)
    rows = order[known[order]]
    chosen = pd.Series(rows).groupby(patients.codes[rows]).agg(part.how)
    return tables.take(series, chosen.reindex(range(patients.count), fill_value=-1).to_numpy())
