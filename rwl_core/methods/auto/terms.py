"""Which terms the pilot considers, and their prior probabilities.

Quick screens decide which terms are worth building. Each prior still counts every term of its
kind, built or not, so that being screened in earns a term nothing.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.methods.auto.shapes import Axis, Family

_SHARES = {"line": 0.4, "curve": 0.15, "step": 0.15, "product": 0.1, "corner": 0.1, "surface": 0.1}
_RISK_SHARE = 0.05
_MOST_SINGLE = 50
# The screens assume a term whose variance is this share of the noise's.
_SCREEN_SIZE = 0.1


def screen(basis: Floats, signal: Floats) -> float:
    """A rough log Bayes factor for a term on these columns, as if they were orthogonal."""
    return float(_log_factor(np.vecdot(basis.T, basis.T), signal @ basis, signal.var()).sum())


def _log_factor(norms: Floats, products: Floats, variance: float) -> Floats:
    strength = _SCREEN_SIZE * norms
    return (
        _SCREEN_SIZE * products**2 / max(variance, 1e-300) / (1 + strength) - np.log1p(strength)
    ) / 2


def additive_terms(axes: Sequence[Axis], covariates: int, signal: Floats) -> list[Family]:
    """A line and a curve along each of the most promising of `covariates` covariates."""
    ranked = sorted(axes, key=lambda axis: -screen(axis.curves, signal))[:_MOST_SINGLE]
    lines = [Family("line", [a], _SHARES["line"] / covariates / a.lines.shape[1]) for a in ranked]
    curves = [
        Family("curve", [a], _SHARES["curve"] / covariates) for a in ranked if a.curves.shape[1] > 1
    ]
    return lines + curves


def risk_terms(risk: Sequence[Axis]) -> list[Family]:
    """An effect that changes with prognosis, as is common in real trials."""
    return [Family(kind, [axis], _RISK_SHARE / 2) for axis in risk for kind in ("line", "curve")]


def further_terms(
    axes: Sequence[Axis], covariates: int, signal: Floats, error: Floats, thorough: bool
) -> list[Family]:
    """Steps and two-covariate terms. `error` is what the additive terms left of `signal`."""
    alone = np.array([screen(axis.curves, signal) for axis in axes])
    order = np.argsort(-alone, kind="stable")
    axes, alone = [axes[k] for k in order], alone[order]
    families = []
    for axis in axes[: 6 if thorough else 4]:
        cuts = axis.cuts(23 if thorough else 11)
        if axis.is_ordered and len(cuts):
            families.append(
                Family("step", [axis], _SHARES["step"] / covariates / len(cuts), [cuts])
            )
    pairs = covariates * (covariates - 1) / 2
    for rank, (one, other) in enumerate(_promising_pairs(axes, alone, error)):
        pair = [axes[one], axes[other]]
        width = pair[0].lines.shape[1] * pair[1].lines.shape[1]
        if width <= 12:
            families.append(Family("product", pair, _SHARES["product"] / pairs / width))
        if rank < (6 if thorough else 3):
            families.append(Family("surface", pair, _SHARES["surface"] / pairs))
        if thorough and rank < 2 and width == 1:
            both = [axis.cuts(9) for axis in pair]
            if corners := 4 * len(both[0]) * len(both[1]):
                families.append(Family("corner", pair, _SHARES["corner"] / pairs / corners, both))
    return families


def _promising_pairs(axes: Sequence[Axis], alone: Floats, error: Floats) -> list[tuple[int, int]]:
    """Pairs of the best single covariates, and those that a screen of all products favours.

    The second kind finds a pure interaction, which shows in neither covariate alone.
    """
    if len(axes) < 2:
        return []
    leading = [axis.curves[:, :3] for axis in axes]
    basis = np.hstack(leading)
    starts = np.cumsum([0, *(curves.shape[1] for curves in leading[:-1])])
    squares = basis**2
    factors = _log_factor(squares.T @ squares, basis.T @ (basis * error[:, None]), error.var())
    joint = np.add.reduceat(np.add.reduceat(factors, starts, axis=0), starts, axis=1)
    credit = np.maximum(alone, 0) / 2
    every = list(combinations(range(len(axes)), 2))
    pure = sorted(every, key=lambda pair: -joint[pair])
    mixed = sorted(every, key=lambda pair: -(joint[pair] + credit[pair[0]] + credit[pair[1]]))
    best = list(combinations(range(min(3, len(axes))), 2))
    first = [best[0], mixed[0], pure[0], *best, *pure[:3], *mixed[:3]]
    return list(dict.fromkeys([*first, *pure[:20], *mixed[:20]]))
