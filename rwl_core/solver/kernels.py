"""The kernels, and the warp that a rule of the first format may apply before one."""

from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Warp:
    """A rising, piecewise linear map for each column (a row of each array), flat at its ends."""

    knots: Floats
    values: Floats

    def __call__(self, x: Floats, columns: Mask | slice = slice(None)) -> Floats:
        parts = zip(x.T[columns], self.knots[columns], self.values[columns], strict=True)
        return np.array([np.interp(*part) for part in parts]).reshape(x[:, columns].T.shape).T


@dataclass(frozen=True, eq=False)
class Gaussian:
    """K(x, z) = exp(−Σⱼ ηⱼ·(xⱼ − zⱼ)²), after any `warp`. The plain kernel has every ηⱼ = σ²."""

    scales: Floats
    warp: Warp | None = None

    def __call__(self, x: Floats, z: Floats) -> Floats:
        used = self.scales > 0
        x, z = (rows[:, used] if self.warp is None else self.warp(rows, used) for rows in (x, z))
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
