"""Nested cross-validation: each patient is scored by rules that were made without them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.errors import check_whole
from rwl_core.methods.fitting import learn
from rwl_core.methods.registry import check_settings
from rwl_core.monitor import Monitor
from rwl_core.parallel import all_cores, one_thread
from rwl_core.rules.pairwise import arm_scores, matching_factor
from rwl_core.rules.settings import Settings
from rwl_core.scores.doubly_robust import doubly_robust_scores
from rwl_core.scores.scores import Scores
from rwl_core.tasks import gather
from rwl_core.trial.trial import Trial

OUTER_FOLDS = 5
REPEATS = 3


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Everything has a first axis for the repeated splits, and then one for the patients.

    The patients are the trial's whole cohort. `decisions` has a last axis for the pairs of arms:
    the held-out rules' decision functions.
    """

    trial: Trial
    fold_of: Ints
    decisions: Floats
    scores: Scores

    @property
    def cohort(self) -> Trial:
        return self.trial.cohort

    @property
    def recommended(self) -> Ints:
        arms = len(self.trial.arms)
        return np.array(
            [arm_scores(list(split.T), arms).argmax(axis=1) for split in self.decisions]
        )

    @property
    def matching_factor(self) -> float:
        return matching_factor(self.recommended, self.cohort.arm, self.cohort.propensity)


def hold_out(
    trial: Trial, settings: Settings, repeats: int, monitor: Monitor, workers: int | None
) -> HeldOut:
    """Make every choice again in each outer fold. The folds depend on the seed, not the method."""
    check_settings(trial, settings)
    check_whole("number of repeats", repeats, 1, 100)
    rng, cohort = np.random.default_rng([settings.seed, 1]), trial.cohort
    fold_of = np.array([cohort.folds(OUTER_FOLDS, rng) for _ in range(repeats)])
    cells = [(split, folds == k) for split, folds in enumerate(fold_of) for k in np.unique(folds)]
    tasks = [
        partial(_score_fold, cohort, replace(settings, seed=int(rng.integers(2**31))), held_out)
        for _, held_out in cells
    ]
    arms = len(trial.arms)
    decisions = np.empty((repeats, cohort.n_used, arms * (arms - 1) // 2))
    workers = all_cores() if workers is None else workers
    results = gather(tasks, workers, monitor.stretch(0, 0.98), "Refitting without each fold")
    for (split, held_out), result in zip(cells, results, strict=True):
        decisions[split, held_out] = result
    with one_thread():
        scores = doubly_robust_scores(cohort, fold_of)
    monitor.report("Weighing the evidence", 1.0)
    return HeldOut(trial, fold_of, decisions, scores)


def _score_fold(cohort: Trial, settings: Settings, held_out: Mask) -> Floats:
    rule = learn(cohort.take(~held_out).followed(), settings, workers=1).rule
    x = rule.encoding.transform(cohort.raw[held_out])
    return np.column_stack([contest.scorer(x) for contest in rule.pair_rules])
