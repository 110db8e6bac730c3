"""Points scores: a few yes/no questions with small whole weights, and one threshold.

With answers qᵢⱼ ∈ {0, 1} and benefits gᵢ, a score earns Σᵢ gᵢ·[Σⱼ wⱼ·qᵢⱼ ≥ t]. Its questions start
from a forward least-squares selection. Then each in turn is swapped for the best of all others,
and every small set of weights is tried, until nothing improves. That is a local search.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from rwl_core.arrays import Floats, Ints

MOST_POINTS = 3


@dataclass(frozen=True)
class Score:
    """A patient is treated if the `weights` of the `questions` with a yes reach the `threshold`."""

    questions: tuple[int, ...]
    weights: tuple[int, ...]
    threshold: int
    value: float


@cache
def _weightings(items: int) -> Ints:
    """Return every set of weights from 0 to `MOST_POINTS`, with the fewest and smallest first."""
    every = product(range(MOST_POINTS + 1), repeat=items)
    return np.array(sorted(every, key=lambda own: (np.count_nonzero(own), sum(own))), dtype=int)


@dataclass(frozen=True, eq=False)
class PointsSearch:
    """`answers` are patients × questions. An item must earn more than its `price`.

    The `spending` of those who are treated must add up to a sum within the `limits`.
    """

    answers: Floats
    benefit: Floats
    spending: Floats
    limits: tuple[float, float]
    price: float

    def path(self, most: int) -> list[Score]:
        """Return the best score that was found with at most 0, 1, … items."""
        scores = [self._weighed([], [])]
        for questions, signs in self._selections(most):
            score = self._weighed(questions, signs)
            scores.append(max(scores[-1], self._polished(score, len(questions)), key=self._merit))
        return scores + scores[-1:] * (most + 1 - len(scores))

    def _merit(self, score: Score) -> float:
        return score.value - self.price * len(score.questions)

    def _allowed(self, values: Floats, spent: Floats) -> Floats:
        return np.where((self.limits[0] <= spent) & (spent <= self.limits[1]), values, -np.inf)

    def _selections(self, most: int) -> list[tuple[list[int], list[int]]]:
        """Return the first 1, 2, … questions that best fit the benefit, with their signs."""
        centred = self.answers - self.answers.mean(axis=0)
        rest, chosen, selections = centred.copy(), list[int](), []
        while len(chosen) < most and (sizes := np.sum(rest**2, axis=0)).max(initial=0) > 0.1:
            chosen.append(int(np.argmax((self.benefit @ rest) ** 2 / np.maximum(sizes, 0.1))))
            latest = rest[:, chosen[-1]]
            rest = rest - np.outer(latest, latest @ rest / max(sizes[chosen[-1]], 0.1))
            slopes = np.linalg.lstsq(centred[:, chosen], self.benefit)[0]
            selections.append((chosen.copy(), np.where(slopes < 0, -1, 1).tolist()))
        return selections

    def _weighed(self, questions: list[int], signs: list[int]) -> Score:
        """Return the best score on these questions, from every set of weights with these signs."""
        count, weightings = len(questions), _weightings(len(questions)) * np.array(signs, int)
        kind = (self.answers[:, questions] @ 2 ** np.arange(count)).astype(int)
        totals = weightings @ (np.arange(2**count) >> np.arange(count)[:, None] & 1)
        low, span = totals.min(), np.ptp(totals) + 2
        cells = (totals - low + span * np.arange(len(totals))[:, None]).ravel()

        def at_least(amounts: Floats) -> Floats:
            by_kind = np.tile(np.bincount(kind, amounts, 2**count), len(totals))
            return _tails(np.bincount(cells, by_kind, span * len(totals)).reshape(-1, span).T).T

        values = self._allowed(at_least(self.benefit), at_least(self.spending))
        merits = values - self.price * np.count_nonzero(weightings, axis=1)[:, None]
        # Weights that earn nearly as much are kept if they are smaller.
        row = int(np.argmax(merits.max(axis=1) >= merits.max() - self.price / 10))
        threshold, kept = int(values[row].argmax()), np.flatnonzero(weightings[row])
        weights = tuple(weightings[row, kept].tolist())
        value = float(values[row, threshold])
        return Score(tuple(questions[k] for k in kept), weights, int(low + threshold), value)

    def _polished(self, score: Score, most: int) -> Score:
        """Return the score after every swap or addition of one item that improves it."""
        while True:
            items = list(zip(score.questions, score.weights, strict=True))
            places = range(len(items) + (len(items) < most))
            tried = (self._with_best_item(items[:k] + items[k + 1 :]) for k in places)
            questions, weights = zip(*max(tried, key=lambda pair: pair[0])[1], strict=True)
            better = self._weighed(list(questions), np.sign(weights).tolist())
            if self._merit(better) <= self._merit(score) + self.price / 10:
                return score
            score = better

    def _with_best_item(self, items: list[tuple[int, int]]) -> tuple[float, list[tuple[int, int]]]:
        """Return the items with the best further one, after the merit that they then have."""
        taken = [question for question, _ in items]
        totals = (self.answers[:, taken] @ [weight for _, weight in items]).astype(int)
        totals += 2 * MOST_POINTS - totals.min()  # room to move either way
        at_total = totals == np.arange(totals.max() + 2 * MOST_POINTS + 2)[:, None]
        thresholds = np.arange(MOST_POINTS, len(at_total) - MOST_POINTS)
        weights = np.delete(np.arange(-MOST_POINTS, MOST_POINTS + 1), MOST_POINTS)

        def at_least(amounts: Floats) -> Floats:
            """Return the sums over the treated, as weights × thresholds × questions."""
            yes = _tails((at_total * amounts) @ self.answers)
            no = _tails(at_total @ amounts)[:, None] - yes
            return no[thresholds] + yes[thresholds - weights[:, None]]

        values = self._allowed(at_least(self.benefit), at_least(self.spending))
        values[..., taken] = -np.inf
        weight, _, question = np.unravel_index(values.argmax(), values.shape)
        added = int(question), int(weights[weight])
        return float(values.max()) - self.price * len(items), [*items, added]


def _tails(sums: Floats | Ints) -> Floats:
    """Return, for each row, the sum of that row and all later ones."""
    return np.cumsum(sums[::-1], axis=0, dtype=float)[::-1]
