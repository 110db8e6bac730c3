"""From a trial and settings to a rule, with a record of how it was reached."""

from dataclasses import dataclass, replace

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.data.trial import Trial
from rwl_core.methods.base import Method, Solved
from rwl_core.methods.folds import assign_folds
from rwl_core.methods.problem import Prepared, prepare
from rwl_core.methods.registry import METHODS, check_settings
from rwl_core.methods.tuning import Validation, cross_validate
from rwl_core.monitor import SILENT, Monitor
from rwl_core.parallel import one_thread
from rwl_core.rules.contests import Pair, arm_scores, matching_factor, pairs
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings


@dataclass(frozen=True, eq=False)
class PairFit:
    """One contest's fit. `selection` is the share of folds that used each covariate."""

    solved: Solved
    validation: Validation | None = None
    selection: Floats | None = None


@dataclass(frozen=True, eq=False)
class Fit:
    """A rule, with the trial, the residuals and the steps that led to it."""

    trial: Trial
    rule: Rule
    residuals: Floats
    recommended: Ints
    pairs: tuple[PairFit, ...]

    @property
    def held_out_matching_factor(self) -> float | None:
        """The matching factor of the tuning folds' held-out recommendations, if it was tuned."""
        folds = [pair.validation for pair in self.pairs if pair.validation is not None]
        if not folds:
            return None
        scores = arm_scores(
            [found.scores[found.tuning.best] for found in folds], len(self.rule.arms)
        )
        return matching_factor(scores.argmax(axis=1), self.trial.arm, self.trial.propensity)


def learn(
    trial: Trial, settings: Settings, monitor: Monitor = SILENT, workers: int | None = None
) -> Fit:
    method = check_settings(trial, settings)
    contested = pairs(len(trial.arms))
    with one_thread():
        monitor.report("Finding the residuals", 0.0)
        prepared = prepare(trial, settings)
        fits = tuple(
            _learn_pair(
                prepared,
                pair,
                method,
                monitor.stretch(k / len(contested), (k + 1) / len(contested)),
                workers,
            )
            for k, pair in enumerate(contested)
        )
        contests = tuple(fit.solved.contest for fit in fits)
        scores = arm_scores([contest.scorer(prepared.x) for contest in contests], len(trial.arms))
    recommended = scores.argmax(axis=1)
    rule = Rule(
        arms=trial.arms,
        outcome=trial.outcome,
        roles=trial.roles,
        settings=settings,
        encoding=prepared.encoding,
        contests=contests,
        matching_factor=matching_factor(recommended, trial.arm, trial.propensity),
    )
    return Fit(trial, rule, prepared.residuals.training, recommended, fits)


def _learn_pair(
    prepared: Prepared, pair: Pair, method: Method, monitor: Monitor, workers: int | None
) -> PairFit:
    if not prepared.settings.refit or method.refit_with is None:
        return _tune(prepared, pair, method, None, monitor, workers)
    first = _tune(prepared, pair, method, None, monitor.stretch(0, 0.8), workers)
    kept = prepared.encoding.source[first.solved.contest.scorer.uses(prepared.x.shape[1])]
    if len(kept) == 0:
        return first
    second = _tune(
        prepared, pair, METHODS[method.refit_with], kept, monitor.stretch(0.8, 1), workers
    )
    return replace(second, selection=first.selection)


def _tune(
    prepared: Prepared,
    pair: Pair,
    method: Method,
    keeping: Ints | None,
    monitor: Monitor,
    workers: int | None,
) -> PairFit:
    trial, settings = prepared.trial, prepared.settings
    problem = prepared.problem(pair).keeping(keeping)
    params, validation, selection = settings.params, None, None
    if params is None:
        fold_of = assign_folds(trial, settings.folds, np.random.default_rng(settings.seed))
        validation = cross_validate(
            trial,
            settings,
            pair,
            method,
            method.grid(problem),
            fold_of,
            keeping,
            monitor.stretch(0, 0.95),
            workers,
        )
        best = validation.tuning.best
        params, selection = validation.tuning.grid[best], validation.selection[best]
    monitor.report("Fitting the rule", 0.95)
    (solved,) = method.solve(problem, [params], final=True)
    monitor.report("Fitting the rule", 1.0, solved.contest.objectives)
    return PairFit(solved, validation, selection)
