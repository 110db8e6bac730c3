"""A quick look for the columns along which the treatment effect varies."""

import numpy as np
from numpy.polynomial.legendre import legvander

from rwl_core.arrays import Floats

# Smoother shapes count for more: a line, then a parabola, and so on.
_DEGREE_WEIGHTS = np.array([1.0, 1.0, 0.3, 0.3])


def marginal_evidence(x: Floats, effect: Floats) -> Floats:
    """Return for each column a weighted sum of its polynomials' squared z scores, less its mean.

    `effect` is a noisy estimate of each patient's treatment effect, such as aᵢ·wᵢ.
    """
    effect = effect - effect.mean()
    evidence = np.zeros(x.shape[1])
    for index, column in enumerate(x.T):
        values, position, counts = np.unique(column, return_inverse=True, return_counts=True)
        degree = min(len(_DEGREE_WEIGHTS), len(values) - 1)
        rank = (2 * np.cumsum(counts) - counts)[position] / len(column) - 1
        shapes = np.linalg.qr(legvander(rank, degree))[0][:, 1:]
        squares = (effect @ shapes) ** 2 / np.maximum(effect**2 @ shapes**2, 1e-300)
        evidence[index] = (squares - 1) @ _DEGREE_WEIGHTS[:degree]
    return evidence
