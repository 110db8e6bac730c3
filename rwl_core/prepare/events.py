"""From start-and-stop rows to each patient's count of events and time to the first."""

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.cautions import Kind
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.prepare import table as tables
from rwl_core.prepare.grouping import Patients
from rwl_core.prepare.step import Opener, PerPatient, Result, several
from rwl_core.tables.dataset import Dataset, Origin

#: The origin of a time that counts from each patient's first start, where those starts differ.
LATE_ENTRY = "time from a late entry"
GAPS = Kind("incomplete periods", "{columns} has blanks for {count}, whose results are left blank.")


class Events(PerPatient, frozen=True, tag="events"):
    """Each row is a period that ends at `stop`, with an event or without.

    Time counts from a patient's first `start`. With no `start`, it counts from 0, and each period
    starts where the last one stopped.
    """

    stop: str
    event: str
    event_value: Label
    start: str | None = None

    def describe(self) -> str:
        period = f"from '{self.start}' to '{self.stop}'" if self.start else f"up to '{self.stop}'"
        return (
            f"Make a row for each {wording.quoted(several(self.patient))}, with its events and "
            f"follow-up. Each old row is a period {period}, and '{self.event}' = "
            f"{self.event_value} is an event."
        )

    def measures(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.start, self.stop)))

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        patients, status = Patients.of(dataset, self.patient), tables.column(dataset, self.event)
        tables.check_present(status, [self.event_value])
        tables.check_codes(dataset, status, [self.event_value])
        start, stop, order = self._periods(dataset, patients)
        happened = tables.is_among(status, [self.event_value])

        def by_patient(values: np.ndarray, how: str) -> pd.Series:
            return pd.Series(values).groupby(patients.codes).agg(how)

        first = by_patient(np.where(happened, stop, np.nan), "min").fillna(by_patient(stop, "max"))
        results = {
            "events": by_patient(happened, "sum"),
            "follow_up": by_patient(stop - start, "sum"),
            "time_to_first_event": first - by_patient(start, "min"),
            "any_event": by_patient(happened, "max").astype(int),
        }
        gaps = by_patient(np.isnan(stop - start) | cells.is_missing(status), "max")
        used = [tables.header(dataset.table, name) for name in (*self.measures(), self.event)]
        rest = dataset.table.drop(columns=used)
        columns = patients.constants(rest, order)
        left_out = [name for name in rest if name not in columns]
        made = [tables.free_name(columns, name) for name in results]
        columns |= {a: b.mask(gaps) for a, b in zip(made, results.values(), strict=True)}
        result = tables.with_table(dataset, pd.DataFrame(columns))
        for name in made[1:3]:
            result = tables.with_facts(result, name, units=dataset.units.get(used[-2]))
        if by_patient(start, "min").nunique() > 1:
            result = tables.with_facts(result, made[2], origins=Origin(LATE_ENTRY, derived=True))
        events = wording.counted(int(columns[made[0]].sum()), "event")
        account = (
            f"{patients.account(left_out)} Found {events}, in {int(columns[made[3]].sum()):,} of "
            f"the patients. The new columns are {wording.quoted(made)}."
        )
        caution = GAPS(*used, count=wording.counted(int(gaps.sum()), "patient"))
        return Result(result, account, (*patients.names, *made), (caution,) if gaps.any() else ())

    def _periods(self, dataset: Dataset, patients: Patients) -> tuple[Floats, Floats, Ints]:
        """Return each row's start and stop, and the order of the rows in time."""
        column, stop = tables.column(dataset, self.stop), tables.numbers(dataset, self.stop)
        given = tables.numbers(dataset, self.start) if self.start else None
        order = np.lexsort((stop,) if given is None else (given, stop))
        before = pd.Series(stop[order], order).groupby(patients.codes[order]).shift().sort_index()
        start = before.fillna(0).to_numpy() if given is None else given
        cells.refuse_rows(column, stop < start, "a period that stops before it starts")
        cells.refuse_rows(
            column,
            start < before.to_numpy(),
            "a period that overlaps the patient's last one",
            "Each of a patient's periods must start after the one before it ends, and the table "
            "must hold one kind of event.",
        )
        return start, stop, order
