"""From held-out scores to the rule's value, its gains and the verdict."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rwl_core.arrays import Ints
from rwl_core.cautions import Severity
from rwl_core.columns.cells import Label
from rwl_core.evidence import qualifiers
from rwl_core.evidence.decision_curve import decision_curve, own_threshold
from rwl_core.evidence.effects import Effects, effects_of
from rwl_core.evidence.gain_bound import gain_bound
from rwl_core.evidence.guideline import Guideline, Versus, versus
from rwl_core.evidence.nested import HeldOut, hold_out, score_again
from rwl_core.evidence.regime import evaluate_regime
from rwl_core.lazy import cached_property
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.methods.fitting import learn
from rwl_core.methods.registry import check_settings
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.advice_models import Refit
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.provenance import digest, doubts
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.rules.verdict import OtherOutcome, Verdict
from rwl_core.scores.scores import Lottery, Policy, Scores
from rwl_core.trial.trial import Trial


@dataclass(frozen=True, kw_only=True)
class Evidence(Verdict):
    """A finding, with the settings and the patients' held-out scores behind it."""

    settings: Settings
    held_out: HeldOut = field(repr=False, compare=False)
    #: The same for each later decision of a regime.
    later: tuple[HeldOut, ...] = field(default=(), repr=False, compare=False)

    @property
    def subject(self) -> object:
        trial = self.held_out.trial
        return digest(trial), trial.endpoint, trial.arms, replace(self.settings, seed=0)

    @cached_property
    def effects(self) -> Effects:
        """From the same folds, over the trial's reference arm."""
        return effects_of(self.held_out, self.settings.seed, self.held_out.trial.reference)

    @cached_property
    def _curves(self) -> dict[int, pd.DataFrame]:
        return {}

    def curve(self, arm: int) -> pd.DataFrame:
        """The decision curve of an arm against the trial's reference arm."""
        if arm not in self._curves:
            pair = arm, self.held_out.trial.reference
            self._curves[arm] = decision_curve(
                self.held_out, *pair, own_threshold(self.constraints, *pair)
            )
        return self._curves[arm]

    def against(self, guideline: Guideline) -> Versus:
        """A written rule's value on the same patients, and this rule's gain over it."""
        return versus(self.held_out, self.constraints, guideline)

    def refits_at(self, seed: int) -> list[tuple[Refit, ...]]:
        same = seed == self.settings.seed
        return [one.refits for one in (self.held_out, *self.later)] if same else []


def evaluate(
    trial: Trial,
    settings: Settings,
    repeats: int = REPEATS,
    monitor: Monitor = SILENT,
    workers: int | None = None,
    fitted: Rule | None = None,
) -> Evidence:
    """`fitted` is the rule from the whole trial, if the caller has it already."""
    check_settings(trial, settings)

    def whole() -> Rule:
        return fitted or learn(trial, settings, Monitor(cancel=monitor.cancel), workers).rule

    if trial.later:
        verdict, (first, *later) = evaluate_regime(
            trial, settings, repeats, monitor, workers, whole
        )
        return Evidence(**vars(verdict), settings=settings, held_out=first, later=tuple(later))
    held_out = hold_out(trial, settings.seed, settings, repeats, monitor, workers)
    return conclude(held_out, settings, lambda: whole().one_arm, monitor, workers)


def conclude(
    held_out: HeldOut,
    settings: Settings,
    one_arm: Callable[[], Label | None],
    monitor: Monitor,
    workers: int | None,
    frozen: bool = False,
) -> Evidence:
    """`one_arm` gives the arm that the final rule gives to everyone, if it does.

    A `frozen` rule is the only one in question, and not one of many that the trial could learn.
    """
    trial = held_out.trial
    constraints, arms = Constraints.of(trial.arms, settings, trial.roles), range(len(trial.arms))
    rule, scores = held_out.recommended, held_out.scores.net_of(constraints.costs)
    constant_policies = _constant_policies(scores, rule, constraints)
    values = [scores.measure.sign * scores.value(policy).estimate for policy in constant_policies]
    leader = int(np.argmax(values))
    leads = {
        other: scores.gain(constant_policies[leader], constant_policies[other])
        for other in arms
        if other != leader
    }
    rival = min(leads, key=lambda other: leads[other].low)
    void = any(caution.severity == Severity.VOIDING for caution in trial.cautions)
    spurious = {
        "rule": qualifiers.by_competing_events(scores, rule, constant_policies[leader]),
        "arm": qualifiers.by_competing_events(scores, leader, rival),
    }
    competing = scores.competing
    evidence = Evidence(
        endpoint=trial.endpoint,
        value=scores.value(rule),
        fixed={trial.arms[arm]: scores.value(constant_policies[arm]) for arm in arms},
        gain={trial.arms[arm]: scores.gain(rule, constant_policies[arm]) for arm in arms},
        leader=trial.arms[leader],
        lead=leads[rival],
        patients=trial.n_used,
        folds=int(held_out.fold_of.max()) + 1,
        repeats=len(held_out.fold_of),
        constraints=constraints,
        displayed=True,
        gain_bound=None
        if void
        else gain_bound(
            held_out, scores, constraints, constant_policies[leader], leads[rival], frozen
        ),
        others=tuple(
            _other(held_out, one, constant_policies, monitor, workers) for one in trial.others
        ),
        propensity_estimated=trial.roles.estimate_propensity,
        competing=tuple(map(competing.value, (rule, *constant_policies))) if competing else (),
        doubts=doubts(trial),
        withheld=tuple(claim for claim in spurious if void or spurious[claim]),
        assumptions=tuple(qualifiers.assumptions(trial)),
        settings=settings,
        held_out=held_out,
    )
    if evidence.rule_is_better or evidence.worse_than is not None:
        # The folds' rules can differ from every arm although the final rule is one arm for all.
        evidence = replace(evidence, one_arm=one_arm())
    remarks = qualifiers.remarks(held_out, evidence, rival, constant_policies)
    evidence = replace(evidence, remarks=tuple(filter(None, remarks)))
    return evidence.scaled(1 / trial.endpoint.factor, displayed=False)


def _constant_policies(scores: Scores, rule: Ints, constraints: Constraints) -> list[Policy]:
    """For each arm, the best that can be done with it without looking at any patient."""
    arms = range(len(constraints.arms))
    # By chance the folds' rules can overspend a budget, which must earn them nothing.
    spent = np.average(scores.chances(rule).mean(axis=0), 0, scores.design.weights)
    allowed = replace(constraints, caps=tuple(np.maximum(constraints.caps, spent).tolist()))
    values = scores.design.weights @ scores.totals.mean(axis=0)
    return [
        arm if constraints.caps[arm] == 1 else Lottery(allowed.constant_policy(arm, values))
        for arm in arms
    ]


def _other(
    held_out: HeldOut,
    trial: Trial,
    constant_policies: list[Policy],
    monitor: Monitor,
    workers: int | None,
) -> OtherOutcome:
    scores = score_again(trial.cohort, held_out.fold_of, Monitor(cancel=monitor.cancel), workers)
    rule = held_out.recommended
    return OtherOutcome(
        trial.endpoint.words.directed,
        scores.value(rule),
        tuple(map(scores.value, constant_policies)),
        tuple(scores.gain(rule, policy) for policy in constant_policies),
    )
