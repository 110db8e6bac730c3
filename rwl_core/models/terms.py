"""Curves, steps and products that a regression needs beyond the columns that it has.

Doubly robust estimates are biased by the product of two models' errors. If prognosis is curved and
both models are straight, that product is large.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.models.regression import Exposure, Family, regress

_MOST_COLUMNS, _MOST_BENT, _MOST_TERMS, _MOST_PATIENTS = 60, 8, 8, 20_000
_KNOTS = (-0.8, 0.0, 0.8)

#: A shape, and the two standardised columns or the column and knot that it takes.
Term = tuple[str, int, float]


@dataclass(frozen=True, eq=False)
class ExtraTerms:
    centre: Floats
    spread: Floats
    chosen: Sequence[Term] = ()

    def __call__(self, x: Floats) -> Floats:
        z = np.clip((x - self.centre) / self.spread, -4, 4)
        return np.array([_column(z, *term) for term in self.chosen]).reshape(-1, len(x)).T


def _column(z: Floats, shape: str, first: int, other: float) -> Floats:
    if shape == "product":
        return z[:, first] * z[:, int(other)]
    if shape == "step":
        return (z[:, first] > other).astype(float)
    return np.abs(z[:, first] - other) if shape == "bend" else z[:, first]


def choose_terms(
    family: Family, given: Floats, x: Floats, y: Floats, exposure: Exposure, weights: Floats
) -> ExtraTerms:
    """Add terms in x to a regression on `given`, one at a time, while a score test demands it."""
    centre, spread = x.mean(axis=0), np.maximum(x.std(axis=0), 1e-150)
    if x.shape[1] == 0 or family.information(y) < 10 or given.shape[1] > len(y) / 3:
        return ExtraTerms(centre, spread)
    linear = regress(family, given, y, exposure, weights, shrink=True).linear
    time, mean = exposure(linear), family.mean(linear)
    rows = slice(None, None, 1 + len(y) // _MOST_PATIENTS)
    root = np.sqrt(weights * time * family.variance(mean) + 1e-300)[rows]
    left = (weights * (y - time * mean))[rows] / root * (root > 1e-100)
    basis = np.linalg.qr(np.column_stack([root, given[rows] * root[:, None]]))[0]
    left -= basis @ (basis.T @ left)

    def candidates(terms: Sequence[Term]) -> Floats:
        columns = ExtraTerms(centre, spread, terms)(x[rows]) * root[:, None]
        whole = np.linalg.norm(columns, axis=0)
        return (columns - basis @ (basis.T @ columns)) / np.maximum(whole, 1e-150)

    def strength(columns: Floats) -> Floats:
        """Return each score statistic, by the larger of the model and sandwich variances."""
        squares = columns**2
        size = squares.sum(axis=0)
        variance = np.maximum(size * np.mean(left**2), 0.5 * left**2 @ squares)
        return np.where(size > 1e-8, (left @ columns) ** 2 / np.maximum(variance, 1e-300), 0)

    every = range(x.shape[1])
    lines, squares = ([(shape, j, j) for j in every] for shape in ("line", "product"))
    order = np.argsort(-(strength(candidates(lines)) + strength(candidates(squares))))
    prognostic = np.argsort(-np.abs((linear - linear.mean()) @ x / spread))
    leading = list(dict.fromkeys([*order[:_MOST_BENT].tolist(), *prognostic[:_MOST_BENT].tolist()]))
    listed: list[Term] = [terms[j] for terms in (lines, squares) for j in order[:_MOST_COLUMNS]]
    listed += [(shape, j, knot) for shape in ("bend", "step") for j in leading for knot in _KNOTS]
    listed += [("product", j, k) for j, k in combinations(leading, 2)]
    # About one term in twenty fits would pass these by chance, and a line somewhat more often.
    hurdle = [2 + 2 * np.log(len(every) if term[0] == "line" else len(listed)) for term in listed]
    columns = candidates(listed)
    chosen: list[Term] = []
    while len(chosen) < _MOST_TERMS and (margin := strength(columns) - hurdle).max() > 0:
        chosen.append(listed[margin.argmax()])
        direction = columns[:, margin.argmax()] / np.linalg.norm(columns[:, margin.argmax()])
        left -= direction * (direction @ left)
        columns -= np.outer(direction, direction @ columns)
    return ExtraTerms(centre, spread, chosen)
