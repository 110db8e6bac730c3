"""What a saved rule needs, beyond its scores, to advise on a patient without the trial's data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.pairwise import arm_scores
from rwl_core.rules.scorers import Scorer, score_all

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Refit:
    """The whole fit made again on a part of the trial, with each score's typical size."""

    scorers: tuple[Scorer, ...]
    sizes: Floats


def refit_scores(refits: tuple[Refit, ...], x: Floats) -> Floats:
    """Return the scores (refits × pairs of arms × patients), each over its typical size."""
    return np.array([score_all(refit.scorers, x) / refit.sizes[:, None] for refit in refits])


def votes(scores: Floats, stretch: float, arms: int, open_arms: Mask | None = None) -> Floats:
    """Return the share of the refits that recommend each arm (patients × arms)."""
    scores = scores + (stretch - 1) * (scores - scores.mean(axis=0))
    chosen = np.array(
        [arm_scores(list(by_pair), arms, open_arms).argmax(axis=1) for by_pair in scores]
    )
    return np.mean(chosen[..., None] == np.arange(arms), axis=0)


@dataclass(frozen=True, eq=False)
class Typicality:
    """How far patients lie from the trial's centre in the rule's columns, by Mahalanobis."""

    columns: Ints
    centre: Floats
    precision: Floats
    limit: float

    def distance(self, x: Floats) -> Floats:
        offset = x[:, self.columns] - self.centre
        return np.sum(offset @ self.precision * offset, axis=1)


@dataclass(frozen=True, eq=False)
class AdviceModels:
    """`stretch` times the refits' differences are as large as those between independent trials."""

    refits: tuple[Refit, ...]
    stretch: float
    typicality: Typicality


@dataclass(eq=False)
class Deferred(Generic[T]):
    """A part of a rule, or the way to make it when it is first needed, which takes further fits."""

    source: T | Callable[..., T]

    def reusing(self, refits: tuple[Refit, ...]) -> None:
        if callable(self.source) and refits:
            self.source = partial(self.source, refits=refits)

    def __call__(self, monitor: Monitor = SILENT) -> T:
        source = self.source
        made: T = source(monitor=monitor) if callable(source) else source
        self.source = made
        return made
