"""Making every choice again without each fold. The evidence and a rule's firmness share these."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.methods.backwards import backwards
from rwl_core.methods.pairwise_rules import fit_pairwise_rules
from rwl_core.methods.problem import Prepared
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.advice_models import Refit
from rwl_core.rules.scorers import Scorer, score_all
from rwl_core.rules.settings import Settings
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.tasks import gather
from rwl_core.trial.sequences import Step, backward_steps, places
from rwl_core.trial.trial import Trial

OUTER_FOLDS = 5
REPEATS = 3


@dataclass(frozen=True, eq=False)
class CrossFit:
    """What the fits without each fold say of its patients, and the rules that they learned.

    `expected` has an array for each of the `backward_steps`, and the other lists have an entry for
    each decision. Arrays are splits × patients × arms, as `OutcomeModel` gives them, or for
    `decisions`, the rules' scores, × pairs of arms.
    """

    expected: list[Floats]
    utility: list[Floats]
    decisions: list[Floats]
    refits_by_decision: list[tuple[Refit, ...]]

    @property
    def refits(self) -> tuple[Refit, ...]:
        return self.refits_by_decision[0]


def draw_folds(trial: Trial, seed: int, repeats: int, fewest_studies: int = 2) -> Ints:
    """Return the cohort's folds (splits × patients). They depend on the seed and on no method.

    Pooled trials, if there are enough of them, are the folds of a single split.
    """
    cohort, rng = trial.cohort, np.random.default_rng([seed, 1])
    if (studies := cohort.design.studies) and len(studies.labels) >= fewest_studies:
        return studies.code[None]
    if trial.later:  # each path through the stages is shared out evenly
        given = [
            np.isin(np.arange(cohort.n_used), places(trial, part)[part.cohort.arm == arm])
            for part in trial.decisions
            for arm in range(len(part.arms))
        ]
        cohort = replace(cohort, design=cohort.design.stratified_by(1.0 * np.array(given)))
    return np.array([cohort.folds(OUTER_FOLDS, rng) for _ in range(repeats)])


def cross_fit(
    trial: Trial,
    fold_of: Ints,
    settings: Settings | None,
    monitor: Monitor,
    workers: int | None,
    given: Sequence[Ints] = (),
) -> CrossFit:
    """Learn every decision again without each fold, and return the held-out predictions.

    No rule is learned without `settings`, or if each decision's arms are `given`.
    """
    learning, settings = settings is not None and not given, settings or Settings()
    cells = [(split, folds == k) for split, folds in enumerate(fold_of) for k in np.unique(folds)]
    seeds = np.random.default_rng([settings.seed, 2]).integers(2**31, size=len(cells)).tolist()
    tasks = [
        partial(_fit, trial, out, replace(settings, seed=seed), learning, given)
        for (_, out), seed in zip(cells, seeds, strict=True)
    ]
    results = gather(tasks, workers, monitor, "Predicting for held-out patients")
    fitted = CrossFit([], [], [], list(zip(*(refits for _, refits in results), strict=True)))
    for position, step in enumerate(backward_steps(trial)):
        by_fold = [predictions[position] for predictions, _ in results]
        arrays = [np.empty((len(fold_of), len(step.places), part.shape[1])) for part in by_fold[0]]
        for (split, out), parts in zip(cells, by_fold, strict=True):
            for array, part in zip(arrays, parts, strict=True):
                array[split, out[step.places]] = part
        fitted.expected.append(arrays[0])
        if step.decision is not None:
            fitted.utility.insert(0, arrays[1])
            fitted.decisions.insert(0, arrays[2])
    return fitted


def _fit(
    trial: Trial, held_out: Mask, settings: Settings, learning: bool, given: Sequence[Ints]
) -> tuple[list[Sequence[Floats]], list[Refit]]:
    """Return each step's predictions for the `held_out` patients, and each decision's rule."""
    refits: list[Refit] = []

    def learner(_: int, model: OutcomeModel) -> Sequence[Scorer]:
        prepared = Prepared(model, settings)
        rules = fit_pairwise_rules(prepared, SILENT, 1).pair_rules if learning else ()
        scorers = tuple(rule.scorer for rule in rules)
        sizes = [np.sqrt(np.mean(own**2)) or 1.0 for own in score_all(scorers, prepared.x)]
        refits.insert(0, Refit(scorers, np.array(sizes)))
        return scorers

    models = backwards(trial, ~held_out, settings, learner, given)
    steps = zip(backward_steps(trial), models, strict=True)
    return [_predict(step, model, held_out, refits) for step, model in steps], refits


def _predict(
    step: Step, model: OutcomeModel, held_out: Mask, refits: Sequence[Refit]
) -> Sequence[Floats]:
    x = model.columns(step.cohort.take(held_out[step.places]))
    # The scores restore any level that is taken out here.
    level = model.expected(model.x).mean(axis=0) if step.cohort.design.shares_level else 0.0
    if step.decision is None:
        return [model.expected(x) - level * step.jumps]
    scores = score_all(refits[step.decision].scorers, x[:, : len(model.encoding.source)])
    return model.expected(x) - level, model.utility(x), np.reshape(scores, (len(scores), len(x))).T
