"""The smoothed ramp loss T and its decomposition T = φ₁ − φ₀ (paper, section 2.3)."""

import numpy as np

from rwl_core.arrays import Floats


def smoothed_ramp(u: Floats) -> Floats:
    """Return T(u): 2 below −1, 2 − (1 + u)² up to 0, (1 − u)² up to 1, and 0 beyond."""
    u = np.minimum(np.maximum(u, -1.0), 1.0)
    return 1 + u * (np.abs(u) - 2)


def convex_part(u: Floats, s: float = 1.0) -> Floats:
    """Return φₛ(u): 0 above s, (s − u)² down to s − 1, and linear below."""
    z = np.maximum(s - u, 0.0)
    quadratic = np.minimum(z, 1.0)
    return quadratic * (2 * z - quadratic)


def smoothed_ramp_slope(u: Floats) -> Floats:
    return -2 * np.maximum(1 - np.abs(u), 0.0)


def convex_part_slope(u: Floats) -> Floats:
    """Return the derivative of φ₁."""
    return -2 * np.minimum(np.maximum(1 - u, 0.0), 1.0)
