"""What a saved rule needs, beyond its scores, to advise on a patient without the trial's data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.endpoints.measure import Measure
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.pairwise import arm_scores
from rwl_core.rules.scorers import Scorer

_Z_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Refit:
    """The whole fit made again on a random half of the trial, with each score's typical size."""

    scorers: tuple[Scorer, ...]
    sizes: Floats


def refit_scores(refits: tuple[Refit, ...], x: Floats) -> Floats:
    """Refits × pairs of arms × patients, each in units of its typical size."""
    return np.array(
        [
            [scorer(x) / size for scorer, size in zip(refit.scorers, refit.sizes, strict=True)]
            for refit in refits
        ]
    )


def votes(scores: Floats, arms: int) -> Floats:
    """The share of the refits that recommend each arm (patients × arms)."""
    chosen = np.array([arm_scores(list(by_pair), arms).argmax(axis=1) for by_pair in scores])
    return np.mean(chosen[..., None] == np.arange(arms), axis=0)


@dataclass(frozen=True, eq=False)
class ExpectedOutcomes:
    """A regression of the outcome on the rule's covariates, the arm, and arm × the refits' score.

    It is fitted to scores from refits that had not seen the patient, so a rule that is only
    noise yields no difference between the arms. Its inputs are held within `low` and `high`.
    """

    columns: Ints
    curved: Ints
    uses_score: bool
    low: Floats
    high: Floats
    coef: Floats
    covariance: Floats

    @staticmethod
    def inputs(x: Floats, score: Floats, columns: Ints, curved: Ints, uses_score: bool) -> Floats:
        return np.hstack(
            [x[:, columns], x[:, curved] ** 2, score[:, : score.shape[1] * uses_score]]
        )

    @staticmethod
    def design(inputs: Floats, scores: int, arm: Ints, arms: int) -> Floats:
        """The last `scores` inputs also enter with a slope of their own for each later arm."""
        later = (arm[:, None] == np.arange(1, arms)) - 1 / arms
        slopes = later[:, :, None] * inputs[:, None, inputs.shape[1] - scores :]
        slopes = slopes.reshape(len(arm), (arms - 1) * scores)
        return np.hstack([np.ones((len(arm), 1)), inputs, later, slopes])

    def predict(self, x: Floats, score: Floats, measure: Measure, arms: int) -> Floats:
        """Estimate, low and high (the last axis) for each patient and arm, in the value's units."""
        inputs = self.inputs(x, score, self.columns, self.curved, self.uses_score)
        inputs = np.clip(inputs, self.low, self.high)
        bounds = []
        for arm in range(arms):
            design = self.design(
                inputs, score.shape[1] * self.uses_score, np.full(len(x), arm), arms
            )
            error = np.sqrt(np.maximum(np.sum(design @ self.covariance * design, axis=1), 0))
            bounds.append((design @ self.coef)[:, None] + np.outer(error, [0, -_Z_95, _Z_95]))
        values = measure.scale * measure.family.mean(np.stack(bounds, axis=1))
        return np.clip(values, *measure.limits)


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
    refits: tuple[Refit, ...]
    expected: ExpectedOutcomes
    typicality: Typicality


@dataclass(eq=False)
class Deferred:
    """Advice models, or the way to make them when they are first needed: that costs many fits."""

    source: AdviceModels | Callable[[Monitor], AdviceModels]

    def __call__(self, monitor: Monitor = SILENT) -> AdviceModels:
        if not isinstance(self.source, AdviceModels):
            self.source = self.source(monitor)
        return self.source
