"""Which terms the model considers, and their prior probabilities.

Quick screens decide which terms are worth building. Each prior still counts every term of its
kind, built or not, so that being screened in earns a term nothing.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import comb

from rwl_core.arrays import Floats
from rwl_core.models.outcome_model.shapes import Shapes
from rwl_core.models.surface import Table

SHARES = {
    "line": 0.47,
    "bowl": 0.04,
    "curve": 0.04,
    "step": 0.12,
    "product": 0.05,
    "corner": 0.11,
    "surface": 0.03,
    "risk": 0.14,
}
# The screens assume a term that would be about this many squared standard errors from 0.
_SCREEN_SIZE = 20
_MOST_SCREENED = 50_000
_LEAST_ODDS = np.log(0.005)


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


def _log_factor(norms: Floats, products: Floats, signal: Floats) -> Floats:
    """A rough log Bayes factor for a column with this sum of squares and product with a signal."""
    size = _SCREEN_SIZE / len(signal)
    strength = size * norms
    explained = size * products**2 / max(signal.var(), 1e-300) / (1 + strength)
    return (explained - np.log1p(strength)) / 2


def screen(shapes: Shapes, values: Floats, signal: Floats) -> Floats:
    centred = values - shapes.mass @ values
    norms = len(signal) * shapes.mass @ centred**2
    return _log_factor(norms, shapes.sums(signal) @ centred, signal)


def _weight(shapes: Shapes) -> float:
    """How many covariates this one counts as: a category has more ways to matter than a flag."""
    return float(np.sqrt(max(shapes.lines.shape[1] - 1, 1)))


def additive_terms(axes: Sequence[Shapes], covariates: int) -> Iterator[Basis]:
    """A line and a curve along each of these, which are among so many `covariates`."""
    total = covariates + sum(_weight(shapes) - 1 for shapes in axes)
    for shapes in axes:
        along, levels = [shapes], shapes.lines.shape[1]
        share = _weight(shapes) / total
        line, curve = SHARES["line"] * share, SHARES["curve"] * share
        if not shapes.is_ordered:  # it has no bowl and no step, and keeps their shares
            curve += (SHARES["bowl"] + SHARES["step"]) * share
            line = line + curve if levels == 1 else line / 2
        if shapes.natural is not None:
            line /= 2
            yield Basis("natural", along, [shapes.natural], line)
        yield Basis("line", along, [shapes.lines], line / levels)
        if shapes.curves.shape[1] > 1:
            # Each of many levels needs room to differ, which one curve's variance would not give.
            yield Basis("curve", along, [shapes.curves * levels**0.25], curve, together=True)
        if shapes.is_ordered:
            square = shapes.lines**2 - 1
            bowl = square / np.sqrt(shapes.mass @ square**2 + 1e-12)
            yield Basis("bowl", along, [bowl], SHARES["bowl"] * share)


def further_terms(
    axes: Sequence[Shapes], covariates: int, signal: Floats, error: Floats, thorough: bool
) -> Iterator[Basis]:
    """Steps, splits and two-covariate terms. `error` is what the first fit left of `signal`."""
    alone = np.array([screen(shapes, shapes.curves, signal).sum() for shapes in axes])
    order = np.argsort(-alone, kind="stable")[:40]
    axes, alone = [axes[k] for k in order], alone[order]
    ordered = [shapes for shapes in axes if shapes.is_ordered and shapes.steps.size]
    if screened := [screen(shapes, 2 * shapes.steps, signal) for shapes in ordered]:
        least = np.sort(np.concatenate(screened))[-50 if thorough else -20 :][0]
        for shapes, factors in zip(ordered, screened, strict=True):
            if (factors >= least).any():
                steps = 2 * (shapes.steps - shapes.mass @ shapes.steps)[:, factors >= least]
                yield Basis("step", [shapes], [steps], SHARES["step"] / covariates / len(factors))
    total = covariates + sum(_weight(shapes) - 1 for shapes in axes)
    for shapes in axes[:10]:
        yield from _splits(shapes, signal, SHARES["line"] / 2 * _weight(shapes) / total)
    pairs = covariates * (covariates - 1) / 2
    for rank, pair in enumerate(_promising_pairs(axes, alone, error)[: 12 if thorough else 8]):
        both = [axes[k].coarse for k in pair]
        if (width := both[0].lines.shape[1] * both[1].lines.shape[1]) <= 12:
            products = _outer(both[0].lines, both[1].lines)
            yield Basis("product", both, products, SHARES["product"] / pairs / width)
        if len(both[0].mass) * len(both[1].mass) > 400:
            continue
        if rank < (4 if thorough else 2):
            padded = (np.column_stack([shapes.mass**0, shapes.curves[:, :4]]) for shapes in both)
            surface = [values[:, 1:] / 3**0.25 for values in _outer(*padded)]
            yield Basis("surface", both, surface, SHARES["surface"] / pairs, together=True)
        if thorough and rank < 3 and all(shapes.steps.size for shapes in both):
            yield _corners(both, signal, SHARES["corner"] / pairs)


def promising(terms: Iterable[Basis], signal: Floats, error: Floats) -> Iterator[Basis]:
    """Yield the terms that have some chance, where many arms' terms would make the fit slow.

    A term in two covariates is judged by the `error` that the single ones have left.
    """
    rows = slice(None, None, 1 + len(signal) // _MOST_SCREENED)
    for term in terms:
        columns, own = term.columns(rows), (signal if len(term.along) == 1 else error)[rows]
        columns = columns - columns.mean(axis=0)
        factors = _log_factor(np.sum(columns**2, axis=0), own @ columns, own)
        kept = (factors.sum() if term.together else factors) + np.log(term.prior) > _LEAST_ODDS
        if kept.any():
            yield term if term.together else term.only(kept)


def _splits(shapes: Shapes, signal: Floats, share: float) -> Iterator[Basis]:
    """The likeliest ways to put a category's levels in two groups, each of two or more."""
    if shapes.lines.shape[1] < 4:
        return
    seen = np.flatnonzero(shapes.mass > 0)
    order = seen[np.argsort(shapes.sums(signal - signal.mean())[seen] / shapes.mass[seen] ** 0.5)]
    sizes, knots = np.arange(2, len(seen) - 1), np.arange(len(shapes.mass))
    sides = 2.0 * np.transpose([np.isin(knots, order[:size]) for size in sizes])
    priors = 2 * share / len(sizes) / comb(len(seen), sizes)
    for best in np.argsort(-screen(shapes, sides, signal) - np.log(priors))[:3]:
        yield Basis("split", [shapes], [(sides - shapes.mass @ sides)[:, [best]]], priors[best])


def _outer(first: Floats, second: Floats) -> list[Floats]:
    """Two sets of columns, repeated so that their products are every pair's."""
    return [np.repeat(first, second.shape[1], axis=1), np.tile(second, first.shape[1])]


def _corners(both: Sequence[Shapes], signal: Floats, prior: float) -> Basis:
    sides = [np.sqrt(2) * np.hstack([shapes.steps, 1 - shapes.steps]) for shapes in both]
    rows = slice(None, None, 1 + len(signal) // _MOST_SCREENED)
    first, second = (shapes.at(values, rows) for shapes, values in zip(both, sides, strict=True))
    signal = signal[rows] - signal[rows].mean()
    norms = (first**2).T @ second**2 - (first.T @ second) ** 2 / len(signal)
    factors = _log_factor(np.maximum(norms, 0), first.T * signal @ second, signal).ravel()
    every = Basis("corner", both, _outer(*sides), prior / len(factors))
    return every.only(np.argsort(-factors, kind="stable")[:16])


def _promising_pairs(axes: Sequence[Shapes], alone: Floats, error: Floats) -> list[tuple[int, int]]:
    """Pairs of the best single covariates, and those that a screen of all products favours.

    The second kind finds a pure interaction, which shows in neither covariate alone.
    """
    if len(axes) < 2:
        return []
    rows = slice(None, None, 1 + len(error) // _MOST_SCREENED)
    leading = [shapes.at(shapes.curves[:, :3], rows) for shapes in axes]
    basis, error = np.hstack(leading), error[rows]
    starts = np.cumsum([0, *(curves.shape[1] for curves in leading[:-1])])
    squares = basis**2
    factors = _log_factor(squares.T @ squares, basis.T * error @ basis, error)
    joint = np.add.reduceat(np.add.reduceat(factors, starts, axis=0), starts, axis=1)
    every = list(combinations(range(len(axes)), 2))
    pure = sorted(every, key=lambda pair: -joint[pair])
    mixed = sorted(every, key=lambda pair: -(joint[pair] + alone[pair[0]] + alone[pair[1]]))
    best = list(combinations(range(min(3, len(axes))), 2))
    alternating = (pair for both in zip(pure, mixed, strict=True) for pair in both)
    return list(dict.fromkeys([best[0], mixed[0], pure[0], *best, *alternating]))
