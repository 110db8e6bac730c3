"""The fixed sequences of arms that a trial with several decisions contains."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from rwl_core.arrays import Ints, Mask
from rwl_core.errors import InputError
from rwl_core.trial.trial import LaterTrials, Trial

_MOST_SEQUENCES = 100


@dataclass(frozen=True, eq=False)
class FixedSequence:
    """`arms` has one for each of the trial's `decisions`, of which some may never be reached.

    `key` has an entry for each stage: its arm; None if it offers none; or a tuple, if it leads to
    several choices, as when responders and non-responders are both randomized.
    """

    key: tuple[Any, ...]
    name: str
    arms: tuple[int, ...]
    #: The patients of the cohort whose every randomized arm was this sequence's.
    followers: Mask


def followers(trial: Trial, chosen: Sequence[Ints | int]) -> Mask:
    """Who was given what was `chosen` for them, at each of as many decisions as that lists."""
    followed = np.ones(trial.cohort.n_used, dtype=bool)
    for part, arm in zip(trial.decisions, chosen, strict=False):
        followed[trial.places(part)] &= part.cohort.arm == arm
    return followed


def fixed_sequences(trial: Trial) -> list[FixedSequence]:
    found = [
        FixedSequence((label,), name, (arm,), trial.cohort.arm == arm)
        for arm, (label, name) in enumerate(zip(trial.arms, trial.arm_names, strict=True))
    ]
    for stage in trial.later:
        found = [longer for start in found for longer in _extended(trial, stage, start)]
        if len(found) > _MOST_SEQUENCES:
            raise InputError(
                f"This trial contains over {_MOST_SEQUENCES} fixed sequences, too many to compare. "
                "Choose fewer arms or decisions."
            )
    return found


def _extended(trial: Trial, stage: LaterTrials, start: FixedSequence) -> Iterator[FixedSequence]:
    had = [np.unique(one.cohort.arm[start.followers[trial.places(one)]]) for one in stage.trials]
    for arms in product(*(own.tolist() or [0] for own in had)):
        reached = [
            (one, arm) for one, arm, own in zip(stage.trials, arms, had, strict=True) if len(own)
        ]
        labels = tuple(one.arms[arm] for one, arm in reached)
        name = " or ".join(one.arm_names[arm] for one, arm in reached)
        yield FixedSequence(
            (*start.key, labels if len(labels) > 1 else next(iter(labels), None)),
            f"{start.name}, then {name}" if name else start.name,
            (*start.arms, *arms),
            followers(trial, (*start.arms, *arms)),
        )
