"""A treatment rule, as users hold it."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from threading import Event
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles, pick_columns
from rwl_core.endpoints.endpoint import Outcome
from rwl_core.errors import DataWarning, InputError
from rwl_core.monitor import SILENT, Monitor, Progress
from rwl_core.rules.advice_models import AdviceModels
from rwl_core.rules.finding import NOT_EVALUATED, Finding
from rwl_core.rules.pairwise import Pair, PairRule, arm_scores, pairs, used_covariates
from rwl_core.rules.provenance import Provenance
from rwl_core.rules.settings import Params, Settings
from rwl_core.storage.envelope import write_atomically
from rwl_core.trial.encoding import Encoding

T = TypeVar("T")


class GuidanceSource(Protocol):
    def __call__(self, monitor: Monitor = SILENT) -> AdviceModels: ...


@dataclass(frozen=True)
class Ready:
    """AdviceModels that has been made already."""

    made: AdviceModels

    def __call__(self, monitor: Monitor = SILENT) -> AdviceModels:
        return self.made


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """Which arm to give to which patient. Make one with `fit` or `load_rule`.

    `background` is a raw matrix of made-up patients from whose average explanations start.
    `one_arm` is the arm that it gives to all of the trial's patients, if it does so.
    """

    arms: tuple[Label, ...]
    outcome: Outcome
    roles: Roles
    settings: Settings
    encoding: Encoding
    background: Floats
    pair_rules: tuple[PairRule, ...]
    matching_factor: float
    provenance: Provenance
    advice_models: GuidanceSource
    one_arm: Label | None = None
    finding: Finding | None = None

    @cached_property
    def used(self) -> tuple[int, ...]:
        """The positions, in `encoding.covariates`, of those that the scores depend on."""
        return used_covariates(self.pair_rules, self.encoding)

    @property
    def method(self) -> str:
        return self.settings.method

    @property
    def verdict(self) -> str:
        """Whether the rule beats giving everyone the same arm, in one sentence."""
        return NOT_EVALUATED if self.finding is None else self.finding.verdict

    @property
    def proven(self) -> bool:
        return self.finding is not None and self.finding.rule_is_better

    @property
    def standing(self) -> str:
        """The verdict in a few words."""
        return self._standing + "; simulated data" * self.provenance.simulated

    @property
    def _standing(self) -> str:
        if self.finding is None:
            return "rule not evaluated"
        if self.finding.rule_is_better:
            assuming = ", if there is no unmeasured confounding" * self.finding.propensity_estimated
            return f"rule beat one arm for all{assuming}"
        best = self.finding.better_arm
        overall = "" if best is None else f"; {wording.arm(best)} did best overall"
        return f"rule not shown to beat one arm for all{overall}"

    @property
    def params(self) -> Params | list[Params]:
        """The parameters that it was fitted with; with more than two arms, each pair's."""
        return self._by_pair([dict(contest.params) for contest in self.pair_rules])

    @property
    def objectives(self) -> tuple[float, ...] | list[tuple[float, ...]]:
        """The objective after each d.c. step; with more than two arms, each pair's."""
        return self._by_pair([contest.objectives for contest in self.pair_rules])

    def _by_pair(self, values: list[T]) -> T | list[T]:
        return values[0] if len(self.arms) == 2 else values

    @property
    def converged(self) -> bool:
        return all(contest.converged for contest in self.pair_rules)

    @property
    def remarks(self) -> list[str]:
        """What the method chose for the user, and why."""
        if len(self.arms) == 2:
            return list(self.pair_rules[0].remarks)
        winner, names = None if self.used else self.one_arm, list(map(wording.arm, self.arms))
        said_of: dict[str, list[str]] = {}
        for (a, b), contest in zip(pairs(len(self.arms)), self.pair_rules, strict=True):
            if winner is None or winner in (self.arms[a], self.arms[b]):
                for remark in contest.remarks:
                    said_of.setdefault(remark, []).append(f"{names[b]} against {names[a]}")
        return [f"For {wording.listing(which, 45)}: {said}" for said, which in said_of.items()]

    @property
    def selected(self) -> list[str]:
        """The names of the covariates that the rule uses."""
        return [self.encoding.covariates[index].name for index in self.used]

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

        This is what `rwl predict` prints. The first call runs the refits that measure firmness.
        """
        from rwl_core.advice.advice import advice_table, advise

        return advice_table(advise(self, _table(patients)), patients)

    def arm_scores(self, raw: Floats) -> Floats:
        """Scores (patients × arms) for a raw matrix. The highest in each row is recommended."""
        x = self.encoding.transform(raw)
        return arm_scores([contest.scorer(x) for contest in self.pair_rules], len(self.arms))

    def pair_rule(self, pair: Pair) -> PairRule:
        return self.pair_rules[pairs(len(self.arms)).index(pair)]

    def pair_scores(self, raw: Floats, pair: Pair) -> Floats:
        """One contest's scores for a raw matrix; above 0 favours the pair's second arm."""
        return self.pair_rule(pair).scorer(self.encoding.transform(raw))

    def from_source(self, name: str) -> "Rule":
        """This rule, recording the name of the file that its trial came from."""
        return replace(self, provenance=replace(self.provenance, source=name))

    def with_evidence(self, evidence: Finding) -> "Rule":
        """This rule, with the verdict that `evaluate` reached on the same trial and settings."""
        same = (self.provenance.digest, self.outcome, self.arms, replace(self.settings, seed=0))
        if not isinstance(evidence, Finding) or evidence.subject != same:
            raise InputError(
                "That evidence is for another trial, method or settings than this rule. "
                "Call `evaluate` with the arguments that `fit` was given."
            )
        kept = {field.name: getattr(evidence, field.name) for field in fields(Finding)}
        return replace(self, finding=Finding(**{**kept, "one_arm": self.one_arm}))

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        progress: Callable[[Progress], None] | None = None,
        cancel: Event | None = None,
    ) -> None:
        """Write the rule as JSON. The first save also runs the refits that measure firmness."""
        from rwl_core.storage.rule_file import rule_to_bytes

        self.advice_models(Monitor(progress, cancel))
        write_atomically(path, rule_to_bytes(self))

    def _read(self, patients: pd.DataFrame) -> Floats:
        table = pick_columns(_table(patients), self.selected)
        raw, doubts = np.full((len(table), len(self.encoding.covariates)), np.nan), []
        for index in self.used:
            covariate = self.encoding.covariates[index]
            column = table[covariate.name]
            if covariate.is_category:
                raw[:, index], odd = covariate.parse(column)
                result = "which the trial did not have. It is taken as unknown"
            else:
                raw[:, index] = cells.read_numbers(column, covariate.missing_codes)
                odd = covariate.beyond(raw[:, index], far=True)
                result = f"far from the trial's {covariate.range_text}, so the rule is guessing"
            if odd.any():
                doubts.append(
                    f"Column '{covariate.name}' has {wording.quoted(column[odd].unique())} in "
                    f"{wording.rows(column.index[odd])}, {result}."
                )
        if self.used and (blank := np.isnan(raw).all(axis=1)).any():
            doubts.append(
                f"None of the rule's covariates is known in {wording.rows(table.index[blank])}, "
                "so the answer is only that for a typical patient."
            )
        for doubt in doubts:
            warnings.warn(doubt, DataWarning, stacklevel=3)
        return raw

    def __repr__(self) -> str:
        return f"Rule({self.settings.method!r}, arms {self.arms}, on {self.selected})"


def _table(patients: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(patients, pd.DataFrame):
        raise InputError("Patients must be a pandas DataFrame with a column per covariate.")
    return patients
