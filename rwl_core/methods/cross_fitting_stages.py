"""Learning all of a regime's decisions again without each fold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.methods.backwards import Pass, Passed, backwards
from rwl_core.methods.cross_fitting import draw_folds, each_fold, refit
from rwl_core.monitor import Monitor
from rwl_core.rules.advice_models import Refit
from rwl_core.rules.scorers import Scorer
from rwl_core.rules.settings import Settings
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.tasks import gather
from rwl_core.trial.branching import groups_of
from rwl_core.trial.sequences import fixed_sequences
from rwl_core.trial.trial import Trial


@dataclass(frozen=True, eq=False)
class CrossFitStages:
    """For each split, a pass whose every row was held out; and each decision's refits."""

    fold_of: Ints
    passes: list[Pass]
    refits: list[tuple[Refit, ...]]


def cross_fit_stages(
    trial: Trial, settings: Settings, repeats: int, monitor: Monitor, workers: int | None
) -> CrossFitStages:
    cohort, places = trial.cohort, [trial.places(part) for part in trial.decisions]
    arms = np.full((len(places), cohort.n_used), -1)
    for own, at, part in zip(arms, places, trial.decisions, strict=True):
        own[at] = part.cohort.arm
    # Each path through the stages is shared out evenly.
    design = replace(cohort.design, stratum=groups_of(list(arms), cohort.n_used))
    fold_of = draw_folds(replace(cohort, design=design), settings.seed, repeats)
    sequences, cells = [one.arms for one in fixed_sequences(trial)], each_fold(fold_of, settings)
    tasks = [partial(_fit, trial, out, own or settings, sequences) for _, out, own in cells]
    results = gather(tasks, workers, monitor, "Refitting without each fold")
    passes = []
    for split, folds in enumerate(fold_of):
        made = [one for (own, _, _), (one, _) in zip(cells, results, strict=True) if own == split]
        decisions = [
            Passed(*_held_out([one.decisions[k] for one in made], folds[at], list(vars(first))))
            for k, (at, first) in enumerate(zip(places, made[0].decisions, strict=True))
        ]
        passes.append(Pass(decisions, *_held_out(made, folds, ["values", "inverse_probability"])))
    return CrossFitStages(fold_of, passes, list(zip(*(own for _, own in results), strict=True)))


def _held_out(by_fold: Sequence[object], folds: Ints, names: list[str]) -> list[Floats]:
    """Of each of these arrays, each patient's row from the fit without them."""
    stacks = (np.array([getattr(one, name) for one in by_fold]) for name in names)
    return [stack[folds, np.arange(len(folds))] for stack in stacks]


def _fit(
    trial: Trial, held_out: Mask, settings: Settings, sequences: list[tuple[int, ...]]
) -> tuple[Pass, list[Refit]]:
    refits: list[Refit] = []

    def learner(_: int, model: OutcomeModel) -> Sequence[Scorer]:
        refits.insert(0, refit(model, settings))
        return refits[0].scorers

    return backwards(trial, ~held_out, settings.scale, learner, sequences), refits
