"""From a row per visit to a row per patient, with a column for each measurement at each visit."""

from dataclasses import replace

import msgspec
import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints, Mask
from rwl_core.cautions import Kind
from rwl_core.columns import cells
from rwl_core.columns.names import Hint
from rwl_core.errors import InputError
from rwl_core.prepare import adam
from rwl_core.prepare import table as tables
from rwl_core.prepare.grouping import Patients, combined, first_rows, value_codes
from rwl_core.prepare.step import Names, Opener, Result, Step, several
from rwl_core.prepare.visits import Visits, read_visits, redcap_arms, slug
from rwl_core.tables import limits, standards
from rwl_core.tables.dataset import Dataset

_NOT_A_VISIT = Hint(
    r"param(cd|n)?|\w*test(cd)?|variable|measure\w*|item|end ?point|outcome|eye|side"
)
NO_VISIT = Kind("no visit", "{columns} is blank in {rows}, whose measurements were left out.")


class Widen(Step, frozen=True, tag="widen"):
    """`instrument` and `instance` are REDCap's columns for repeating forms and events.

    `endings` are recorded when it is applied: what it added to the names, for each visit.
    """

    patient: Names
    visit: Names = ()
    instrument: str | None = None
    instance: str | None = None
    endings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.patient or not (self.visit or self.instance):
            raise ValueError("it needs the patient's column and the visit's")

    def describe(self) -> str:
        visit = wording.quoted(several(self.visit) or [self.instance])
        return (
            f"Make a row for each {wording.quoted(several(self.patient))}, with a column for each "
            f"measurement at each {visit}."
        )

    def measured(self, name: str) -> list[str]:
        """Return the names of the columns from which this column may have been spread."""
        folded = name.casefold()
        return [
            name[: -len(end) - 1] for end in self.endings if folded.endswith(f"_{end}".casefold())
        ]

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        table, patients = dataset.table, Patients.of(dataset, self.patient)
        named = [tables.column(dataset, name) for name in several(self.visit)]
        instrument, instance = (
            tables.column(dataset, name) if name else None
            for name in (self.instrument, self.instance)
        )
        visits = read_visits(named, instance, patients)
        structure = [column.name for column in (*named, instrument, instance) if column is not None]
        if set(structure) & set(patients.names):
            raise InputError("The patient and the visit need different columns.")
        for name in set(dataset.yes_or_blank()) - set(structure):
            filled = standards.with_no(table[name])
            varies = patients.constant(value_codes(filled), ~visits.unknown) is None
            if varies and not standards.ROW_FLAG.fullmatch(name):
                table = table.assign(**{name: filled})
        columns, spread = _spread(table.drop(columns=structure), patients, visits)
        for name, values in (redcap_arms(named, patients) | _counts(instrument, patients)).items():
            columns[tables.free_name(columns, name)] = values
        origins = {new: old for new, (old, _) in spread.items()}
        wide = tables.with_table(dataset, pd.DataFrame(columns), origins)
        # Endpoints and forms are not in an order of time, as visits are.
        timed = bool(named) and not any(map(_NOT_A_VISIT, several(self.visit)))
        labels, placed = dict(wide.labels), dict(wide.origins)
        for new, (old, at) in spread.items():
            if ending := visits.endings[at]:
                later = timed and visits.is_later(at)
                placed[new] = dataset.origin(old)._replace(visit=ending, later=later)
                if old in dataset.labels:
                    labels[new] = f"{dataset.labels[old]}, {ending.replace('_', ' ')}"
        endings = tuple(filter(None, visits.endings))
        account = f"{patients.account()} The new columns end in {wording.quoted(endings)}."
        if rare := int(((visits.codes < 0) & ~visits.unknown).sum()):
            rows = wording.counted(rare, "row")
            account += f" Rare repeats of a form or event got no columns ({rows})."
        lost = visits.unknown & ~patients.alone
        caution = NO_VISIT(*several(self.visit), rows=wording.rows(table.index[lost]))
        return Result(
            replace(wide, labels=labels, origins=placed),
            account,
            (*patients.names, *spread),
            (caution,) if lost.any() else (),
            msgspec.structs.replace(self, endings=endings),
        )


def _spread(
    table: pd.DataFrame, patients: Patients, visits: Visits
) -> tuple[dict[str, pd.Series], dict[str, tuple[str, int]]]:
    """Return the new columns, and the source and visit of each column that was spread."""
    columns: dict[str, pd.Series] = {}
    spread = {}
    placed = visits.codes >= 0
    earliest = np.full(patients.count, len(visits.endings))
    np.minimum.at(earliest, patients.codes[placed], visits.codes[placed])
    opening = visits.codes == earliest[patients.codes]
    slots = combined([patients.codes, visits.codes])
    for name, column in table.items():
        values = value_codes(column)
        # What was first recorded at a later visit says so in its name, even if it never changes.
        rows = patients.constant(values, opening | visits.unknown)
        if rows is not None:
            columns[name] = tables.take(column, rows)
            continue
        known = placed & (values >= 0)
        _check_one_each(column, values, known, slots, table)
        attended = np.unique(visits.codes[known])
        limits.check_shape(patients.count, len(columns) + len(attended))
        for at in attended:
            ending = visits.endings[at]
            new = tables.free_name([*table, *columns], f"{name}_{ending}") if ending else name
            columns[new] = tables.take(column, patients.first(known & (visits.codes == at)))
            spread[new] = (name, int(at))
    return columns, spread


def _check_one_each(
    column: pd.Series, values: Ints, known: Mask, slots: Ints, table: pd.DataFrame
) -> None:
    first = first_rows(slots, known, slots.max() + 1)[slots]
    if (clash := known & (values != values[first])).any():
        rows = column.index[known & (slots == slots[np.argmax(clash)])]
        remedy = (
            "Add the column that tells them apart to the visit, keep only some of the rows, or "
            "summarise them."
        )
        if flag := next(iter(adam.row_flags(table)), None):
            remedy = f"'{flag}' marks the rows to analyse, so first keep those (--keep {flag}=Y)."
        raise InputError(
            f"{wording.sentence(wording.rows(rows))} are of one patient at one visit, but differ "
            f"in '{column.name}'. {remedy}"
        )


def _counts(instrument: pd.Series | None, patients: Patients) -> dict[str, pd.Series]:
    """Return how many times each patient had each repeating form filled in."""
    if instrument is None:
        return {}
    forms = cells.read_levels(instrument)
    limits.check_shape(patients.count, len(forms.labels))
    return {
        f"{slug(form)}_count": pd.Series(
            np.bincount(patients.codes[forms.codes == at], minlength=patients.count)
        )
        for at, form in enumerate(forms.labels)
    }
