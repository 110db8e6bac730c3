"""Methods whose parameters are chosen from a grid by cross-validation.

Encoding, scaling, imputation and residuals are learned again inside each training fold.
"""

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.methods.method import Method, PairFit, Solved, Tuning
from rwl_core.methods.problem import Prepared, Problem, prepare
from rwl_core.methods.related_arms import UNRELATED, by_structure, with_remarks
from rwl_core.monitor import Monitor
from rwl_core.parallel import run_tasks
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.scorers import LinearScorer
from rwl_core.rules.settings import Params, Settings
from rwl_core.tasks import gather
from rwl_core.trial.structure import Margin
from rwl_core.trial.trial import Trial

CRITERIA = {
    "residuals": "Held-out value of the residuals",
    "outcomes": "Held-out value of the outcomes",
}


class TunedMethod(Method):
    refit_with: ClassVar["TunedMethod | None"] = None

    @abstractmethod
    def grid(self, problem: Problem) -> list[list[Params]]:
        """Return the settings to try, simplest first, in groups that are solved together."""

    @abstractmethod
    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        """Fit each setting of a group: to full precision and with its path, if `final`."""

    def learn_all(
        self, prepared: Prepared, constraints: Constraints, monitor: Monitor, workers: int | None
    ) -> tuple[PairFit, ...]:
        """Return every pair's fit. RWL learns related arms from all of the patients at once."""
        each_pair, structure = super().learn_all, prepared.trial.structure

        def learner(own: Prepared, _: Margin, index: int) -> tuple[PairFit, ...]:
            within = monitor.step(index, len(structure.factors or structure.doses[1:]))
            groups = Constraints.of(own.trial.arms, own.settings, own.trial.roles)
            return each_pair(own, groups, within, workers)

        if not self.is_rwl or structure.matrix() is None:
            return each_pair(prepared, constraints, monitor, workers)
        return by_structure(prepared, learner) or tuple(
            with_remarks(fit, UNRELATED, *fit.solved.pair_rule.remarks)
            for fit in each_pair(prepared, constraints, monitor, workers)
        )

    def learn(
        self, prepared: Prepared, pair: Pair, monitor: Monitor, workers: int | None
    ) -> PairFit:
        if not prepared.settings.refit or self.refit_with is None:
            return _Search(self, prepared, pair, None, workers).run(monitor)
        first = _Search(self, prepared, pair, None, workers).run(monitor.stretch(0, 0.7))
        kept = prepared.encoding.source[first.solved.pair_rule.scorer.uses(prepared.x.shape[1])]
        if len(kept) == 0:
            return first
        second = _Search(self.refit_with, prepared, pair, kept, workers).run(
            monitor.stretch(0.7, 1)
        )
        return replace(second, selection=first.selection)


def best_setting(values: Floats) -> int:
    """Return the first, and so the simplest, of the settings that tie for the highest value."""
    known = values[~np.isnan(values)]
    if len(known) == 0:
        return 0
    return int(np.argmax(values >= known.max() - 1e-9 * np.ptp(known)))


@dataclass(frozen=True, eq=False)
class _Fold:
    """A training problem, with the held-out patients' columns and residuals as it sees them."""

    problem: Problem
    held_out: Mask
    x: Floats
    residuals: Floats


@dataclass(frozen=True, eq=False)
class _Search:
    """One method's tuning and final fit, on the covariates `keeping` if those are given."""

    method: TunedMethod
    prepared: Prepared
    pair: Pair
    keeping: Ints | None
    workers: int | None

    def run(self, monitor: Monitor) -> PairFit:
        problem = self.prepared.problem(self.pair).keeping(self.keeping)
        params, tuning, held_out, selection = problem.settings.params, None, None, None
        if params is None:
            folds = self._folds(monitor.stretch(0, 0.05))
            tuning, held_out, selection = self._validate(
                problem, folds, monitor.stretch(0.05, 0.95)
            )
            params = tuning.grid[tuning.best]
        monitor.report("Fitting the rule", 0.95)
        (solved,) = self.method.solve(problem, [params], final=True)
        solved = _settle_constant(solved, problem.x)
        monitor.report("Fitting the rule", 1.0, solved.pair_rule)
        residuals = self.prepared.residuals[np.isin(self.prepared.trial.arm, self.pair)]
        return PairFit(solved, residuals, tuning, held_out, selection)

    def _folds(self, monitor: Monitor) -> list[_Fold]:
        trial, settings = self.prepared.trial, self.prepared.settings
        fold_of = trial.folds(settings.folds, np.random.default_rng(settings.seed))
        tasks = [
            partial(_split, trial, settings, self.pair, fold_of == k, self.keeping)
            for k in np.unique(fold_of)
        ]
        return gather(tasks, self.workers, monitor, "Preparing the folds")

    def _validate(
        self, problem: Problem, folds: Sequence[_Fold], monitor: Monitor
    ) -> tuple[Tuning, Floats, Floats]:
        trial, groups = self.prepared.trial, self.method.grid(problem)
        grid = tuple(params for group in groups for params in group)
        ends = np.cumsum([len(group) for group in groups])
        scores = np.zeros((len(grid), trial.n_used))
        values = np.full((len(grid), len(folds)), np.nan)
        selection = np.zeros((len(grid), len(trial.covariates)))
        cells = [(g, k) for g in range(len(groups)) for k in range(len(folds))]
        tasks = [
            partial(_score, self.method, folds[k], groups[g], len(trial.covariates))
            for g, k in cells
        ]
        with closing(run_tasks(tasks, self.workers)) as results:
            for done, ((g, k), (score, used, latest)) in enumerate(
                zip(cells, results, strict=True), 1
            ):
                rows = slice(ends[g] - len(groups[g]), ends[g])
                scores[rows, folds[k].held_out] = score
                selection[rows] += used / len(folds)
                values[rows, k] = self._value(folds[k], score)
                known = np.sum(~np.isnan(values), axis=1)
                mean = np.nansum(values, axis=1) / np.where(known > 0, known, np.nan)
                criterion = CRITERIA[problem.settings.tune_on]
                tuning = Tuning(
                    grid, mean, best_setting(mean), criterion, self.method.parameters, latest
                )
                monitor.report("Cross-validating", done / len(cells), tuning)
        return tuning, scores[tuning.best], selection[tuning.best]

    def _value(self, fold: _Fold, scores: Floats) -> Floats:
        """Return each setting's value among a fold's held-out patients."""
        trial = self.prepared.trial
        first, second = trial.open_arms[fold.held_out][:, list(self.pair)].T
        chosen = np.where(np.where(first == second, scores > 0, second), self.pair[1], self.pair[0])
        followed = chosen == trial.arm[fold.held_out]
        weights = followed * trial.design.inverse[fold.held_out]
        if self.prepared.settings.tune_on == "residuals":
            # Residuals are centred, so dividing by the matching factor would only add its noise.
            return np.mean(weights * fold.residuals, axis=1)
        response, measure = trial.response.take(fold.held_out), trial.endpoint.measure
        costs = self.prepared.costs[chosen].mean(axis=1)
        return measure.sign * np.array([measure.value(response, row) for row in weights]) - costs


def _settle_constant(solved: Solved, x: Floats) -> Solved:
    """Return the fit as a constant if it is one to within rounding, so it uses no covariate."""
    scores = solved.pair_rule.scorer(x)
    if np.ptp(scores) > 1e-4 * abs(scores.mean()):
        return solved
    constant = LinearScorer.on_columns(np.zeros(0), float(scores.mean()))
    remark = "The fitted rule gives every patient the same score, so it does not choose by patient."
    return replace(solved, pair_rule=replace(solved.pair_rule, scorer=constant, remarks=(remark,)))


def _split(
    trial: Trial, settings: Settings, pair: Pair, held_out: Mask, keeping: Ints | None
) -> _Fold:
    training = prepare(trial.take(~held_out), settings)
    x = training.encoding.transform(trial.raw[held_out])
    residuals = training.residuals_of(trial.take(held_out))
    return _Fold(training.problem(pair).keeping(keeping), held_out, x, residuals)


def _score(
    method: TunedMethod, fold: _Fold, group: Sequence[Params], covariates: int
) -> tuple[Floats, Floats, tuple[float, ...]]:
    """Return each setting's held-out scores and covariates used, and the last one's objectives."""
    pair_rules = [solved.pair_rule for solved in method.solve(fold.problem, group, final=False)]
    scorers = [pair_rule.scorer for pair_rule in pair_rules]
    used = np.zeros((len(group), covariates))
    for row, scorer in zip(used, scorers, strict=True):
        row[fold.problem.source[scorer.uses(fold.x.shape[1])]] = 1
    return np.array([scorer(fold.x) for scorer in scorers]), used, pair_rules[-1].objectives
