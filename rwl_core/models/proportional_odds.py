"""Weighted proportional-odds regression: P(y ≤ level k) = expit(cutₖ − x·β).

statsmodels' takes no weights or ridge, and is the tests' oracle.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from rwl_core.arrays import Floats
from rwl_core.models.regression import centre_and_spread

# With fewer patients than this for each column, a full fit would leave residuals near 0.
_PER_COLUMN = 5


@dataclass(frozen=True, eq=False)
class ProportionalOdds:
    levels: Floats
    cuts: Floats
    coefficients: Floats
    #: Patients × coefficients: how far each moves them, for a weight of 1 in a mean weight of 1.
    influence: Floats

    def residuals(self, x: Floats, y: Floats) -> Floats:
        """Return P(a similar patient is lower) − P(is higher), which is the model's score."""
        cuts, linear = np.r_[-np.inf, self.cuts, np.inf], x @ self.coefficients
        below, up_to = (cuts[np.searchsorted(self.levels, y, side)] for side in ("left", "right"))
        return expit(below - linear) + expit(up_to - linear) - 1


def fit_proportional_odds(x: Floats, y: Floats, weights: Floats) -> ProportionalOdds:
    levels, level = np.unique(y, return_inverse=True)
    count, weights = len(levels) - 1, weights / weights.mean()
    if count == 0:
        return ProportionalOdds(levels, np.zeros(0), np.zeros(x.shape[1]), 0 * x)
    centre, spread = centre_and_spread(x)
    # The little ridge is a prior that keeps separated data from running away.
    ridge = 0.01 if len(y) >= _PER_COLUMN * x.shape[1] else float(x.shape[1])
    penalty = np.r_[np.full(count, 1e-9), np.full(x.shape[1], ridge)]
    # Each patient's upper and lower bound on the latent scale are these rows times the parameters.
    upper, lower = (
        np.hstack([np.eye(count + 1, count, k)[level], (centre - x) / spread]) for k in (0, -1)
    )
    shares = np.cumsum(np.bincount(level, weights))[:-1] / len(y)
    theta = np.r_[logit(shares), np.zeros(x.shape[1])]
    for _ in range(100):
        high = np.where(level == count, 1.0, expit(upper @ theta))
        low = np.where(level == 0, 0.0, expit(lower @ theta))
        up, down = (side * (1 - side) / np.maximum(high - low, 1e-300) for side in (high, low))
        scores = up[:, None] * upper - down[:, None] * lower
        curvature = scores.T * weights @ scores + np.diag(penalty)
        curvature -= upper.T * (weights * up * (1 - 2 * high)) @ upper
        curvature += lower.T * (weights * down * (1 - 2 * low)) @ lower
        step = np.linalg.solve(curvature, weights @ scores - penalty * theta)
        change = max(np.abs(upper @ step).max(), np.abs(lower @ step).max())
        step *= min(1.0, 2 / max(change, 1e-300))
        while (np.diff((theta + step)[:count]) <= 0).any():
            step /= 2
        theta += step
        if change < 1e-8:
            break
    coefficients = theta[count:] / spread
    influence = scores @ np.linalg.inv(curvature)[:, count:] / spread
    return ProportionalOdds(levels, theta[:count] + centre @ coefficients, coefficients, influence)
