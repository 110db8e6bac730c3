"""A trial as a list of decisions: the steps through them, and its fixed sequences of arms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.errors import InputError
from rwl_core.models.response import Response
from rwl_core.trial.trial import LaterTrials, Trial
from rwl_core.trial.visits import visit_cohorts

_MOST_SEQUENCES = 100


@dataclass(frozen=True, eq=False)
class Step:
    """Patients whose outcomes are modelled together, with their `places` in the trial's cohort.

    `decision` is a position in the trial's `decisions`. It is None for those seen at a visit, and
    for a stage's `returned` patients. The step is `carried` if a later step gives any of these
    patients their outcome. One that `jumps` hands back the outcomes of those who left without
    their arm's effect over the reference arm.
    """

    decision: int | None
    cohort: Trial
    places: Ints
    carried: bool
    jumps: bool = False

    def with_outcome(self, outcomes: Floats) -> Trial:
        """Return the cohort with any outcomes carried back to it, from those of the whole trial."""
        if not self.carried:
            return self.cohort
        response = Response(outcomes[self.places], np.ones(len(self.places)))
        return replace(self.cohort, response=response, carried=True)


@dataclass(frozen=True, eq=False)
class FixedSequence:
    """The same arms for everyone: one for each of the trial's `decisions`, reached or not.

    `key` has an entry for each stage: its arm; None if it offers none; or a tuple, if it leads to
    several choices, as when responders and non-responders are both randomized.
    """

    key: tuple[Any, ...]
    name: str
    arms: tuple[int, ...]
    #: The patients of the cohort whose every randomized arm was this sequence's.
    followers: Mask

    def reaches(self, trial: Trial, decision: Trial) -> bool:
        """Return whether any of its followers faced this one of the trial's decisions."""
        return bool(self.followers[places(trial, decision)].any())


def places(trial: Trial, decision: Trial) -> Ints:
    """Return the positions of a decision's cohort in the whole trial's."""
    return np.searchsorted(trial.cohort.rows, decision.cohort.rows)


def backward_steps(trial: Trial) -> list[Step]:
    """Return the steps from the trial's last decision or visit to its first decision."""
    jump = trial.with_lost if trial.roles.after_dropout == "reference" else None
    parts = [trial, *filter(None, [jump]), *(cohort for cohort, _ in visit_cohorts(trial))]
    for stage in trial.later:
        parts += filter(None, [stage.returned, *stage.trials])
    steps, valued = [], np.zeros(trial.cohort.n_used, dtype=bool)
    for part in parts[::-1]:
        decision = trial.decisions.index(part) if part in trial.decisions else None
        at = places(trial, part)
        steps.append(Step(decision, part.cohort, at, bool(valued[at].any()), part is jump))
        valued[at] = True
    return steps


def is_one_arm(chosen: Ints, arm: int, open_arms: Mask) -> bool:
    """Return whether `arm` goes to all who may have it, and contraindications settle the rest."""
    closed = ~open_arms[:, arm]
    if (chosen[~closed] != arm).any() or (closed.all() and closed.any()):
        return False
    kinds = open_arms[closed] @ 2 ** np.arange(open_arms.shape[1])
    return len(set(zip(kinds, chosen[closed], strict=True))) == len(set(kinds))


def same_as_fixed(trial: Trial, chosen: Sequence[Ints], among: Mask | bool = True) -> Any:
    """Return the arm, or the sequence's key, that the `chosen` arms amount to; or else None.

    An arm counts as given to all if it goes to all who may have it, in the sense of `is_one_arm`.
    """
    for sequence in fixed_sequences(trial):
        on_course = np.broadcast_to(among, trial.cohort.n_used).copy()
        for decision, own, arm in zip(trial.decisions, chosen, sequence.arms, strict=True):
            at = places(trial, decision)
            if not is_one_arm(own[on_course[at]], arm, decision.cohort.open_arms[on_course[at]]):
                break
            on_course[at] &= decision.cohort.arm == own
        else:
            return sequence.key if trial.later else sequence.key[0]
    return None


def fixed_sequences(trial: Trial) -> list[FixedSequence]:
    """Return every fixed sequence that some patient followed."""
    sequences = [
        FixedSequence((label,), name, (arm,), trial.cohort.arm == arm)
        for arm, (label, name) in enumerate(zip(trial.arms, trial.arm_names, strict=True))
    ]
    for stage in trial.later:
        sequences = [longer for start in sequences for longer in _extended(trial, stage, start)]
        if len(sequences) > _MOST_SEQUENCES:
            raise InputError(
                f"This trial contains over {_MOST_SEQUENCES} fixed sequences, too many to compare. "
                "Choose fewer arms or decisions."
            )
    return sequences


def _extended(trial: Trial, stage: LaterTrials, start: FixedSequence) -> Iterator[FixedSequence]:
    """Yield the sequences that continue `start` through one more stage."""
    had = [
        np.unique(part.cohort.arm[start.followers[places(trial, part)]]) for part in stage.trials
    ]
    for arms in product(*(own.tolist() or [0] for own in had)):
        followers, reached = start.followers.copy(), []
        for part, arm, own in zip(stage.trials, arms, had, strict=True):
            followers[places(trial, part)] &= part.cohort.arm == arm
            reached += [(part, arm)] if len(own) else []
        labels = tuple(part.arms[arm] for part, arm in reached)
        name = " or ".join(part.arm_names[arm] for part, arm in reached)
        yield FixedSequence(
            (*start.key, labels if len(labels) > 1 else next(iter(labels), None)),
            f"{start.name}, then {name}" if name else start.name,
            (*start.arms, *arms),
            followers,
        )
