"""Choosing a method's parameters by cross-validation.

Encoding, scaling, imputation and residuals are learned again inside each training fold.
"""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.data.trial import Trial
from rwl_core.methods.base import Method
from rwl_core.methods.problem import Problem, prepare
from rwl_core.monitor import Monitor
from rwl_core.parallel import run_tasks
from rwl_core.rules.contests import Pair
from rwl_core.rules.settings import Params, Settings

CRITERIA = {
    "residuals": "Held-out value of the residuals",
    "outcomes": "Held-out value of the outcomes",
}


@dataclass(frozen=True, eq=False)
class Tuning:
    """Each setting's held-out value, higher when better, and NaN until a fold of it is done."""

    grid: tuple[Params, ...]
    values: Floats
    criterion: str

    @property
    def best(self) -> int:
        return best_setting(self.values)


@dataclass(frozen=True, eq=False)
class Validation:
    """What the folds showed.

    `scores` are held out, for each setting and every patient of the trial. `gains` are the same
    shape: each patient's part in the residual value. `selection` is the share of folds in which
    each setting used each covariate.
    """

    tuning: Tuning
    scores: Floats
    gains: Floats
    selection: Floats


@dataclass(frozen=True, eq=False)
class _Fold:
    problem: Problem
    held_out: Mask
    x: Floats
    residuals: Floats


def best_setting(values: Floats) -> int:
    """The first, and so the simplest, of the settings that tie for the highest value."""
    known = values[~np.isnan(values)]
    if len(known) == 0:
        return 0
    return int(np.argmax(values >= known.max() - 1e-9 * np.ptp(known)))


def cross_validate(
    trial: Trial,
    settings: Settings,
    pair: Pair,
    method: Method,
    groups: Sequence[Sequence[Params]],
    fold_of: Ints,
    keeping: Ints | None,
    monitor: Monitor,
    workers: int | None,
) -> Validation:
    """Fit every setting in every fold, on the covariates `keeping` if those are given."""
    folds: list[_Fold] = []
    splits = [
        partial(_split, trial, settings, pair, fold_of == k, keeping) for k in np.unique(fold_of)
    ]
    with closing(run_tasks(splits, workers)) as prepared:
        for fold in prepared:
            folds.append(fold)
            monitor.report("Preparing the folds", 0.05 * len(folds) / len(splits))

    grid = tuple(params for group in groups for params in group)
    ends = np.cumsum([len(group) for group in groups])
    scores, gains = np.zeros((2, len(grid), trial.n_used))
    values = np.full((len(grid), len(folds)), np.nan)
    selection = np.zeros((len(grid), len(trial.covariates)))
    tuning = Tuning(grid, values[:, 0], settings.tune_on)
    cells = [(g, k) for g in range(len(groups)) for k in range(len(folds))]
    tasks = [partial(_score, method, folds[k], groups[g], len(trial.covariates)) for g, k in cells]
    with closing(run_tasks(tasks, workers)) as results:
        for done, ((g, k), (score, used)) in enumerate(zip(cells, results, strict=True), start=1):
            rows, fold = slice(ends[g] - len(groups[g]), ends[g]), folds[k]
            scores[rows, fold.held_out] = score
            selection[rows] += used / len(folds)
            values[rows, k], gains[rows, fold.held_out] = _judge(trial, pair, fold, score, settings)
            known = np.maximum(np.sum(~np.isnan(values), axis=1), 1)
            mean = np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1) / known)
            tuning = replace(tuning, values=mean)
            monitor.report("Cross-validating", 0.05 + 0.95 * done / len(cells), tuning)
    return Validation(tuning, scores, gains, selection)


def _split(
    trial: Trial, settings: Settings, pair: Pair, held_out: Mask, keeping: Ints | None
) -> _Fold:
    training = prepare(trial.take(~held_out), settings)
    x = training.encoding.transform(trial.raw[held_out])
    residuals = training.residuals.of(x, trial.response.take(held_out))
    return _Fold(training.problem(pair).keeping(keeping), held_out, x, residuals)


def _score(
    method: Method, fold: _Fold, group: Sequence[Params], covariates: int
) -> tuple[Floats, Floats]:
    """Each setting's scores for the held-out patients, and the covariates that it used."""
    scorers = [solved.contest.scorer for solved in method.solve(fold.problem, group, final=False)]
    used = np.zeros((len(group), covariates))
    for row, scorer in zip(used, scorers, strict=True):
        row[fold.problem.source[scorer.uses(fold.x.shape[1])]] = 1
    return np.array([scorer(fold.x) for scorer in scorers]), used


def _judge(
    trial: Trial, pair: Pair, fold: _Fold, scores: Floats, settings: Settings
) -> tuple[Floats, Floats]:
    """Each setting's value in this fold, and each patient's part in the residual value."""
    followed = np.where(scores > 0, pair[1], pair[0]) == trial.arm[fold.held_out]
    weights = followed / trial.propensity[fold.held_out]
    gains = weights * fold.residuals
    if settings.tune_on == "residuals":
        # Residuals are centred, so dividing by the matching factor would only add its noise.
        return gains.mean(axis=1), gains
    response, outcome = trial.response.take(fold.held_out), trial.outcome
    return outcome.sign * np.array([outcome.value(response, row) for row in weights]), gains
