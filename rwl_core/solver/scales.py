"""RWL with a Gaussian kernel that has a penalised scale ηⱼ ≥ 0 per column (paper, section 4.2).

    minimise  λ₁·Σηⱼ + (λ₂/2)·vᵀK_η v + Σᵢ wᵢ·T(aᵢ·((K_η v)ᵢ + b))

The d.c. algorithm solves for (v, b) at fixed η, and L-BFGS-B moves η alone. At a solved (v, b)
the gradient is λ₁ − (λ₂/2)·vᵀ(∂K/∂ηⱼ)v, and the bound leaves exact zeros. λ₁ may differ by column.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads each of its parts on first use

from rwl_core.arrays import Floats
from rwl_core.solver import dc
from rwl_core.solver.kernels import Gaussian
from rwl_core.solver.screen import marginal_evidence
from rwl_core.solver.spaces import KernelSpace


@dataclass(frozen=True, eq=False)
class ScaledSolution:
    """Each improving η with its point and objective; the last is the solution."""

    scales: tuple[Floats, ...]
    points: tuple[dc.Point, ...]
    objectives: tuple[float, ...]
    converged: bool


def starting_scales(x: Floats, effect: Floats) -> Floats:
    """Return scales that are largest for the columns that a screen favours, and small for all.

    From a uniform start among many columns, the kernel is too blurred to see a ring.
    """
    variance = x.var(axis=0)
    evidence = np.maximum(marginal_evidence(x, effect), 0.0) ** 2
    share = 0.15 / max(len(evidence), 1) + 0.85 * evidence / max(evidence.sum(), 1e-300)
    return np.divide(0.7 * share, variance, out=np.zeros(len(share)), where=variance > 0)


def profile(
    x: Floats,
    arm: Floats,
    weights: Floats,
    lam1: float | Floats,
    lam2: float,
    scales: Floats,
    start: dc.Point | None,
    tolerance: float,
) -> tuple[float, Floats, dc.Solution]:
    """Return the objective at these scales with (v, b) solved, its gradient, and the solution."""
    kernel = Gaussian(scales)(x, x)
    (solution,) = dc.minimise(
        KernelSpace(kernel), arm, weights, [lam2], tolerance=tolerance, start=start
    )
    v = solution.point.coef
    weighted = x * v[:, None]
    # ½ Σᵢₖ vᵢvₖKᵢₖ(xᵢⱼ − xₖⱼ)², with the square expanded into one matrix product.
    spread = (kernel @ v) @ (weighted * x) - np.sum(weighted * (kernel @ weighted), axis=0)
    return solution.objectives[-1] + np.sum(lam1 * scales), lam1 + lam2 * spread, solution


def minimise_scales(
    x: Floats,
    arm: Floats,
    weights: Floats,
    lam1: float | Floats,
    lam2: float,
    start: Floats,
    exact: bool,
) -> ScaledSolution:
    """Descend from the scales `start`; roughly, for cross-validation, unless `exact`."""
    if len(start) == 0:  # no column varies, and L-BFGS-B needs something to move
        value, _, only = profile(x, arm, weights, lam1, lam2, start, None, dc.EXACT)
        return ScaledSolution((start,), (only.point,), (value,), only.converged)
    x = x - x.mean(axis=0)
    # L-BFGS-B's first step has length 1, which suits scales measured in these units.
    unit = 0.25 / np.where(x.var(axis=0) > 0, x.var(axis=0), 1.0)
    steps: list[tuple[float, Floats, dc.Solution]] = []

    def objective(relative: Floats) -> tuple[float, Floats]:
        scales = relative * unit
        warm = steps[-1][2].point if steps else None
        value, gradient, solution = profile(
            x, arm, weights, lam1, lam2, scales, warm, dc.EXACT if exact else dc.ROUGH
        )
        if not steps or value < steps[-1][0]:
            steps.append((value, scales, solution))
        return value, gradient * unit

    options = {"ftol": 1e-9, "gtol": 1e-6, "maxfun": 300} if exact else {"ftol": 1e-3, "maxfun": 12}
    result = scipy.optimize.minimize(
        objective,
        start / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, None)] * len(start),
        options={**options, "maxls": 8},
    )
    objectives, scales, solutions = zip(*steps, strict=True)
    out_of_steps = result.status == 1
    return ScaledSolution(
        scales,
        tuple(solution.point for solution in solutions),
        objectives,
        solutions[-1].converged and not out_of_steps,
    )
