"""Nested cross-validation: each patient is scored by rules that were made without them."""

from dataclasses import dataclass, replace

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.errors import check_whole
from rwl_core.lazy import cached_property
from rwl_core.methods.cross_fitting import cross_fit, draw_folds
from rwl_core.monitor import Monitor
from rwl_core.parallel import one_thread
from rwl_core.rules.advice_models import Refit
from rwl_core.rules.pairwise import arm_scores, matching_factor
from rwl_core.rules.settings import Settings
from rwl_core.scores.doubly_robust import doubly_robust_scores
from rwl_core.scores.scores import Scores
from rwl_core.trial.trial import Trial


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Everything has a first axis for the repeated splits, and then one for the patients.

    The patients are the trial's whole cohort. `decisions` has a last axis for the pairs of arms:
    the held-out rules' decision functions, which `refits` holds. `utility` has one for the arms:
    the outcome model's prediction, higher when better. `scores` take no account of any cost.
    """

    trial: Trial
    fold_of: Ints
    decisions: Floats
    scores: Scores
    utility: Floats
    refits: tuple[Refit, ...]

    @property
    def cohort(self) -> Trial:
        return self.trial.cohort

    @cached_property
    def recommended(self) -> Ints:
        arms = len(self.trial.arms)
        return np.array(
            [arm_scores(list(split.T), arms).argmax(axis=1) for split in self.decisions]
        )

    @property
    def matching_factor(self) -> float:
        return matching_factor(self.recommended, self.cohort.arm, self.cohort.propensity)

    def ranks(self, values: Floats) -> Floats:
        """Each value's rank within its fold, between 0 and 1, since folds' models differ in level.

        Ties are broken at random, so that the order of the file cannot pose as a finding.
        """
        ranks, rng = np.empty(values.shape), np.random.default_rng(0)
        ties = rng.permutation(values.shape[1])
        for split, folds in enumerate(self.fold_of):
            for fold in np.unique(folds):
                members = np.flatnonzero(folds == fold)
                members = members[np.lexsort([ties[members], values[split, members]])]
                ranks[split, members] = (np.arange(len(members)) + 0.5) / len(members)
        return ranks


def hold_out(
    trial: Trial,
    seed: int,
    settings: Settings | None,
    repeats: int,
    monitor: Monitor,
    workers: int | None,
) -> HeldOut:
    """Make every choice again in each outer fold. With no `settings`, no rule is learned."""
    check_whole("seed", seed, 0, 2**32 - 1)
    check_whole("number of repeats", repeats, 1, 100)
    cohort = trial.cohort
    fold_of = draw_folds(cohort, seed, repeats)
    fitted = cross_fit(cohort, fold_of, settings, monitor.stretch(0, 0.95), workers)
    with one_thread():
        scores = doubly_robust_scores(cohort, fold_of, fitted.expected)
    if (competitor := trial.endpoint.measure.competitor(trial.response)) is not None:
        other = replace(cohort, response=competitor.among(cohort.observed))
        competing = score_again(other, fold_of, monitor.stretch(0.95, 1), workers)
        scores = replace(scores, competing=competing)
    monitor.report("Weighing the evidence", 1.0)
    return HeldOut(trial, fold_of, fitted.decisions, scores, fitted.utility, fitted.refits)


def score_again(cohort: Trial, fold_of: Ints, monitor: Monitor, workers: int | None) -> Scores:
    """The scores of another outcome of the same patients. The first split's models serve all."""
    expected = cross_fit(cohort, fold_of[:1], None, monitor, workers).expected
    with one_thread():
        return doubly_robust_scores(cohort, fold_of, np.repeat(expected, len(fold_of), axis=0))
