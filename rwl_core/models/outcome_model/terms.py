"""Which terms the model considers, and their prior probabilities.

Quick screens decide which terms are worth building. Each prior still counts every term of its
kind, built or not, so that being screened in earns a term nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.models.outcome_model.shapes import Shapes
from rwl_core.models.surface import Table

SHARES = {
    "line": 0.35,
    "bowl": 0.06,
    "curve": 0.06,
    "step": 0.15,
    "product": 0.07,
    "corner": 0.07,
    "surface": 0.06,
    "risk": 0.2,
}
# The screens assume a term whose variance is this share of the noise's.
_SCREEN_SIZE = 0.1
_MOST_SCREENED = 50_000


@dataclass(frozen=True, eq=False)
class Basis:
    """Columns in one covariate or two: the products of `values` at each one's knots.

    Each column is a term with this `prior`, or else they make one `together`. A term's variance is
    near 1.
    """

    kind: str
    along: Sequence[Shapes]
    values: Sequence[Floats]
    prior: float
    together: bool = False

    @property
    def width(self) -> int:
        return int(self.values[0].shape[1])

    def columns(self, rows: slice) -> Floats:
        first = self.along[0].at(self.values[0], rows)
        return first if len(self.along) == 1 else first * self.along[1].at(self.values[1], rows)

    def table(self, coef: Floats) -> Table:
        """`coef` is columns × outputs."""
        cells = self.values[0] if len(self.along) == 1 else self.values[0][:, None] * self.values[1]
        return Table(tuple(shapes.axis for shapes in self.along), cells @ coef)

    def only(self, columns: np.ndarray) -> "Basis":
        return replace(self, values=[values[:, columns] for values in self.values])


def _log_factor(norms: Floats, products: Floats, variance: float) -> Floats:
    """A rough log Bayes factor for a column with this sum of squares and product with a signal."""
    strength = _SCREEN_SIZE * norms
    explained = _SCREEN_SIZE * products**2 / max(variance, 1e-300) / (1 + strength)
    return (explained - np.log1p(strength)) / 2


def screen(shapes: Shapes, values: Floats, signal: Floats) -> Floats:
    centred = values - shapes.mass @ values
    norms = len(signal) * shapes.mass @ centred**2
    return _log_factor(norms, shapes.sums(signal) @ centred, signal.var())


def additive_terms(axes: Sequence[Shapes], covariates: int) -> Iterator[Basis]:
    """A line and a curve along each of these, which are among so many `covariates`."""
    for one in axes:
        yield Basis("line", [one], [one.lines], SHARES["line"] / covariates / one.lines.shape[1])
        if one.curves.shape[1] > 1:
            yield Basis("curve", [one], [one.curves], SHARES["curve"] / covariates, together=True)
        if one.is_ordered:
            square = one.lines**2 - 1
            bowl = square / np.sqrt(one.mass @ square**2 + 1e-12)
            yield Basis("bowl", [one], [bowl], SHARES["bowl"] / covariates)


def further_terms(
    axes: Sequence[Shapes], covariates: int, signal: Floats, error: Floats, thorough: bool
) -> Iterator[Basis]:
    """Steps and two-covariate terms. `error` is what the additive terms left of `signal`."""
    alone = np.array([screen(one, one.curves, signal).sum() for one in axes])
    order = np.argsort(-alone, kind="stable")[:40]
    axes, alone = [axes[k] for k in order], alone[order]
    ordered = [one for one in axes if one.is_ordered and one.steps.size]
    if found := [screen(one, 2 * one.steps, signal) for one in ordered]:
        least = np.sort(np.concatenate(found))[-50 if thorough else -20 :][0]
        for one, factors in zip(ordered, found, strict=True):
            if (factors >= least).any():
                steps = 2 * (one.steps - one.mass @ one.steps)[:, factors >= least]
                yield Basis("step", [one], [steps], SHARES["step"] / covariates / len(factors))
    pairs = covariates * (covariates - 1) / 2
    for rank, pair in enumerate(_promising_pairs(axes, alone, error)[: 12 if thorough else 8]):
        both = [axes[k].coarse for k in pair]
        if (width := both[0].lines.shape[1] * both[1].lines.shape[1]) <= 12:
            products = _outer(both[0].lines, both[1].lines)
            yield Basis("product", both, products, SHARES["product"] / pairs / width)
        if len(both[0].mass) * len(both[1].mass) > 400:
            continue
        if rank < (4 if thorough else 2):
            padded = (np.column_stack([one.mass**0, one.curves[:, :4]]) for one in both)
            surface = [values[:, 1:] / 3**0.25 for values in _outer(*padded)]
            yield Basis("surface", both, surface, SHARES["surface"] / pairs, together=True)
        if thorough and rank < 3 and all(one.steps.size for one in both):
            yield _corners(both, signal, SHARES["corner"] / pairs)


def _outer(first: Floats, second: Floats) -> list[Floats]:
    """Two sets of columns, repeated so that their products are every pair's."""
    return [np.repeat(first, second.shape[1], axis=1), np.tile(second, first.shape[1])]


def _corners(both: Sequence[Shapes], signal: Floats, prior: float) -> Basis:
    sides = [np.sqrt(2) * np.hstack([one.steps, 1 - one.steps]) for one in both]
    rows = slice(None, None, 1 + len(signal) // _MOST_SCREENED)
    first, second = (one.at(values, rows) for one, values in zip(both, sides, strict=True))
    signal = signal[rows] - signal[rows].mean()
    norms = (first**2).T @ second**2 - (first.T @ second) ** 2 / len(signal)
    factors = _log_factor(np.maximum(norms, 0), first.T * signal @ second, signal.var()).ravel()
    every = Basis("corner", both, _outer(*sides), prior / len(factors))
    return every.only(np.argsort(-factors, kind="stable")[:16])


def _promising_pairs(axes: Sequence[Shapes], alone: Floats, error: Floats) -> list[tuple[int, int]]:
    """Pairs of the best single covariates, and those that a screen of all products favours.

    The second kind finds a pure interaction, which shows in neither covariate alone.
    """
    if len(axes) < 2:
        return []
    rows = slice(None, None, 1 + len(error) // _MOST_SCREENED)
    leading = [one.at(one.curves[:, :3], rows) for one in axes]
    basis, error = np.hstack(leading), error[rows]
    starts = np.cumsum([0, *(curves.shape[1] for curves in leading[:-1])])
    squares = basis**2
    factors = _log_factor(squares.T @ squares, basis.T * error @ basis, error.var())
    joint = np.add.reduceat(np.add.reduceat(factors, starts, axis=0), starts, axis=1)
    credit = np.maximum(alone, 0) / 2
    every = list(combinations(range(len(axes)), 2))
    pure = sorted(every, key=lambda pair: -joint[pair])
    mixed = sorted(every, key=lambda pair: -(joint[pair] + credit[pair[0]] + credit[pair[1]]))
    best = list(combinations(range(min(3, len(axes))), 2))
    alternating = (pair for both in zip(pure, mixed, strict=True) for pair in both)
    return list(dict.fromkeys([best[0], mixed[0], pure[0], *best, *alternating]))
