"""Nested cross-validation: each patient is scored by rules that were made without them."""

from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.errors import check_whole
from rwl_core.evidence.intervals import checked_interval, interval
from rwl_core.methods.fitting import learn
from rwl_core.methods.folds import assign_folds
from rwl_core.methods.registry import check_settings
from rwl_core.monitor import Monitor
from rwl_core.parallel import all_cores, one_thread, run_tasks
from rwl_core.rules.finding import Interval
from rwl_core.rules.pairwise import arm_scores, matching_factor
from rwl_core.rules.settings import Settings
from rwl_core.scores.doubly_robust import doubly_robust_scores
from rwl_core.trial.trial import Trial

OUTER_FOLDS = 5
REPEATS = 3


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Everything has a first axis for the repeated splits, and then one for the patients.

    `scores` has a last axis for the pairs of arms, and `totals` one for the arms.
    """

    trial: Trial
    fold_of: Ints
    scores: Floats
    totals: Floats
    weights: Floats
    #: The totals and weights of the outcome's `cross_check`.
    check: tuple[Floats, Floats] | None = None

    @property
    def recommended(self) -> Ints:
        arms = len(self.trial.arms)
        return np.array([arm_scores(list(split.T), arms).argmax(axis=1) for split in self.scores])

    @property
    def matching_factor(self) -> float:
        return matching_factor(self.recommended, self.trial.arm, self.trial.propensity)

    def value(self, policy: Ints | int) -> Interval:
        """The value of giving each patient this arm."""
        return interval(_following(self.totals, policy), self.weights)

    def gain(self, policy: Ints | int, over: int) -> Interval:
        """A policy's gain over one arm for all, of which above 0 is good."""

        def scores(totals: Floats, weights: Floats) -> tuple[Floats, Floats]:
            difference = _following(totals, policy) - totals[..., over]
            return self.trial.outcome.sign * difference, weights

        own = scores(self.totals, self.weights)
        return interval(*own) if self.check is None else checked_interval(own, scores(*self.check))


def _following(totals: Floats, policy: Ints | int) -> Floats:
    arms = np.broadcast_to(policy, totals.shape[:-1])
    return np.take_along_axis(totals, arms[..., None], axis=-1)[..., 0]


def hold_out(
    trial: Trial, settings: Settings, repeats: int, monitor: Monitor, workers: int | None
) -> HeldOut:
    """Make every choice again in each outer fold. The folds depend on the seed, not the method."""
    check_settings(trial, settings)
    check_whole("number of repeats", repeats, 1, 100)
    rng = np.random.default_rng([settings.seed, 1])
    fold_of = np.array([assign_folds(trial, OUTER_FOLDS, rng) for _ in range(repeats)])
    cells = [(split, folds == k) for split, folds in enumerate(fold_of) for k in np.unique(folds)]
    tasks = [
        partial(_score_fold, trial, replace(settings, seed=int(rng.integers(2**31))), held_out)
        for _, held_out in cells
    ]
    arms = len(trial.arms)
    scores = np.empty((repeats, trial.n_used, arms * (arms - 1) // 2))
    monitor.report("Refitting without each fold", 0.0)
    with closing(run_tasks(tasks, all_cores() if workers is None else workers)) as results:
        for done, ((split, held_out), score) in enumerate(zip(cells, results, strict=True), 1):
            scores[split, held_out] = score
            monitor.report("Refitting without each fold", 0.98 * done / len(cells))
    with one_thread():
        totals, weights = _scores_by_split(trial, fold_of)
        other = trial.outcome.cross_check(trial.response)
        check = None if other is None else _scores_by_split(replace(trial, outcome=other), fold_of)
    monitor.report("Weighing the evidence", 1.0)
    return HeldOut(trial, fold_of, scores, totals, weights, check)


def _scores_by_split(trial: Trial, fold_of: Ints) -> tuple[Floats, Floats]:
    totals, weights = zip(*(doubly_robust_scores(trial, folds) for folds in fold_of), strict=True)
    return np.array(totals), np.array(weights)


def _score_fold(trial: Trial, settings: Settings, held_out: Mask) -> Floats:
    rule = learn(trial.take(~held_out), settings, workers=1).rule
    x = rule.encoding.transform(trial.raw[held_out])
    return np.column_stack([contest.scorer(x) for contest in rule.pair_rules])
