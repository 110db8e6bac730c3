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
from rwl_core.evidence.guideline import Guideline, Versus, versus
from rwl_core.evidence.nested import HeldOut, hold_out, score_again
from rwl_core.evidence.reach import reach
from rwl_core.evidence.regime import weigh_regime
from rwl_core.lazy import cached_property
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.methods.fitting import learn
from rwl_core.methods.registry import check_settings
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.advice_models import Refit
from rwl_core.rules.finding import Finding, OtherOutcome
from rwl_core.rules.provenance import digest, doubts
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.rules.terms import Terms
from rwl_core.scores.scores import Lottery, Policy, Scores
from rwl_core.trial.trial import Trial


@dataclass(frozen=True, kw_only=True)
class Evidence(Finding):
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
        """From the same folds, over the trial's control."""
        return effects_of(self.held_out, self.settings.seed, self.held_out.trial.control)

    @cached_property
    def _curves(self) -> dict[int, pd.DataFrame]:
        return {}

    def curve(self, arm: int) -> pd.DataFrame:
        """The decision curve of an arm against the trial's control."""
        if arm not in self._curves:
            pair = arm, self.held_out.trial.control
            self._curves[arm] = decision_curve(
                self.held_out, *pair, own_threshold(self.terms, *pair)
            )
        return self._curves[arm]

    def against(self, guideline: Guideline) -> Versus:
        """A written rule's value on the same patients, and this rule's gain over it."""
        return versus(self.held_out, self.terms, guideline)

    def refits_at(self, seed: int) -> list[tuple[Refit, ...]]:
        same = seed == self.settings.seed
        return [one.refits for one in (self.held_out, *self.later)] if same else []


def weigh(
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
        finding, (first, *later) = weigh_regime(trial, settings, repeats, monitor, workers, whole)
        return Evidence(**vars(finding), settings=settings, held_out=first, later=tuple(later))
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
    terms, arms = Terms.of(trial.arms, settings, trial.roles), range(len(trial.arms))
    rule, scores = held_out.recommended, held_out.scores.net_of(terms.costs)
    blind = _blind_policies(scores, rule, terms)
    values = [scores.measure.sign * scores.value(policy).estimate for policy in blind]
    leader = int(np.argmax(values))
    leads = {other: scores.gain(blind[leader], blind[other]) for other in arms if other != leader}
    rival = min(leads, key=lambda other: leads[other].low)
    void = any(caution.severity == Severity.VOIDING for caution in trial.cautions)
    spurious = {
        "rule": qualifiers.by_competing_events(scores, rule, blind[leader]),
        "arm": qualifiers.by_competing_events(scores, leader, rival),
    }
    competing = scores.competing
    evidence = Evidence(
        endpoint=trial.endpoint,
        value=scores.value(rule),
        fixed={trial.arms[arm]: scores.value(blind[arm]) for arm in arms},
        gain={trial.arms[arm]: scores.gain(rule, blind[arm]) for arm in arms},
        leader=trial.arms[leader],
        lead=leads[rival],
        patients=trial.n_used,
        folds=int(held_out.fold_of.max()) + 1,
        repeats=len(held_out.fold_of),
        terms=terms,
        displayed=True,
        reach=None if void else reach(held_out, scores, terms, blind[leader], leads[rival], frozen),
        others=tuple(_other(held_out, one, blind, monitor, workers) for one in trial.others),
        propensity_estimated=trial.roles.estimate_propensity,
        competing=tuple(map(competing.value, (rule, *blind))) if competing else (),
        doubts=doubts(trial),
        withheld=tuple(claim for claim in spurious if void or spurious[claim]),
        assumptions=tuple(qualifiers.assumptions(trial)),
        settings=settings,
        held_out=held_out,
    )
    if evidence.rule_is_better or evidence.worse_than is not None:
        # The folds' rules can differ from every arm although the final rule is one arm for all.
        evidence = replace(evidence, one_arm=one_arm())
    remarks = qualifiers.remarks(held_out, evidence, rival, blind)
    evidence = replace(evidence, remarks=tuple(filter(None, remarks)))
    return evidence.scaled(1 / trial.endpoint.factor, displayed=False)


def _blind_policies(scores: Scores, rule: Ints, terms: Terms) -> list[Policy]:
    """For each arm, the best that can be done with it without looking at any patient."""
    arms = range(len(terms.arms))
    # By chance the folds' rules can overspend a budget, which must earn them nothing.
    spent = np.average(scores.chances(rule).mean(axis=0), 0, scores.design.weights)
    allowed = replace(terms, caps=tuple(np.maximum(terms.caps, spent).tolist()))
    values = scores.design.weights @ scores.totals.mean(axis=0)
    return [arm if terms.caps[arm] == 1 else Lottery(allowed.blind(arm, values)) for arm in arms]


def _other(
    held_out: HeldOut, trial: Trial, blind: list[Policy], monitor: Monitor, workers: int | None
) -> OtherOutcome:
    scores = score_again(trial.cohort, held_out.fold_of, Monitor(cancel=monitor.cancel), workers)
    rule = held_out.recommended
    return OtherOutcome(
        trial.endpoint.words.directed,
        scores.value(rule),
        tuple(map(scores.value, blind)),
        tuple(scores.gain(rule, policy) for policy in blind),
    )
