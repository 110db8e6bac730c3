"""The d.c. algorithm for  penalty(h) + Σᵢ wᵢ·T(aᵢ·(h(xᵢ) + b)),  wᵢ = r̂ᵢ / (n·πᵢ).

Since T(u) = 2 − T(−u), a negative weight equals a positive one on the other arm, less a
constant. With labels yᵢ = aᵢ·sign(wᵢ), costs cᵢ = |wᵢ| and margins mᵢ = yᵢ·f(xᵢ), the paper's
first subproblem is penalty + Σ cᵢ·φ₁(mᵢ), and each later one adds the tangent of −φ₀.

The first is solved in full, by Newton's method. After that, each d.c. step is one Newton step
on the current subproblem, lengthened or shortened so that the true objective falls.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.solver import loss
from rwl_core.solver.spaces import Model, Space

#: The largest move of any patient's score in a Newton step at which the algorithm has converged.
EXACT, ROUGH = 1e-7, 2e-2
_MOST_STEPS = 1000
# A step is also the last if it gains less than this × tolerance² of the total cost.
_STALLED = 0.01


@dataclass(frozen=True, eq=False)
class Point:
    coef: Floats
    intercept: float


@dataclass(frozen=True, eq=False)
class Solution:
    """The objective after each d.c. step, with every step's point if they were kept."""

    point: Point
    objectives: tuple[float, ...]
    converged: bool
    path: tuple[Point, ...] = ()


def minimise(
    space: Space,
    arm: Floats,
    weights: Floats,
    lams: Sequence[float],
    l1s: Sequence[float] | None = None,
    *,
    tolerance: float = EXACT,
    keep_path: bool = False,
    start: Point | None = None,
    convex_only: bool = False,
) -> list[Solution]:
    """Solve for each λ (and ℓ1 penalty) at once. `arm` is ±1; `weights` are the wᵢ.

    `start` replaces the paper's start; `convex_only` stops after the first subproblem, and
    reports that subproblem's objective.
    """
    batch = _Batch(space, arm, weights, lams, l1s, start)
    if start is None or convex_only:
        descent = batch.descend(loss.convex_part, loss.convex_part_slope, tolerance)
    if convex_only:
        return batch.solutions(descent, 0.0)
    descent = batch.descend(loss.smoothed_ramp, loss.smoothed_ramp_slope, tolerance, keep_path)
    return batch.solutions(descent, 2 * float(weights[weights < 0].sum()))


Loss = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class _Descent:
    objectives: list[list[float]]
    paths: list[list[Point]]
    converged: Mask


class _Batch:
    """Problems on the same patients, stepped together because NumPy's overhead is per call."""

    def __init__(
        self,
        space: Space,
        arm: Floats,
        weights: Floats,
        lams: Sequence[float],
        l1s: Sequence[float] | None,
        start: Point | None,
    ) -> None:
        self.space = space
        self.labels = np.where(weights < 0, -arm, arm)
        self.costs = np.abs(weights)
        self.total, self.stiffness = self.costs.sum(), max(self.costs.max(), 1e-300)
        self.pulls = self.labels * self.costs
        self.lam = np.array(lams, dtype=float)
        self.l1 = np.zeros(len(lams)) if l1s is None else np.array(l1s, dtype=float)
        self.sparse = bool(self.l1.any())
        self.coef = np.zeros((len(lams), space.dimension))
        self.intercept = np.zeros(len(lams))
        if start is not None:
            self.coef[:], self.intercept[:] = start.coef, start.intercept
        self.h = space.evaluate(self.coef)

    def descend(
        self, loss: Loss, slope: Loss, tolerance: float, keep_path: bool = False
    ) -> _Descent:
        rows = np.arange(len(self.lam))
        margin = self.labels * (self.h + self.intercept[:, None])
        value = self.lam / 2 * self.space.inner(self.coef, self.coef, self.h)
        value += loss(margin) @ self.costs + self.l1 * np.abs(self.coef).sum(axis=1)
        descent = _Descent(
            [[first] for first in value.tolist()],
            [[self._point(row)] if keep_path else [] for row in range(len(rows))],
            np.zeros(len(rows), dtype=bool),
        )
        for _ in range(_MOST_STEPS):
            lower, settled = self._step(rows, value, loss, slope, tolerance)
            for row, before, after in zip(
                rows.tolist(), value.tolist(), lower.tolist(), strict=True
            ):
                if after < before:
                    descent.objectives[row].append(after)
                    if keep_path:
                        descent.paths[row].append(self._point(row))
            descent.converged[rows[settled]] = True
            rows, value = rows[~settled], lower[~settled]
            if len(rows) == 0:
                break
        return descent

    def _step(
        self, rows: Ints, value: Floats, loss: Loss, slope: Loss, tolerance: float
    ) -> tuple[Floats, Mask]:
        """Move these problems one step; return their objectives, and which have settled."""
        coef, h, lam, l1 = self.coef[rows], self.h[rows], self.lam[rows], self.l1[rows]
        margin = self.labels * (h + self.intercept[rows, None])
        curvature = 2 * self.costs * ((margin >= 0) & (margin < 1))
        stiffness = np.where(curvature.any(axis=1), 0.0, self.stiffness)
        gradient = slope(margin) * self.pulls
        step, shift = self.space.newton_step(Model(coef, lam, l1, gradient, curvature, stiffness))
        step_h = self.space.evaluate(step)
        move = self.labels * (step_h + shift[:, None])
        # Along the step the ridge penalty is a parabola in the step's length t.
        constant = lam / 2 * self.space.inner(coef, coef, h)
        linear = lam * self.space.inner(step, coef, h)
        quadratic = lam / 2 * self.space.inner(step, step, step_h)

        def objective(t: Floats) -> Floats:
            total = loss(margin + t[:, None] * move) @ self.costs
            # With a singular kernel, rounding can take it below 0 and draw the search to infinity.
            total += np.maximum(constant + t * (linear + t * quadratic), 0.0)
            if self.sparse:
                total += l1 * np.abs(coef + t[:, None] * step).sum(axis=1)
            return total

        small = np.abs(move).max(axis=1) < tolerance
        length, lower = _search(objective, value, small)
        self.coef[rows] = coef + length[:, None] * step
        self.h[rows] = h + length[:, None] * step_h
        self.intercept[rows] += length * shift
        stalled = value - lower < _STALLED * tolerance**2 * self.total
        return lower, small | stalled | (length == 0)

    def _point(self, row: int) -> Point:
        return Point(self.coef[row].copy(), float(self.intercept[row]))

    def solutions(self, descent: _Descent, constant: float) -> list[Solution]:
        return [
            Solution(
                self._point(row),
                tuple(value + constant for value in objectives),
                bool(descent.converged[row]),
                (*descent.paths[row][:-1], self._point(row)) if descent.paths[row] else (),
            )
            for row, objectives in enumerate(descent.objectives)
        ]


def _search(
    objective: Callable[[Floats], Floats], current: Floats, small: Mask
) -> tuple[Floats, Floats]:
    """Double each step while its objective falls, or else halve it; 0 if nothing is lower.

    A `small` step is the last, and is taken whole: that leaves the ℓ1 penalty's zeros exact.
    """
    length = np.ones(len(current))
    best = objective(length)
    factor = np.where(best < current, 2.0, 0.5)
    searching = ~small
    for _ in range(40):
        if not searching.any():
            break
        trial = objective(length * factor)
        searching &= (trial < best) | (best >= current)
        length = np.where(searching, length * factor, length)
        best = np.where(searching, trial, best)
    return np.where((best < current) | small, length, 0.0), np.minimum(best, current)
