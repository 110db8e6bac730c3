"""The low-rank (Nyström) features that stand in for a kernel in a large trial."""

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.solver.kernels import Kernel

_DIRECTIONS = 6
_STANDARD_DEVIATIONS_OUT = 1.5


def choose_centres(x: Floats, effect: Floats, kernel: Kernel, count: int, seed: int) -> Floats:
    """Return centres: points along the directions in which the effect varies, then patients.

    `effect` is a noisy estimate of each patient's treatment effect, such as aᵢ·wᵢ. Among twenty
    covariates, a few hundred random patients cannot span even the quadratics, and would miss a
    curved boundary that the exact kernel finds. A point on either side of the mean spans the
    parabola along that direction, and the effect bends most along the leading eigenvectors of
    Σ effectᵢ·zᵢzᵢᵀ, its principal Hessian directions.
    """
    mean, used = x.mean(axis=0), kernel.uses(x.shape[1])
    z, effect = (x - mean)[:, used], effect - effect.mean()
    bends, axes = np.linalg.eigh((z.T * effect) @ z)
    slope = effect @ z
    directions = np.vstack(
        [
            axes.T[np.argsort(-np.abs(bends))[:_DIRECTIONS]],
            slope / (np.linalg.norm(slope) or 1.0),
        ]
    )
    steps = np.zeros((len(directions), x.shape[1]))
    steps[:, used] = directions * (z @ directions.T).std(axis=0)[:, None]
    steps *= _STANDARD_DEVIATIONS_OUT
    patients = x[np.random.default_rng(seed).choice(len(x), count, replace=False)]
    return np.vstack([mean, mean + steps, mean - steps, patients])[:count]


def nystrom_map(kernel: Kernel, centres: Floats) -> Floats:
    """Return M such that the features K(x, centres)·M have the kernel's inner product."""
    values, vectors = np.linalg.eigh(kernel(centres, centres))
    kept = values > 1e-7 * values[-1]
    return vectors[:, kept] / np.sqrt(values[kept])
