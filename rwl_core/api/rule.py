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

from rwl_core import cautions, notebook, wording
from rwl_core.advice.advice import WORSE
from rwl_core.advice.benefit import expect
from rwl_core.advice.patients import ABSENT, read_patients
from rwl_core.advice.routing import advise_all, route
from rwl_core.arrays import Floats, Mask
from rwl_core.columns.cells import Label
from rwl_core.columns.picking import pick_columns
from rwl_core.errors import InputError
from rwl_core.monitor import Monitor, Progress
from rwl_core.rules import rule as fitted
from rwl_core.rules.constraints import find_arm
from rwl_core.rules.provenance import SIMULATED
from rwl_core.storage.envelope import read_bytes, write_atomically
from rwl_core.storage.rule_file import rule_from_bytes, rule_to_bytes
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.interval import interval_table


class Rule(fitted.Rule):
    """Which arm to give to which patient. Make one with `fit` or `load_rule`.

    One from a `StagedTrial` is a regime, whose methods take the `stage`, counted from 1.
    """

    def recommend(self, patients: pd.DataFrame, stage: int = 1) -> NDArray[Any]:
        """Return each patient's recommended arm, by the trial's own labels.

        At a later stage, patients of a kind whom the trial did not randomize get the one arm that
        it gave them, or None. A patient for whom every arm is contraindicated gets None.
        """
        routed = route(self, stage, Dataset.of(patients), advising=False)
        recommended = np.fromiter((own[0] if own else None for own in routed.options), object)
        for rule, members in routed.rules:
            scores = _scores(rule, routed.table, members)
            chosen = np.where(np.isnan(scores[:, 0]), -1, scores.argmax(axis=1))
            recommended[members] = np.fromiter([*rule.arms, None], object)[chosen]
        # An arm that the trial gave without randomizing can be contraindicated too.
        for rule in (
            each for each in self.decisions if each.occasion.stage == stage and each.never
        ):
            closed = ~rule.never.open_arms(rule.never.parse(routed.table), len(rule.arms))
            for arm, label in enumerate(rule.arms):
                recommended[closed[:, arm] & [own == label for own in recommended]] = None
        if stage > 1:
            cautions.issue(routed.cautions(self.later[stage - 2].branching.keys))
        labels = [
            *(arm for rule, _ in routed.rules for arm in rule.arms),
            *set(recommended.tolist()),
        ]
        alike = len(set(map(type, labels))) == 1 and isinstance(labels[0], int | float)
        return recommended.astype(type(labels[0])) if alike else recommended

    def decision_function(self, patients: pd.DataFrame, stage: int = 1) -> Floats:
        """Return a score that favours the second arm above 0 or, with more arms, one for each.

        A contraindicated arm scores −inf, and the only arm left +inf. With none left, it is NaN.
        """
        rule, table, members = self._one_rule(patients, stage, advising=False)
        scores = _spread(_scores(rule, table, members), members)
        return scores[:, 1] if len(rule.arms) == 2 else scores

    def advise(self, patients: pd.DataFrame, stage: int = 1, reasons: bool = False) -> pd.DataFrame:
        """Return the rows with `recommended`, `status`, `firmness`, `warnings` and `evidence`.

        The benefit and each arm's expected outcome follow. This is what `rwl predict` prints.
        With `reasons`, a column says why, which takes longer. The first call runs the refits that
        measure firmness.
        """
        given = Dataset.of(patients)
        return advise_all(self, stage, given, given.table, reasons=reasons)

    def benefit(
        self,
        patients: pd.DataFrame,
        arm: Label | None = None,
        over: Label | None = None,
        stage: int = 1,
    ) -> pd.DataFrame:
        """Return each patient's benefit of one `arm` `over` another: `estimate`, `low`, `high`.

        By default it is over the trial's `reference` arm or, with two arms and no reference, over
        the first. It is in the outcome's displayed units, before any `worthwhile`, and above 0 is
        good. A covariate that is unknown, or that drives risk and is not in the table, widens the
        95% interval.
        """
        rule, table, members = self._one_rule(patients, stage, advising=True)
        if over is None and rule.roles.reference is not None:
            reference = rule.roles.reference_among(rule.arms)
            if arm is None or find_arm(arm, rule.arms) != reference:
                over = rule.arms[reference]
        if len(rule.arms) > 2 and (arm is None or over is None):
            raise InputError(f"Give `arm` and `over`, from {wording.quoted(rule.arms, 10)}.")
        first, second = (
            None if label is None else find_arm(label, rule.arms) for label in (arm, over)
        )
        first = (1 - (second or 0)) if first is None else first
        read = read_patients(rule, table, members, advising=True)
        cautions.issue(read.refuse_or_doubt())
        if absent := [k for k in rule.asked if k not in read.readings]:
            cautions.issue([ABSENT(*(rule.encoding.covariates[k].name for k in absent))])
        expected = expect(rule, read.raw)
        bounds = expected.benefit(first, 1 - first if second is None else second)
        same = isinstance(patients, pd.DataFrame) and len(table) == len(patients)
        rows = patients.index if same else None
        return pd.DataFrame(_spread(bounds, members), rows, ["estimate", "low", "high"])

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        progress: Callable[[Progress], None] | None = None,
        cancel: Event | None = None,
    ) -> None:
        """Write the rule as JSON. The first save also runs the refits that measure firmness."""
        fitted.make_refits(self, Monitor(progress, cancel))
        write_atomically(path, rule_to_bytes(self))

    def save_calculator(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML file for a clinician, which works offline and holds no patient's row."""
        from rwl_core.report.calculator import calculator  # Plotly is slow to import

        write_atomically(path, calculator(self).encode())

    def save_card(self, path: str | os.PathLike[str]) -> None:
        """Write a `tree` or `points` rule as an HTML card, which prints on a page a decision."""
        from rwl_core.report.card import card  # Plotly is slow to import

        write_atomically(path, card(self).encode())

    def summary(self) -> pd.DataFrame:
        """Return the table of the rule's evidence, as `Evidence.summary` does. It may be empty."""
        return self.evidence.summary() if self.evidence else interval_table([])

    def _repr_html_(self) -> str:
        marked = SIMULATED if self.provenance.simulated else ""
        needed = dict.fromkeys(name for rule in self.decisions for name in rule.selected)
        heading = (
            f"This {self.record.nouns.rule} was learned by the method '{self.settings.method}', "
            f"and uses {wording.listing(needed, 12) or 'no covariate'}."
        )
        return notebook.display(heading, marked, self.verdict, *self.remarks)

    def _one_rule(
        self, patients: pd.DataFrame, stage: int, advising: bool
    ) -> tuple[fitted.Rule, pd.DataFrame, Mask]:
        routed = route(self, stage, Dataset.of(patients), advising)
        if len(routed.rules) != 1:
            raise InputError(
                f"At stage {stage}, give patients who are all offered the same arms, or use "
                "`advise`, which takes any."
            )
        return routed.rules[0][0], routed.table, routed.rules[0][1]


def _scores(rule: fitted.Rule, table: pd.DataFrame, members: Mask) -> Floats:
    """Return the members' scores, which are NaN for a patient to whom no arm is open."""
    read, asked = read_patients(rule, table, members), pick_columns(table, rule.never.names)
    answers, rows = rule.never.parse(asked)[members], np.flatnonzero(members) + 1
    cautions.issue(read.refuse_or_doubt(), depth=2)
    cautions.issue(rule.never.unanswered(answers, rows, rule.arm_names), depth=2)
    if rule.record.worse_than is not None:
        cautions.issue([WORSE(arm=rule.record.arm_name(rule.record.worse_than))], depth=2)
    open_arms = rule.never.open_arms(answers, len(rule.arms))
    return np.where(
        open_arms.any(axis=1, keepdims=True), rule.arm_scores(read.raw, open_arms), np.nan
    )


def _spread(values: Floats, members: Mask) -> Floats:
    """Return the members' rows among rows of NaN for the other patients."""
    everyone = np.full((len(members), values.shape[1]), np.nan)
    everyone[members] = values
    return everyone


def public(rule: fitted.Rule) -> Rule:
    return Rule(**{field.name: getattr(rule, field.name) for field in fields(rule)})


def load_rule(path: str | os.PathLike[str]) -> Rule:
    """Open a rule that `Rule.save`, the dashboard or `rwl fit --out` wrote."""
    return public(rule_from_bytes(read_bytes(path), Path(path).name))
