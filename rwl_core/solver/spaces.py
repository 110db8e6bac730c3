"""The spaces in which a decision function h + b is sought, each with its Newton step.

Every array has a row for each of several problems that share the patients. A step minimises

    penalty(coef + Δcoef) + Σᵢ gᵢ·Δfᵢ + ½ Σᵢ dᵢ·Δfᵢ²,    Δf = evaluate(Δcoef) + Δb,

given the loss's gradient g and curvature d ≥ 0. Where no patient has curvature, b has none
either, and `stiffness` stands in for it.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import scipy  # which loads each of its parts on first use
from scipy.linalg.blas import dtrsv, strsv
from scipy.linalg.lapack import dpotrf, dtrtrs, spotrf

from rwl_core.arrays import Floats, Ints
from rwl_core.lazy import cached_property

_NUDGES = (1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2)
# A kernel is factored in single precision if the condition number is surely below this.
_MOST_CONDITION = 1e6


@dataclass(frozen=True, eq=False)
class Model:
    """The quadratic model of each problem at its current point."""

    coef: Floats
    lam: Floats
    l1: Floats
    gradient: Floats
    curvature: Floats
    stiffness: Floats


class Space(Protocol):
    @property
    def dimension(self) -> int: ...

    def evaluate(self, coef: Floats) -> Floats:
        """Return h at each patient."""

    def inner(self, coef: Floats, other: Floats, other_h: Floats) -> Floats:
        """Return the inner product of two functions, given the second's values too."""

    def newton_step(self, model: Model) -> tuple[Floats, Floats]:
        """Return the step in the coefficients, and the step in the intercept b."""


@dataclass(frozen=True, eq=False)
class FeatureSpace:
    """The functions h(x) = wᵀx of features (n × p), with penalty l1·‖w‖₁ + (λ/2)·‖w‖²."""

    features: Floats
    _grams: dict[tuple[float, float], tuple[Floats, Floats]] = field(default_factory=dict)

    @property
    def dimension(self) -> int:
        return int(self.features.shape[1])

    def evaluate(self, coef: Floats) -> Floats:
        return coef @ self.features.T

    def inner(self, coef: Floats, other: Floats, other_h: Floats) -> Floats:
        return np.vecdot(coef, other)

    def newton_step(self, model: Model) -> tuple[Floats, Floats]:
        # b is eliminated by centring the features on their curvature-weighted mean.
        total = model.curvature.sum(axis=1) + model.stiffness
        pull = model.gradient.sum(axis=1)
        mean = model.curvature @ self.features / total[:, None]
        slope = model.gradient @ self.features - pull[:, None] * mean
        slope += model.lam[:, None] * model.coef
        hessian = self._gram(model)
        hessian -= total[:, None, None] * mean[:, :, None] * mean[:, None, :]
        diagonal = np.einsum("bii->bi", hessian)
        diagonal += model.lam[:, None] + 1e-11 * (np.abs(diagonal) + total[:, None] * mean**2)
        if model.l1.any():
            diagonal += 1e-9 * total[:, None]  # the elastic net allows λ = 0
            step = np.array(list(map(_lasso_step, hessian, slope, model.coef, model.l1)))
        else:
            step = -np.linalg.solve(hessian, slope[:, :, None])[:, :, 0]
        return step, -pull / total - np.vecdot(mean, step)

    def _gram(self, model: Model) -> Floats:
        """Return Σ dᵢxᵢxᵢᵀ for each problem, by updating an earlier sum if few dᵢ have changed."""
        if self.features.size < 10_000:  # small enough that one call beats a call per problem
            weighted = np.ascontiguousarray(self.features.T) * model.curvature[:, None, :]
            return weighted @ self.features
        grams: list[Floats] = []
        for row, curvature in enumerate(model.curvature):
            key = (float(model.lam[row]), float(model.l1[row]))
            nothing = np.zeros_like(curvature), np.zeros((self.dimension,) * 2)
            starts: list[tuple[Floats, Floats]] = [nothing]
            starts += [self._grams[key]] if key in self._grams else []
            starts += [(model.curvature[row - 1], grams[-1])] if grams else []
            before, gram = min(starts, key=lambda start: np.count_nonzero(start[0] != curvature))
            change = curvature - before
            grams.append(gram + self._outer(change) - self._outer(-change))
            self._grams[key] = curvature, grams[-1]
        return np.array(grams)

    def _outer(self, weights: Floats) -> Floats:
        """Return Σ weightᵢ·xᵢxᵢᵀ over the positive weights."""
        rows = np.flatnonzero(weights > 0)
        root = self.features.take(rows, axis=0)
        root *= np.sqrt(weights[rows])[:, None]
        return root.T @ root


def _lasso_step(hessian: Floats, slope: Floats, coef: Floats, l1: float) -> Floats:
    """Minimise the model within one orthant, by non-negative least squares: zeros are exact."""
    signs = np.where(coef != 0, np.sign(coef), -np.sign(slope) * (np.abs(slope) > l1))
    free = np.flatnonzero(signs)
    step = np.zeros(len(coef))
    if len(free):
        root = _cholesky(hessian * signs * signs[:, None], free, 0.0, clean=True)
        signs = signs[free]
        shift = dtrtrs(root, signs * slope[free] + l1, lower=1)[0]
        target = root.T @ np.abs(coef[free]) - shift
        step[free] = (
            signs * scipy.optimize.nnls(root.T, target, maxiter=30 * len(free))[0] - coef[free]
        )
    return step


@dataclass(frozen=True, eq=False)
class _System:
    """K_AA + diag(λ/d_A) for one problem's `active` patients A, as its Cholesky `root`."""

    curvature: Floats
    active: Ints
    root: Floats

    def solve(self, side: Floats) -> Floats:
        solve = strsv if self.root.dtype == np.float32 else dtrsv
        return solve(self.root, solve(self.root, side, lower=1), lower=1, trans=1).astype(float)

    @cached_property
    def unit(self) -> Floats:
        """The solution for a side of ones, which the intercept's step needs."""
        return self.solve(np.ones(len(self.active)))


@dataclass(frozen=True, eq=False)
class KernelSpace:
    """The functions h = Kv for a kernel matrix K (n × n), with penalty (λ/2)·vᵀKv.

    It factors in single precision where that is safe. The gradient stays exact, so the steps vanish
    at the same points.
    """

    kernel: Floats
    _systems: dict[float, _System] = field(default_factory=dict)

    @property
    def dimension(self) -> int:
        return len(self.kernel)

    def evaluate(self, coef: Floats) -> Floats:
        return coef @ self.kernel

    def inner(self, coef: Floats, other: Floats, other_h: Floats) -> Floats:
        return np.vecdot(coef, other_h)

    def newton_step(self, model: Model) -> tuple[Floats, Floats]:
        """Return the step to the minimum, at which λvᵢ + gᵢ + dᵢ·Δfᵢ = 0 and Σv = 0.

        That gives vᵢ at once where dᵢ = 0. The others, the set A, take one Cholesky solve with
        K_AA + diag(λ/d_A).
        """
        systems = list(map(self._system, model.lam.tolist(), model.curvature))
        excess = model.lam[:, None] * model.coef + model.gradient
        step = -excess / model.lam[:, None]
        for own, system in zip(step, systems, strict=True):
            own[system.active] = 0.0
        single = all(system.root.dtype == np.float32 for system in systems)
        known = step.astype(np.float32) @ self._single if single else self.evaluate(step)
        imbalance = (model.coef + step).sum(axis=1)
        shift = np.empty(len(step))
        for row, system in enumerate(systems):
            if len(active := system.active) == 0:
                shift[row] = -model.gradient[row].sum() / model.stiffness[row]
                continue
            side = -excess[row, active] / system.curvature[active] - known[row, active]
            particular = system.solve(side)
            shift[row] = (particular.sum() + imbalance[row]) / system.unit.sum()
            step[row, active] = particular - shift[row] * system.unit
        return step, shift

    @cached_property
    def _single(self) -> Floats:
        return self.kernel.astype(np.float32)

    @cached_property
    def _trace(self) -> float:
        return float(self.kernel.trace())

    def _system(self, lam: float, curvature: Floats) -> _System:
        """Return the system for this curvature, cached because A settles well before the end."""
        if (kept := self._systems.get(lam)) and (kept.curvature == curvature).all():
            return kept
        active = curvature.nonzero()[0]
        ridge = lam / curvature[active]
        single = self._trace < _MOST_CONDITION * ridge.min(initial=np.inf)
        root = _cholesky(self._single if single else self.kernel, active, ridge, clean=False)
        self._systems[lam] = _System(curvature, active, root)
        return self._systems[lam]


def _cholesky(matrix: Floats, rows: Ints, ridge: Floats | float, clean: bool) -> Floats:
    """Return the lower Cholesky factor of these rows and columns, plus diag(ridge).

    The diagonal is raised if rounding needs that. Only a `clean` factor has zeros above it.
    """
    factorise = spotrf if matrix.dtype == np.float32 else dpotrf
    for nudge in (0.0, *_NUDGES):
        block = matrix.copy() if len(rows) == len(matrix) else matrix.take(rows, 0).take(rows, 1)
        block.ravel()[:: len(block) + 1] = (block.diagonal() + ridge) * (1 + nudge)
        factor, failed = factorise(block.T, lower=1, overwrite_a=1, clean=clean)
        if not failed:
            break
    return factor
