"""New patients' cells, read for a rule."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells
from rwl_core.columns.roles import pick_columns
from rwl_core.errors import InputError
from rwl_core.prepare import for_patients, needed_for
from rwl_core.rules.rule import Rule
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.covariates import Covariate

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
    """One covariate's cells as written, their raw values, and those that are `unusable`."""

    covariate: Covariate
    cells: pd.Series
    raw: Floats
    unusable: Mask

    @classmethod
    def of(cls, covariate: Covariate, column: pd.Series) -> "Reading":
        return cls(covariate, column, *covariate.parse(column))

    @property
    def unmeasured(self) -> Mask:
        return self.covariate.said_unmeasured(self.cells)

    def complaint(self, row: int) -> str:
        name, cell = self.covariate.title, self.cells.iloc[row]
        if not self.unusable[row]:
            return (
                f"{name} is {cells.plain_label(cell)}, outside what the trial saw "
                f"({self.covariate.range_text}), so the rule is guessing."
            )
        if self.covariate.is_category:
            return f"{name} is '{cell}', which the trial did not have; it is taken as missing."
        return f"{name} is '{cell}', which is not a usable number, so nothing is recommended."


@dataclass(frozen=True, eq=False)
class Patients:
    """The raw matrix, in which only the rule's covariates are known, and the `used` readings.

    Of the `blank` patients, nothing that the rule uses is known.
    """

    raw: Floats
    used: list[Reading]
    blank: Mask

    def refuse_or_doubt(self) -> Iterator[Caution]:
        """For a caller who has no place for remarks on single rows."""
        for reading in self.used:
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
            yield BLANK(rows=wording.rows(self.used[0].cells.index[self.blank]))


def as_in_trial(rule: Rule, patients: Dataset, advising: bool = True) -> pd.DataFrame:
    """A user's table, after those of the rule's steps that it has not been through already.

    In `advising`, those for the covariates of expected outcomes apply too, if the table allows.
    """
    covariates = rule.encoding.covariates
    with suppress(InputError):
        if advising:
            return prepared(rule.steps, patients, [covariates[k] for k in rule.asked])
    return prepared(rule.steps, patients, [covariates[k] for k in rule.used])


def prepared(
    steps: Sequence[Mapping[str, Any]], patients: Dataset, wanted: Sequence[Covariate]
) -> pd.DataFrame:
    names = [covariate.name for covariate in wanted]
    done = needed_for(patients.steps, names)
    steps = [step for step in needed_for(steps, names) if step not in done]
    worded = [c.name for c in wanted if any(isinstance(level, str) for level in c.levels)]
    return for_patients(steps, patients.in_words(worded), names)


def read_patients(rule: Rule, table: pd.DataFrame, among: Mask | slice = slice(None)) -> Patients:
    covariates, picked = rule.encoding.covariates, pick_columns(table, rule.selected).iloc[among]
    columns = zip(rule.used, picked.items(), strict=True)
    used = [Reading.of(covariates[k], column) for k, (_, column) in columns]
    raw = np.full((len(picked), len(covariates)), np.nan)
    for index, reading in zip(rule.used, used, strict=True):
        raw[:, index] = reading.raw
    return Patients(raw, used, nothing_known(rule, np.isnan(raw)))


def nothing_known(rule: Rule, empty: Mask) -> Mask:
    """The patients who are `empty` in all that the rule uses, unless the trial had their like."""
    used = list(rule.used)
    return np.asarray(empty[:, used].all(axis=1) & ~rule.encoding.gapped[used].all())


def other_columns(rule: Rule, table: pd.DataFrame) -> Iterator[tuple[int, Reading]]:
    """Those that the rule does not use, and the table has. They can tell what to expect, or show a
    patient to be unlike the trial's, such as an adult after a trial in children.
    """
    positions = defaultdict(list)
    for position, name in enumerate(table.columns):
        positions[str(name).casefold()].append(position)
    for index, covariate in enumerate(rule.encoding.covariates):
        places = positions[covariate.name.casefold()]
        if places and index not in rule.used and (index in rule.asked or not covariate.is_category):
            with suppress(InputError):  # several columns have the name
                column = pick_columns(table.iloc[:, places], [covariate.name]).iloc[:, 0]
                yield index, Reading.of(covariate, column)
