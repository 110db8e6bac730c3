"""The yes/no questions that a bedside rule may ask: a level, a gap, or a round cut point."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.rules.scorers import Test
from rwl_core.trial.encoding import NUMBER, Encoding

# A number has a cut point in each of this many stretches, which hold equal shares of the patients.
_STRETCHES = 24
# The search's memory grows with the square of the number of questions.
_MOST_QUESTIONS = 640


def roundest(low: float, high: float, near: float) -> float:
    """Return the roundest number above `low` and at most `high`, and of several the nearest."""
    top = math.ceil(math.log10(max(abs(low), abs(high))))
    for step in (size * 10.0**power for power in range(top, top - 11, -1) for size in (1, 0.5)):
        nearest = round(near / step)
        for multiple in (nearest, nearest + 1, nearest - 1):
            if low < (cut := float(f"{multiple * step:.12g}")) <= high:
                return cut
    return high


def cut_points(values: Floats) -> list[float]:
    """Return round cut points that are spread through the known values."""
    edges = np.unique(known := values[~np.isnan(values)])
    if len(edges) > _STRETCHES + 1:
        shares = np.linspace(0.02, 0.98, _STRETCHES + 1)
        edges = np.unique(np.quantile(known, shares, method="lower"))
    return [roundest(low, high, (low + high) / 2) for low, high in pairwise(edges.tolist())]


def least_leaf(patients: float) -> int:
    """Return the fewest patients that an answer may rest on: a twentieth, within bounds."""
    return int(np.clip(patients / 20, min(20, max(patients / 4, 5)), 200))


def strengths(answers: Mask, rewards: Floats) -> Floats:
    """Return how much of the variation in the arms' differences each question explains alone."""
    contrasts = rewards - rewards.mean(axis=1, keepdims=True)
    sums, yes = (contrasts - contrasts.mean(axis=0)).T @ answers, answers.sum(axis=0)
    return np.sum(sums**2, axis=0) / np.maximum(yes * (len(answers) - yes), 1)


@dataclass(frozen=True, eq=False)
class Questions:
    """Each question's test of the encoded columns, its covariate, and the patients' answers."""

    tests: list[Test]
    covariate: Ints
    answers: Mask

    @classmethod
    def of(cls, encoding: Encoding, raw: Floats, rewards: Floats, choosing: Mask) -> "Questions":
        """Return those that divide the patients who are `choosing`, or the most promising."""
        x, least = encoding.transform(raw), least_leaf(choosing.sum())
        tests, strength = [], np.zeros(len(encoding.covariates))
        for column, (source, level) in enumerate(zip(encoding.source, encoding.level, strict=True)):
            cuts = np.array(cut_points(raw[choosing, source]) if level == NUMBER else [0.5])
            cuts = (cuts - encoding.centre[column]) / encoding.spread[column]
            answers = x[choosing, column, None] >= cuts
            usable = np.minimum(answers.sum(axis=0), np.sum(~answers, axis=0)) >= least
            tests += [Test(column, cut) for cut in cuts[usable].tolist()]
            own = strengths(answers[:, usable], rewards[choosing])
            strength[source] = own.max(initial=strength[source])
        covariate = encoding.source[[test.column for test in tests]]
        kept = np.sort(np.argsort(-strength[covariate], kind="stable")[:_MOST_QUESTIONS])
        tests = [tests[k] for k in kept]
        answers = np.array([test.holds(x) for test in tests], dtype=bool).reshape(-1, len(x)).T
        return cls(tests, covariate[kept], answers)

    def take(self, patients: Mask) -> "Questions":
        return replace(self, answers=self.answers[patients])

    def test(self, question: int, answer: bool) -> Test:
        return replace(self.tests[question], yes=answer)

    def on_leading(self, count: int, rewards: Floats, first: list[int]) -> Mask:
        """Return the questions on a few covariates: those of the `first`, then the strongest."""
        order = [*first, *np.argsort(-strengths(self.answers, rewards), kind="stable")]
        return np.isin(self.covariate, list(dict.fromkeys(self.covariate[order].tolist()))[:count])
