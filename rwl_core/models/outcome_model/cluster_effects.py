"""What the patients of a cluster share: a random intercept, in the model's weighted units."""

from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ClusterEffects:
    """error = root·(the cluster's effect) + noise.

    Taking `shrink` × (a cluster's Σ root·column)² from sums of squares gives generalised least
    squares, under which a cluster counts for only as much as its patients are independent.
    """

    unit: Ints
    root: Floats
    shrink: Floats

    @classmethod
    def learn(cls, unit: Ints, root: Floats, error: Floats) -> "ClusterEffects":
        """From an analysis of variance. Two degrees of freedom are left for the arms' means."""
        size, total = np.bincount(unit, root**2), np.bincount(unit, root * error)
        count, between = len(size), np.sum(total**2 / size)
        if len(unit) - count < 5 or count < 3:
            return cls(unit, root, np.zeros(count))
        noise = max(
            float(error @ error - between) / (len(unit) - count), 0.02 * between / count, 1e-12
        )
        ratio = max(between / noise / (count - 2) - 1, 0) / size.mean()
        return cls(unit, root, ratio / (1 + ratio * size))

    def sums(self, columns: Floats, rows: slice) -> Floats:
        """These rows' part in each cluster's Σ root·column, times √shrink."""
        sums = np.zeros((len(self.shrink), columns.shape[1]))
        np.add.at(sums, self.unit[rows], columns * self.root[rows, None])
        return sums * np.sqrt(self.shrink)[:, None]

    def within(self, error: Floats) -> Floats:
        """The error less its cluster's likeliest effect."""
        return (
            error - self.root * (self.shrink * np.bincount(self.unit, self.root * error))[self.unit]
        )
