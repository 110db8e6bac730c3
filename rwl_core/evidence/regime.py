"""The verdict on a regime, against each fixed sequence that its trial contains."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.special import ndtri

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.cautions import Severity
from rwl_core.errors import check_whole
from rwl_core.evidence.nested import HeldOut
from rwl_core.methods.cross_fitting_stages import CrossFitStages, cross_fit_stages
from rwl_core.monitor import Monitor
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.provenance import doubts
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.rules.verdict import USUAL_ASSUMPTIONS, Verdict
from rwl_core.scores import few_events
from rwl_core.scores.doubly_robust import events_of
from rwl_core.scores.scores import Scores
from rwl_core.trial.interval import Interval
from rwl_core.trial.sequences import FixedSequence, fixed_sequences, followers
from rwl_core.trial.trial import Trial

_REGIME = 0
# An interval for a sequence that fewer patients followed cannot be trusted.
_FEW_FOLLOWERS = 15


def evaluate_regime(
    trial: Trial,
    settings: Settings,
    repeats: int,
    monitor: Monitor,
    workers: int | None,
    fitted: Callable[[], Rule],
) -> tuple[Verdict, list[HeldOut]]:
    """The finding, and each decision's held-out scores given that the later rules are followed."""
    check_whole("number of repeats", repeats, 1, 100)
    sequences = fixed_sequences(trial)
    folds = cross_fit_stages(trial, settings, repeats, monitor, workers)
    average, measure = _Averages(trial, folds), trial.endpoint.measure
    place: dict[Any, int] = {one.key: k for k, one in enumerate(sequences, 1)}
    leader = max(place, key=lambda key: average(place[key]).estimate)
    leads = [average(place[leader], place[key]) for key in place if key != leader]

    def value(policy: int) -> Interval:
        return (average(policy) if measure.sign > 0 else -average(policy)).within(*measure.limits)

    gain = {key: _among(len(place), average(_REGIME, k)) for key, k in place.items()}
    decided = all(one.low > 0 for one in gain.values()) or any(
        one.high < 0 for one in gain.values()
    )
    void = any(caution.severity == Severity.VOIDING for caution in trial.cautions)
    rare = [
        one.name
        for one in sequences
        if np.sum(one.followers & trial.cohort.observed) < _FEW_FOLLOWERS
    ]
    few = f"Few patients followed these, whose values are rough: {'; '.join(rare[:6])}."
    verdict = Verdict(
        endpoint=trial.endpoint,
        value=value(_REGIME),
        fixed={key: value(k) for key, k in place.items()},
        gain=gain,
        leader=leader,
        lead=min(leads, key=lambda lead: lead.low),
        patients=trial.n_used,
        folds=int(folds.fold_of.max()) + 1,
        repeats=repeats,
        constraints=Constraints.of_sequences({one.key: one.name for one in sequences}),
        one_arm=_same_as(trial, fitted(), sequences) if decided else None,
        doubts=doubts(trial),
        withheld=("rule", "arm") if void else (),
        remarks=(few,) if rare else (),
        assumptions=tuple(_assumptions(trial)),
    )
    return verdict, [_held_out(trial, folds, k) for k in range(len(trial.decisions))]


def _among(count: int, gain: Interval) -> Interval:
    """With its upper end raised by Bonferroni's rule: of many sequences, one leads by chance.

    The lower end needs no such allowance, since a claim must clear every sequence.
    """
    stretch = float(ndtri(0.025 / count) / ndtri(0.025))
    return gain.covering(gain.low, gain.estimate + stretch * (gain.high - gain.estimate))


class _Averages:
    """A policy's mean score, less any other's. Higher is better."""

    def __init__(self, trial: Trial, folds: CrossFitStages) -> None:
        self.design, self.measure = trial.cohort.design, trial.endpoint.measure
        self.totals = (
            self.measure.sign * self.measure.scale * np.array([p.values for p in folds.passes])
        )
        self.inverse_probability = np.array([one.inverse_probability for one in folds.passes])
        self.events = events_of(trial.cohort, self.measure)

    def __call__(self, policy: int, over: int | None = None) -> Interval:
        def net(values: Floats) -> Floats:
            return values[..., policy] - (0 if over is None else values[..., over])

        found, own = (
            self.design.interval(net(self.totals), np.ones(1)),
            net(self.inverse_probability),
        )
        if self.events is not None and own.any():
            sides = [side for side in (own > 0, own < 0) if side.any()]
            if (
                min(np.mean(1.0 * side @ (self.events.amount > 0)) for side in sides)
                < few_events.ENOUGH
            ):
                weights = self.measure.sign * self.design.weights / self.design.weights.sum()
                below, above = few_events.margins(self.events, own * weights)
                found = found.covering(found.estimate - below, found.estimate + above)
        return found


def _same_as(trial: Trial, regime: Rule, sequences: list[FixedSequence]) -> Any:
    """The sequence that the regime amounts to for the trial's patients, if there is one."""
    both = zip(regime.decisions, trial.decisions, strict=True)
    own = followers(trial, [rule.arm_scores(part.cohort.raw).argmax(axis=1) for rule, part in both])
    return next((one.key for one in sequences if (one.followers == own).all()), None)


def _assumptions(trial: Trial) -> Iterator[str]:
    yield USUAL_ASSUMPTIONS[0]
    yield "each decision's covariates were known before it was randomized"
    if trial.roles.strata:
        strata = wording.quoted(trial.roles.strata)
        yield f"allocation depended on nothing but the design and {strata}"
    if trial.roles.weights is not None:
        yield f"the weights in '{trial.roles.weights}' give the population of interest"
    if trial.with_lost:
        yield "patients with no outcome fared like others with the same history"


def _held_out(trial: Trial, folds: CrossFitStages, index: int) -> HeldOut:
    part, measure = trial.decisions[index], trial.endpoint.measure
    own = [one.decisions[index] for one in folds.passes]
    scores = Scores(
        part.cohort.design,
        measure,
        measure.sign * measure.scale * np.array([one.totals for one in own]),
        np.ones(part.cohort.n_used),
        np.mean([one.inverse_probability for one in own], axis=0),
        events_of(part.cohort, measure),
    )
    decisions, utility = (
        np.array([one.scores for one in own]),
        np.array([one.utility for one in own]),
    )
    fold_of = folds.fold_of[:, trial.places(part)]
    return HeldOut(part, fold_of, decisions, scores, utility, folds.refits[index])
