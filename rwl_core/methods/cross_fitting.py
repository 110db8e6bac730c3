"""Making every choice again without each fold. The evidence and a rule's firmness share these."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.methods.pairwise_rules import fit_pairwise_rules
from rwl_core.methods.problem import Prepared
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.advice_models import Refit
from rwl_core.rules.settings import Settings
from rwl_core.scores.dropout import allowing_for_dropout
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.tasks import gather
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.trial import Trial

OUTER_FOLDS = 5
REPEATS = 3


@dataclass(frozen=True, eq=False)
class CrossFit:
    """Arrays are splits × patients × arms, or pairs of arms, from fits without the patient's fold.

    `expected` and `utility` are as `OutcomeModel` gives them. `decisions` are the rules' scores.
    """

    expected: Floats
    utility: Floats
    decisions: Floats
    refits: tuple[Refit, ...]


def draw_folds(cohort: Trial, seed: int, repeats: int) -> Ints:
    """Splits × patients. They depend on the seed, and not on the method."""
    rng = np.random.default_rng([seed, 1])
    return np.array([cohort.folds(OUTER_FOLDS, rng) for _ in range(repeats)])


def each_fold(fold_of: Ints, settings: Settings | None) -> list[tuple[int, Mask, Settings | None]]:
    """Its split, its patients, and the settings with a seed of its own."""
    cells = [(split, folds == k) for split, folds in enumerate(fold_of) for k in np.unique(folds)]
    seeds = np.random.default_rng([settings.seed if settings else 0, 2]).integers(
        2**31, size=len(cells)
    )
    return [
        (split, out, settings and replace(settings, seed=int(seed)))
        for (split, out), seed in zip(cells, seeds, strict=True)
    ]


def refit(model: OutcomeModel, settings: Settings | None) -> Refit:
    prepared = settings and Prepared(model, settings)
    found = fit_pairwise_rules(prepared, SILENT, 1).pair_rules if prepared else ()
    scorers, x = tuple(one.scorer for one in found), model.x[:, : len(model.encoding.source)]
    return Refit(scorers, np.array([np.sqrt(np.mean(one(x) ** 2)) or 1.0 for one in scorers]))


def cross_fit(
    cohort: Trial,
    fold_of: Ints,
    settings: Settings | None,
    monitor: Monitor,
    workers: int | None,
) -> CrossFit:
    """With no `settings`, only the outcome model is fitted.

    All folds share the trial's encoding, which owes nothing to the outcomes' values.
    """
    scale = settings is None or settings.scale
    encoding = Encoding.learn(cohort.covariates, cohort.raw[cohort.observed], scale)
    cells = each_fold(fold_of, settings)
    tasks = [partial(_fit, cohort, out, encoding, own) for _, out, own in cells]
    results = gather(tasks, workers, monitor, "Refitting without each fold")
    arrays = [np.empty((*fold_of.shape, part.shape[1])) for part in results[0][0]]
    for (split, out, _), (parts, _) in zip(cells, results, strict=True):
        for array, part in zip(arrays, parts, strict=True):
            array[split, out] = part
    return CrossFit(arrays[0], arrays[1], arrays[2], tuple(made for _, made in results))


def _fit(
    cohort: Trial, held_out: Mask, encoding: Encoding, settings: Settings | None
) -> tuple[Sequence[Floats], Refit]:
    model = OutcomeModel(allowing_for_dropout(cohort.take(~held_out).followed()), encoding)
    made = refit(model, settings)
    every, width = model.columns(cohort.take(held_out)), len(encoding.source)
    expected = model.expected(every)
    if cohort.design.cluster is not None:
        # A fold's few clusters would add their noise to each arm's level, which the scores restore.
        expected -= model.expected(model.x).mean(axis=0)
    decisions = np.reshape([one(every[:, :width]) for one in made.scorers], (-1, len(every))).T
    return (expected, model.utility(every), decisions), made
