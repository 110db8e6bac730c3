"""Stratified folds."""

import numpy as np

from rwl_core.arrays import Ints
from rwl_core.errors import InputError
from rwl_core.models.regression import NORMAL
from rwl_core.trial.trial import Trial


def assign_folds(trial: Trial, folds: int, rng: np.random.Generator) -> Ints:
    """Each patient's fold, balanced by arm and by whether they had an event.

    There are no more folds than the smallest arm has patients. Strata are ordered by their first
    patient, so that folds do not depend on the order of the arms or on how the outcome is coded.
    """
    sizes = np.bincount(trial.arm, minlength=len(trial.arms))
    if sizes.min() < 2:
        raise InputError(
            f"Arm '{trial.arms[sizes.argmin()]}' has too few patients for cross-validation. "
            "Leave that arm out, or use a larger trial."
        )
    events = (trial.response.y > 0) & (trial.outcome.family != NORMAL)
    shuffled = rng.permutation(trial.n_used)
    order = shuffled[
        np.lexsort((_first(2 * trial.arm + events)[shuffled], _first(trial.arm)[shuffled]))
    ]
    fold = np.empty(trial.n_used, dtype=int)
    fold[order] = np.arange(trial.n_used) % min(folds, sizes.min())
    return fold


def _first(groups: Ints) -> Ints:
    """For each patient, the position of the first one in their group."""
    _, first, group = np.unique(groups, return_index=True, return_inverse=True)
    return first[group]
