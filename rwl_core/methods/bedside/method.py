"""What the bedside methods share: a search on a `Task`, whose size is tuned by cross-validation.

Each fold fits the outcome model again. Its rules are judged by the mean of two estimates for the
held-out patients: their whole doubly robust scores, and the outcome model's utility. The scores
alone are so noisy that they often drop a question which is worth asking.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rwl_core.arrays import Floats, Mask
from rwl_core.methods.bedside.questions import Questions
from rwl_core.methods.bedside.rounding import with_rounder_cuts
from rwl_core.methods.bedside.task import Scorers, Task
from rwl_core.methods.method import JointMethod, PairFit, Solved, Tuning
from rwl_core.methods.problem import Prepared
from rwl_core.methods.tuning import best_setting
from rwl_core.monitor import Monitor
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.pairwise import PairRule, arm_scores, pairs
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.tasks import gather

_CRITERION = "Cross-validated gain over the simplest rule"


class BedsideMethod(JointMethod):
    """Its one parameter is the rule's size, and the `choices` of that run from 0."""

    is_rwl = False
    selects = True
    bedside = True

    @abstractmethod
    def search(self, task: Task, sizes: Sequence[int]) -> list[Scorers]:
        """Return the best rule that it finds of at most each of these sizes."""

    @abstractmethod
    def size_in_words(self, size: int) -> str: ...

    def seconds(self, patients: float, covariates: int) -> float:
        return 1.5 + patients * 7e-4

    def learn_all(
        self, prepared: Prepared, constraints: Constraints, monitor: Monitor, workers: int | None
    ) -> tuple[PairFit, ...]:
        trial, model, params = prepared.trial, prepared.model, prepared.settings.params
        ((name, parameter),) = self.parameters.items()
        task, tuning, held_out, selection = Task.of(model, prepared.costs), None, None, None
        if params is None:
            # Where a budget binds, one arm for all cannot be cut down to a share.
            sizes = parameter.choices[bool((prepared.costs > constraints.costs).any()) :]
            tuning, held_out, selection = self._tune(prepared, task, sizes, monitor, workers)
            params = tuning.grid[tuning.best]
        monitor.report("Fitting the rule", 0.95)
        if constraints.capped:
            prices = (prepared.costs - constraints.costs)[task.given]
            charged = (task.weights * model.measured.time)[:, None] * prices
            task = replace(task, charged=charged, caps=np.array(constraints.caps))
        scorers = with_rounder_cuts(self.search(task, [int(params[name])])[0], task, prepared)
        measure = trial.endpoint.measure
        residuals = measure.sign * measure.unit * model.outcome_fit.noise
        return tuple(
            PairFit(
                Solved(PairRule(scorer, params)),
                residuals[np.isin(trial.arm, pair)],
                tuning,
                None if held_out is None else held_out[k],
                selection,
            )
            for k, (scorer, pair) in enumerate(zip(scorers, pairs(len(trial.arms)), strict=True))
        )

    def _tune(
        self,
        prepared: Prepared,
        task: Task,
        sizes: Sequence[int],
        monitor: Monitor,
        workers: int | None,
    ) -> tuple[Tuning, Floats, Floats]:
        """Return the tuning, and at the chosen size the held-out scores and the covariates' use."""
        trial, settings, arms = prepared.trial, prepared.settings, len(prepared.trial.arms)
        fold_of = trial.folds(settings.folds, np.random.default_rng(settings.seed))
        folds = [fold_of == k for k in np.unique(fold_of)]
        _ = prepared.model.measured  # so that no worker makes it again
        tasks = [partial(self._without, prepared, task.questions, sizes, out) for out in folds]
        results = gather(tasks, workers, monitor.stretch(0, 0.95), "Cross-validating")
        held_out = np.empty((len(sizes), len(pairs(arms)), trial.n_used))
        earned = np.empty((len(sizes), trial.n_used))
        used = np.zeros((len(sizes), len(trial.covariates)))
        time = prepared.model.measured.time
        modelled = time[:, None] * (prepared.model.utility(prepared.x) - prepared.costs)
        for out, (rules, scores) in zip(folds, results, strict=True):
            for k, scorers in enumerate(rules):
                held_out[k][:, out] = by_pair = [scorer(prepared.x[out]) for scorer in scorers]
                chosen = arm_scores(by_pair, arms, trial.open_arms[out]).argmax(axis=1)
                earned[k, out] = (scores + modelled[out])[np.arange(len(chosen)), chosen] / 2
                used[k, prepared.encoding.source[scorers[0].uses(prepared.x.shape[1])]] += 1 / len(
                    folds
                )
        values = earned @ trial.design.weights / (time @ trial.design.weights)
        best = best_setting(values)
        (name,) = self.parameters
        names = tuple(self.size_in_words(size) if size else "one arm for all" for size in sizes)
        grid = tuple({name: size} for size in sizes)
        tuning = Tuning(grid, values - values[0], best, _CRITERION, {}, (), names)
        monitor.report("Cross-validating", 0.95, tuning)
        return tuning, held_out[best], used[best]

    def _without(
        self, prepared: Prepared, questions: Questions, sizes: Sequence[int], held_out: Mask
    ) -> tuple[list[Scorers], Floats]:
        """Return the rules learned without some patients, and those patients' whole scores."""
        trial, whole = prepared.trial, prepared.model
        model = OutcomeModel(trial.take(~held_out), prepared.encoding)
        rules = self.search(Task.of(model, prepared.costs, questions.take(~held_out)), sizes)
        patients, measured = trial.take(held_out), whole.measured.take(held_out)
        measure, own = trial.endpoint.measure, patients.arm[:, None] == np.arange(len(trial.arms))
        expected = measured.time[:, None] * model.expected(model.columns(patients))
        scores = expected + own * (measured.y[:, None] - expected) / patients.propensity[:, None]
        costs = np.outer(measured.time, prepared.costs)
        return rules, measure.sign * measure.scale * scores - costs
