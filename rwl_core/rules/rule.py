"""A fitted rule."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import FOR_CLINICIANS, Roles
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.errors import InputError
from rwl_core.lazy import cached_property
from rwl_core.monitor import Monitor
from rwl_core.rules.advice_models import AdviceModels, Deferred
from rwl_core.rules.constraints import REGIME, RULE, Constraints
from rwl_core.rules.expectations import Modelled, Regressed
from rwl_core.rules.pairwise import Pair, PairRule, arm_scores, of_pair, pairs, used_covariates
from rwl_core.rules.provenance import Provenance
from rwl_core.rules.scorers import score_all
from rwl_core.rules.settings import Params, Settings
from rwl_core.rules.track_record import TrackRecord
from rwl_core.rules.verdict import OTHER_EVIDENCE, Confirmation, Verdict
from rwl_core.trial.branching import Branching
from rwl_core.trial.contraindications import Contraindications
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.structure import Structure
from rwl_core.trial.trial import Trial

T = TypeVar("T")


@dataclass(frozen=True)
class Occasion:
    """When a decision is made, and for `whom`. It is true, and has words, only in a regime."""

    stage: int = 1
    whom: str = ""
    of_regime: bool = False

    def __bool__(self) -> bool:
        return self.of_regime

    def __str__(self) -> str:
        whom = f", for patients with {self.whom}" if self.whom else ""
        return f"Decision {self.stage}{whom}" if self else ""


@dataclass(frozen=True, eq=False)
class LaterRules:
    """A later stage: a rule for each of its branching's choices, and the steps that all need."""

    branching: Branching
    rules: tuple["Rule", ...]
    steps: tuple[Mapping[str, Any], ...] = ()


@dataclass(frozen=True, eq=False)
class FurtherOutcome:
    """What a patient can expect of another outcome, such as a harm, in the rule's own encoding."""

    endpoint: Endpoint
    expectations: Deferred[Modelled | Regressed]


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """Which arm to give to which patient. With `later` stages it is the start of a regime.

    `background` is a raw matrix of made-up patients from whose average explanations start.
    `one_arm` is the arm that it gives to all of the trial's patients who may have it, if any.
    """

    arms: tuple[Label, ...]
    endpoint: Endpoint
    roles: Roles
    settings: Settings
    encoding: Encoding
    background: Floats
    pair_rules: tuple[PairRule, ...]
    matching_factor: float
    provenance: Provenance
    advice_models: Deferred[AdviceModels]
    expectations: Deferred[Modelled | Regressed]
    #: The benefit that each arm must bring: its cost, with the price of any budget.
    thresholds: tuple[float, ...]
    one_arm: Label | None = None
    evidence: Verdict | None = None
    #: The preparing steps that make its covariates from a new patient's columns.
    steps: tuple[Mapping[str, Any], ...] = ()
    confirmations: tuple[Confirmation, ...] = ()
    later: tuple[LaterRules, ...] = ()
    occasion: Occasion = field(default_factory=Occasion)
    never: Contraindications = field(default_factory=Contraindications)
    other_outcomes: tuple[FurtherOutcome, ...] = ()

    @cached_property
    def decisions(self) -> list["Rule"]:
        """This rule or, for a regime, each decision's own, with the whole regime's verdict."""
        if not self.later:
            return [self]
        placed = [(1, self, "")] + [
            (number, rule, stage.branching.whom(rule.arms))
            for number, stage in enumerate(self.later, 2)
            for rule in stage.rules
        ]
        own = self.provenance
        shared = {"source": own.source, "simulated": own.simulated, "doubts": own.doubts}
        about = {name: getattr(self.roles, name) for name in FOR_CLINICIANS}
        return [
            replace(
                rule,
                later=(),
                roles=replace(rule.roles, **about),
                occasion=Occasion(number, whom, of_regime=True),
                evidence=self.evidence,
                confirmations=self.confirmations,
                provenance=replace(rule.provenance, **shared),  # type: ignore[arg-type]
            )
            for number, rule, whom in placed
        ]

    @cached_property
    def used(self) -> tuple[int, ...]:
        """The positions, in `encoding.covariates`, of those that the scores depend on."""
        return used_covariates(self.pair_rules, self.encoding, self.never.arms)

    @cached_property
    def asked(self) -> tuple[int, ...]:
        """The positions of the `used` covariates, and of any that expected outcomes depend on."""
        source, models = self.encoding.source, [each.expectations for each in self.other_outcomes]
        modelled = np.any([model().uses(len(source)) for model in (self.expectations, *models)], 0)
        return tuple(sorted({*self.used, *source[modelled].tolist()}))

    @cached_property
    def further(self) -> list["Rule"]:
        """The same rule with each further outcome's endpoint and expectations as its own."""
        main = FurtherOutcome(self.endpoint, self.expectations)
        outcomes = (main, *self.other_outcomes)
        return [
            replace(self, **vars(other), other_outcomes=outcomes) for other in self.other_outcomes
        ]

    @property
    def arm_names(self) -> tuple[str, ...]:
        return self.constraints.arm_names

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints.of(self.arms, self.settings, self.roles).within(self.never)

    @cached_property
    def structure(self) -> Structure:
        return Structure.of(self.roles, self.arms)

    @property
    def method(self) -> str:
        return self.settings.method

    @property
    def verdict(self) -> str:
        """Whether the rule beats giving everyone the same arm, after any grave warning."""
        return self.record.verdict

    @property
    def record(self) -> TrackRecord:
        nouns, varies = REGIME if self.later or self.occasion else RULE, self.one_arm is None
        results = self.evidence, self.confirmations
        return TrackRecord(*results, self.provenance, self.constraints, nouns, varies)

    @property
    def params(self) -> Params | list[Params]:
        """The parameters that it was fitted with; with more than two arms, each pair's."""
        return self._by_pair([dict(pair_rule.params) for pair_rule in self.pair_rules])

    @property
    def objectives(self) -> tuple[float, ...] | list[tuple[float, ...]]:
        """The objective after each d.c. step; with more than two arms, each pair's."""
        return self._by_pair([pair_rule.objectives for pair_rule in self.pair_rules])

    def _by_pair(self, values: list[T]) -> T | list[T]:
        return values[0] if len(self.arms) == 2 else values

    @property
    def converged(self) -> bool:
        return all(pair_rule.converged for pair_rule in self.pair_rules)

    @property
    def remarks(self) -> list[str]:
        """What the method chose for the user, and why."""
        if len(self.arms) == 2:
            return list(self.pair_rules[0].remarks)
        winner, names = None if self.used or self.never else self.one_arm, list(self.arm_names)
        said_of: dict[str, list[str]] = {}
        for (a, b), pair_rule in zip(pairs(len(self.arms)), self.pair_rules, strict=True):
            if winner is None or winner in (self.arms[a], self.arms[b]):
                for remark in pair_rule.remarks:
                    said_of.setdefault(remark, []).append(f"{names[b]} against {names[a]}")
        everywhere = {text for own in self.pair_rules for text in own.remarks if self.structure}
        everywhere |= set.intersection(*(set(own.remarks) for own in self.pair_rules))
        return [
            said if said in everywhere else f"{said} That is for {wording.listing(which, 3)}."
            for said, which in said_of.items()
        ]

    @property
    def selected(self) -> list[str]:
        """The names of the covariates that the rule uses."""
        return [self.encoding.covariates[index].name for index in self.used]

    def arm_scores(self, raw: Floats, open_arms: Mask | None = None) -> Floats:
        """Return a raw matrix's scores (patients × arms). Each row's highest is recommended.

        Without the `open_arms`, they are the scores of patients who have no contraindication.
        """
        scorers, x = [each.scorer for each in self.pair_rules], self.encoding.transform(raw)
        return arm_scores(score_all(scorers, x), len(self.arms), open_arms)

    def arms_for(self, trial: Trial) -> Ints:
        """Return the arm that the rule gives to each patient of the trial that it came from."""
        position = {covariate.name: index for index, covariate in enumerate(trial.covariates)}
        kept = [position[covariate.name] for covariate in self.encoding.covariates]
        raw = trial.raw if len(kept) == len(position) else trial.raw[:, kept]
        return self.arm_scores(raw, trial.open_arms).argmax(axis=1)

    def with_evidence(self, evidence: Verdict) -> Self:
        """Return this rule with the result of `evaluate` on its trial, or of `validate` on it."""
        if not isinstance(evidence, Verdict):
            raise InputError(OTHER_EVIDENCE)
        return evidence.attached_to(self)

    def __repr__(self) -> str:
        said = (f"arms {rule.arms}, on {rule.selected}" for rule in self.decisions)
        return f"Rule({self.settings.method!r}, {'; then '.join(said)})"


def pair_scores(rule: Rule, raw: Floats, pair: Pair) -> Floats:
    """Return one pair's scores for a raw matrix. Above 0 favours the second arm."""
    return of_pair(rule.pair_rules, pair).scorer(rule.encoding.transform(raw))


def make_refits(rule: Rule, monitor: Monitor) -> None:
    """Make the refits that advice and a saved file need, unless they have been made."""
    for decision in rule.decisions:
        decision.advice_models(monitor)
