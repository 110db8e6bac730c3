"""New patients' cells, read for a rule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.advice.entries import said_unknown
from rwl_core.advice.remarks import remark
from rwl_core.arrays import Floats, Mask
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells
from rwl_core.columns.picking import pick_columns
from rwl_core.errors import InputError
from rwl_core.prepare import for_patients, needed_for
from rwl_core.rules.rule import Rule
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.encoding import AWAITED

Steps = Sequence[Mapping[str, Any]]

_FOUND = "Column {columns} has {values} in {rows}, "
UNSEEN = Kind("unseen level", _FOUND + "which the trial did not have. It is taken as missing.")
FAR = Kind("far outside", _FOUND + "far from the trial's {range}, so the rule is guessing.")
ABSENT = Kind(
    "absent",
    "The table lacks {columns}, on which outcomes depend. The intervals are wider for that.",
)
BLANK = Kind(
    "nothing known",
    "None of the rule's covariates is known in {rows}, so the answer is only that for a typical "
    "patient.",
)


@dataclass(frozen=True, eq=False)
class Reading:
    """One covariate's cells as written, their raw values, and those that are `unusable`.

    The cells that say "unknown" are `awaited`.
    """

    covariate: Covariate
    cells: pd.Series
    raw: Floats
    unusable: Mask
    awaited: Mask

    @classmethod
    def of(cls, covariate: Covariate, column: pd.Series) -> "Reading":
        awaited = said_unknown(covariate, column)
        raw, unusable = covariate.parse(column)
        return cls(covariate, column, raw + 0.0, unusable & ~awaited, awaited)

    def complaint(self, row: int, needed: bool, beyond: str = "outside") -> str:
        """Return what is wrong with a cell that is unusable, or is outside the trial's range."""
        covariate, kind = self.covariate, "unseen" if self.covariate.is_category else "unreadable"
        if self.unusable[row]:
            kind, value = kind if needed else "ignored", self.cells.iloc[row]
        else:
            kind, value = beyond, covariate.show(self.raw[row])
        return remark(kind, name=covariate.title, value=value, range=covariate.range_text)


@dataclass(frozen=True, eq=False)
class Patients:
    """The raw matrix, and the `readings` of the table's columns by their covariates' positions.

    Values that are `unsettled` are missing, and are not stated to be "not measured". Of the `blank`
    patients, nothing that the rule uses is known.
    """

    raw: Floats
    readings: dict[int, Reading]
    unsettled: Mask
    blank: Mask

    def refuse_or_doubt(self) -> Iterator[Caution]:
        """For a caller who has no place for remarks on single rows."""
        for reading in self.readings.values():
            covariate, column = reading.covariate, reading.cells
            if not covariate.is_category and reading.unusable.any():
                cells.read_numbers(column[reading.unusable], covariate.missing_codes)
            if (odd := reading.unusable | covariate.beyond(reading.raw, far=True)).any():
                yield (UNSEEN if covariate.is_category else FAR)(
                    covariate.name,
                    values=wording.quoted(column[odd].unique()),
                    rows=wording.rows(column.index[odd]),
                    range=covariate.range_text,
                )
        if self.blank.any():
            yield BLANK(rows=wording.rows(column.index[self.blank]))


def as_in_trial(rule: Rule, patients: Dataset, advising: bool = True) -> pd.DataFrame:
    """A user's table, after those of the rule's steps that it has not been through already.

    In `advising`, those for the covariates of expected outcomes apply too, if the table allows.
    """
    return prepared(rule.steps, patients, [rule], advising)


def prepared(
    steps: Steps,
    patients: Dataset,
    rules: Sequence[Rule],
    advising: bool,
    keys: Sequence[Covariate] = (),
) -> pd.DataFrame:
    """Make the `keys` and the columns that the rules use, and any others that the table allows."""
    needed = [*keys, *(rule.encoding.covariates[k] for rule in rules for k in rule.used)]
    others = [covariate for rule in rules for covariate in rule.never.covariates]
    others += [rule.encoding.covariates[k] for rule in rules if advising for k in rule.asked]
    with suppress(InputError):
        return _made(steps, patients, [*needed, *others])
    for covariate in others:
        with suppress(InputError):
            _made(steps, patients, [covariate])
            needed.append(covariate)
    return _made(steps, patients, needed)


def _made(steps: Steps, patients: Dataset, wanted: Sequence[Covariate]) -> pd.DataFrame:
    names = list(dict.fromkeys(covariate.name for covariate in wanted))
    done = needed_for(patients.steps, names)
    steps = [step for step in needed_for(steps, names) if step not in done]
    worded = [c.name for c in wanted if any(isinstance(level, str) for level in c.levels)]
    return for_patients(steps, patients.in_words(worded, any(c.takes_codes for c in wanted)), names)


def read_patients(
    rule: Rule, table: pd.DataFrame, among: Mask | slice = slice(None), advising: bool = False
) -> Patients:
    """Read the covariates that the rule uses and, in `advising`, any others that it asks for."""
    why = "The rule needs it, so add it to the patients' table."
    encoding, picked = rule.encoding, pick_columns(table, rule.selected, why).iloc[among]
    columns = zip(rule.used, picked.items(), strict=True)
    readings = {k: Reading.of(encoding.covariates[k], column) for k, (_, column) in columns}
    if advising:
        optional = (k for k in rule.asked if k not in rule.used)
        readings |= present(encoding.covariates, optional, table.iloc[among])
    raw = np.full((len(picked), len(encoding.covariates)), AWAITED)
    stated = np.zeros(raw.shape, dtype=bool)
    for index, reading in readings.items():
        awaited = reading.awaited | (reading.unusable & (index not in rule.used))
        raw[:, index] = np.where(awaited & encoding.gapped[index], AWAITED, reading.raw)
        if encoding.gapped[index]:
            stated[:, index] = reading.covariate.said_unmeasured(reading.cells)
    unsettled, used = ~np.isfinite(raw) & ~stated, list(rule.used)
    # Patients in whom nothing was measured are like some of the trial's, and so are not blank.
    blank = unsettled[:, used].all(axis=1) & encoding.unknown(raw)[:, used].any(axis=1)
    return Patients(raw, readings, unsettled, blank)


def present(
    covariates: Sequence[Covariate], wanted: Iterable[int], table: pd.DataFrame
) -> dict[int, Reading]:
    """Return the readings of those of the `wanted` covariates that the table has."""
    positions, readings = defaultdict(list), {}
    for position, name in enumerate(table.columns):
        positions[str(name).casefold()].append(position)
    for index in wanted:
        name = covariates[index].name
        if places := positions[name.casefold()]:
            with suppress(InputError):  # several columns have the name
                column = pick_columns(table.iloc[:, places], [name]).iloc[:, 0]
                readings[index] = Reading.of(covariates[index], column)
    return readings
