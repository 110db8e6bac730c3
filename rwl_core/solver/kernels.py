"""Kernels, and the low-rank features that stand in for one in a large trial."""

from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Gaussian:
    """K(x, z) = exp(−Σⱼ ηⱼ·(xⱼ − zⱼ)²). The plain kernel has every ηⱼ = σ²."""

    scales: Floats

    def __call__(self, x: Floats, z: Floats) -> Floats:
        used = self.scales > 0
        root = np.sqrt(self.scales[used])
        origin = z[:1, used]  # far from 0, the expanded square would lose its digits
        x, z = (x[:, used] - origin) * root, (z[:, used] - origin) * root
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


def nystrom_map(kernel: Kernel, centres: Floats) -> Floats:
    """M such that the features K(x, centres)·M have the kernel's inner product on that span."""
    values, vectors = np.linalg.eigh(kernel(centres, centres))
    kept = values > 1e-7 * values[-1]
    return vectors[:, kept] / np.sqrt(values[kept])
