"""The kernels, and the warp that evens out a skewed covariate before one."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from rwl_core.arrays import Floats, Mask

_WARP_QUANTILES = (0, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 1)


@dataclass(frozen=True, eq=False)
class Warp:
    """A rising, piecewise linear map for each column (a row of each array), flat at its ends."""

    knots: Floats
    values: Floats

    @classmethod
    def learn(cls, x: Floats) -> "Warp":
        """Send skewed or long-tailed columns towards normal scores, and leave the others be."""
        ordered = np.sort(x, axis=0).T
        knots = np.quantile(ordered, _WARP_QUANTILES, axis=1, method="nearest").T
        values = knots.copy()
        for column, at, mapped in zip(ordered, knots, values, strict=True):
            if np.count_nonzero(np.diff(column)) < 2:
                continue
            z = (column - column.mean()) / column.std()
            if abs(np.mean(z**3)) > 1 or np.abs(z).max() > 5:
                rank = column.searchsorted(at, "left") + column.searchsorted(at, "right")
                mapped[:] = ndtri(rank / (2 * len(column)))
        return cls(knots, values)

    def __call__(self, x: Floats, columns: Mask | slice = slice(None)) -> Floats:
        parts = zip(x.T[columns], self.knots[columns], self.values[columns], strict=True)
        return (
            np.array([np.interp(*part) for part in parts]).reshape(-1, len(x)).T
            if len(x)
            else x[:, columns]
        )


@dataclass(frozen=True, eq=False)
class Gaussian:
    """K(x, z) = exp(−Σⱼ ηⱼ·(xⱼ − zⱼ)²), after any `warp`. The plain kernel has every ηⱼ = σ²."""

    scales: Floats
    warp: Warp | None = None

    def __call__(self, x: Floats, z: Floats) -> Floats:
        used = self.scales > 0
        x, z = (
            (x[:, used], z[:, used])
            if self.warp is None
            else (self.warp(x, used), self.warp(z, used))
        )
        root = np.sqrt(self.scales[used])
        origin = z[:1]  # far from 0, the expanded square would lose its digits
        x, z = (x - origin) * root, (z - origin) * root
        left = np.column_stack([2 * x, -np.vecdot(x, x), np.ones(len(x))])
        right = np.column_stack([z, np.ones(len(z)), -np.vecdot(z, z)])
        exponent = left @ right.T
        # The floor keeps denormal numbers, which are very slow, out of the linear algebra.
        return np.exp(np.clip(exponent, -60.0, 0.0, out=exponent), out=exponent)

    def uses(self, width: int) -> Mask:
        return self.scales > 0


@dataclass(frozen=True)
class Polynomial:
    """K(x, z) = (1 + xᵀz)^degree."""

    degree: int

    def __call__(self, x: Floats, z: Floats) -> Floats:
        base = 1 + x @ z.T
        power = base.copy()
        for _ in range(self.degree - 1):
            power *= base
        return power

    def uses(self, width: int) -> Mask:
        return np.ones(width, dtype=bool)


Kernel = Gaussian | Polynomial
