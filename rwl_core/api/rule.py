"""A treatment rule, as users hold it."""

import os
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rwl_core import cautions, wording
from rwl_core.advice.advice import WORSE, advice_table, advise
from rwl_core.advice.benefit import expect
from rwl_core.advice.patients import (
    ABSENT,
    BLANK,
    Patients,
    as_in_trial,
    other_columns,
    read_patients,
)
from rwl_core.arrays import Floats
from rwl_core.columns.cells import Label
from rwl_core.errors import InputError
from rwl_core.monitor import Monitor, Progress
from rwl_core.rules import rule as fitted
from rwl_core.rules.terms import find_arm
from rwl_core.storage.envelope import read_bytes, write_atomically
from rwl_core.storage.rule_file import rule_from_bytes, rule_to_bytes
from rwl_core.tables.dataset import Dataset


class Rule(fitted.Rule):
    """Which arm to give to which patient. Make one with `fit` or `load_rule`."""

    def recommend(self, patients: pd.DataFrame) -> NDArray[Any]:
        """Each patient's recommended arm, by the trial's own labels."""
        alike = len({type(label) for label in self.arms}) == 1 and not isinstance(self.arms[0], str)
        labels = np.array(self.arms, dtype=None if alike else object)
        return labels[self.arm_scores(self._read(patients)).argmax(axis=1)]

    def decision_function(self, patients: pd.DataFrame) -> Floats:
        """With two arms, a score that favours the second above 0; with more, a column per arm."""
        scores = self.arm_scores(self._read(patients))
        return scores[:, 1] if len(self.arms) == 2 else scores

    def advise(self, patients: pd.DataFrame) -> pd.DataFrame:
        """The patients' rows with `recommended`, `status`, `firmness`, `warnings`, `evidence`.

        The benefit and each arm's expected outcome follow. This is what `rwl predict` prints.
        The first call runs the refits that measure firmness.
        """

        given = Dataset.of(patients)
        return advice_table(advise(self, as_in_trial(self, given)), given.table)

    def benefit(
        self, patients: pd.DataFrame, arm: Label | None = None, over: Label | None = None
    ) -> pd.DataFrame:
        """Each patient's expected benefit of one `arm` `over` another: `estimate`, `low`, `high`.

        With two arms, it is the second's over the first. It is in the outcome's displayed units,
        before any `worthwhile`, and above 0 is good. A covariate that is unknown, or that drives
        risk and is not in the table, widens the 95% interval.
        """
        if len(self.arms) > 2 and (arm is None or over is None):
            raise InputError(f"Give `arm` and `over`, from {wording.quoted(self.arms, 10)}.")
        first, second = (None if one is None else find_arm(one, self.arms) for one in (arm, over))
        first = (1 - (second or 0)) if first is None else first
        table = as_in_trial(self, Dataset.of(patients))
        read, others = read_patients(self, table), dict(other_columns(self, table))
        cautions.issue(read.refuse_or_doubt())
        further = Patients(read.raw, [others[k] for k in self.asked if k in others])
        cautions.issue(doubt for doubt in further.refuse_or_doubt() if doubt.kind != BLANK)
        for index in set(self.asked) & set(others):
            read.raw[:, index] = others[index].raw
        if absent := [k for k in self.asked if k not in (*self.used, *others)]:
            cautions.issue([ABSENT(*(self.encoding.covariates[k].name for k in absent))])
        bounds = expect(self, read.raw).benefit(first, 1 - first if second is None else second)
        same = isinstance(patients, pd.DataFrame) and len(table) == len(patients)
        return pd.DataFrame(bounds, patients.index if same else None, ["estimate", "low", "high"])

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        progress: Callable[[Progress], None] | None = None,
        cancel: Event | None = None,
    ) -> None:
        """Write the rule as JSON. The first save also runs the refits that measure firmness."""

        self.advice_models(Monitor(progress, cancel))
        write_atomically(path, rule_to_bytes(self))

    def save_calculator(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML file for a clinician, which works offline and holds no patient's row."""
        from rwl_core.report.calculator import calculator  # Plotly is slow to import

        write_atomically(path, calculator(self).encode())

    def _read(self, patients: pd.DataFrame) -> Floats:
        read = read_patients(self, as_in_trial(self, Dataset.of(patients), advising=False))
        cautions.issue(read.refuse_or_doubt(), depth=2)
        if self.worse_than is not None:
            cautions.issue([WORSE(arm=self.arm_name(self.worse_than))], depth=2)
        return read.raw


def public(rule: fitted.Rule) -> Rule:
    return Rule(**{field.name: getattr(rule, field.name) for field in fields(rule)})


def load_rule(path: str | os.PathLike[str]) -> Rule:
    """Open a rule that `Rule.save`, the dashboard or `rwl fit --out` wrote."""
    return public(rule_from_bytes(read_bytes(path), Path(path).name))
