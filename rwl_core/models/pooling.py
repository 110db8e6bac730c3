"""Random-effects pooling of independent trials' estimates eₛ, whose sampling variances are vₛ.

Each trial's own effect lies about a common mean with a variance τ². For weights aₛ that add up to
1, the pooled estimate Σ aₛeₛ has the variance Σ aₛ²(vₛ + τ²), and τ² is estimated from

    E Σ aₛ(eₛ − Σ aₛeₛ)² = Σ aₛ(1 − aₛ)(vₛ + τ²).

With weights 1/vₛ, that is DerSimonian and Laird's estimate.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from rwl_core.arrays import Floats

#: The spread between fewer trials than this cannot be estimated, so they stand for themselves.
FEWEST_FOR_SPREAD = 3


@dataclass(frozen=True, eq=False)
class Estimates:
    """Each trial's `estimate`, its sampling `variance`, and its `weight`, of any scale."""

    estimate: Floats
    variance: Floats
    weight: Floats

    @classmethod
    def by_precision(cls, estimate: Floats, variance: Floats) -> "Estimates":
        """Return the estimates with DerSimonian and Laird's weights, 1/(v + τ²)."""
        common = cls(estimate, variance, 1 / np.maximum(variance, 1e-12 * variance.max() + 1e-150))
        return replace(common, weight=1 / (1 / common.weight + common.between))

    @property
    def shares(self) -> Floats:
        return self.weight / self.weight.sum()

    @property
    def mean(self) -> float:
        return float(self.shares @ self.estimate)

    @property
    def between(self) -> float:
        """τ², the variance between the trials' own effects."""
        shares = self.shares
        room = shares * (1 - shares)
        excess = shares @ (self.estimate - self.mean) ** 2 - room @ self.variance
        return float(max(excess, 0) / room.sum()) if room.sum() > 1e-12 else 0.0

    @property
    def error(self) -> float:
        """The standard error of the `mean`."""
        return float(np.sqrt(self.shares**2 @ (self.variance + self.between)))

    def next_margin(self) -> float:
        """Return how far from the `mean` a new trial's own effect lies, in 95 cases of 100.

        The usual formula takes τ² as known, and is far too narrow whenever that is estimated as 0.
        This averages over τ's posterior instead, under the prior 1/√(τ² + the typical v).
        """
        from scipy.optimize import brentq  # slow to import

        scale = float(np.sqrt(np.median(self.variance) + self.between))
        if scale == 0:
            return 0.0
        tau = np.geomspace(1e-2, 1e3, 150)
        total = np.maximum(self.variance / scale**2, 1e-6) + tau[:, None] ** 2
        gaps, precision = (self.estimate - self.mean) / scale, np.sum(1 / total, axis=1)
        centre = np.sum(gaps / total, axis=1) / precision
        misfit = np.sum(np.log(total) + (gaps - centre[:, None]) ** 2 / total, axis=1)
        misfit += np.log(precision * np.median(total, axis=1) / tau**2)
        posterior, spread = np.exp((misfit.min() - misfit) / 2), np.sqrt(tau**2 + 1 / precision)

        def surplus(margin: float) -> float:
            inside = ndtr((margin - centre) / spread) - ndtr((-margin - centre) / spread)
            return float(np.average(inside, weights=posterior) - 0.95)

        return scale * float(brentq(surplus, 0, 1e5))
