"""Pooled trials: each arm of each study has a level of its own, in the model's weighted units.

Every column is moved so that its mean in each such *cell* is its mean on that arm over all the
studies. Slopes then come from comparisons within studies alone, and each arm's constant is the
weighted mean of its cells.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.models.pooling import FEWEST_FOR_SPREAD, Estimates


@dataclass(frozen=True, eq=False)
class StudyEffects:
    """`members` (cells × patients) holds the root weights. `share` is studies × arms."""

    cell: Ints
    root: Floats
    members: csr_array
    size: Floats
    share: Floats

    @classmethod
    def of(cls, study: Ints, weight: Floats, arm: Ints, arms: int, root: Floats) -> "StudyEffects":
        cell, count = study * arms + arm, len(weight) * arms
        size = np.bincount(cell, root**2, count).astype(float)
        share = weight[:, None] * (size > 0).reshape(-1, arms)
        members = csr_array((root, (cell, np.arange(len(cell)))), (count, len(cell)))
        return cls(cell, root, members, size, share / np.maximum(share.sum(axis=0), 1e-300))

    def shifts(self, sums: Floats) -> Floats:
        """Return each cell's mean less its arm's, from its Σ root·column (cells × columns)."""
        means = (sums / np.maximum(self.size, 1e-300)[:, None]).reshape(*self.share.shape, -1)
        shifts = means - np.einsum("sa,sac->ac", self.share, means)
        return (shifts * (self.share > 0)[..., None]).reshape(sums.shape)

    def absorbed(self, sums: Floats, squares: Floats) -> Mask:
        """Return the columns that vary between the cells of an arm, and within none of them."""
        within = squares - (1 / np.maximum(self.size, 1e-300)) @ sums**2
        return np.asarray(within < 1e-4 * self.size @ self.shifts(sums) ** 2 - 1e-9 * squares)

    def departures(self, error: Floats) -> Floats:
        """Return how far each arm of each study lies from the fit, as studies × arms."""
        return self.shifts((self.members @ error)[:, None]).reshape(self.share.shape)

    def offsets(self, error: Floats) -> Floats:
        """Return how far each patient's whole study lies from the fit."""
        size = self.size.reshape(self.share.shape)
        own = np.sum(size * self.departures(error), axis=1) / np.maximum(size.sum(axis=1), 1e-300)
        return own[self.cell // self.share.shape[1]]

    def within(self, error: Floats) -> Floats:
        return error - self.root * self.departures(error).ravel()[self.cell]

    def spread(self, error: Floats, noise: float) -> Floats:
        """Return independent errors (directions × arms) for how a new study may differ from these.

        One is of its level, and the others of its contrasts between the arms.
        """
        whole, arms = (self.share > 0).all(axis=1), self.share.shape[1]
        if whole.sum() < 2:
            return np.zeros((0, arms))
        levels = self.departures(error)[whole]
        variances = noise / self.size.reshape(self.share.shape)[whole]

        def further(mixture: Floats) -> float:
            own = Estimates.by_precision(levels @ mixture, variances @ mixture**2)
            if whole.sum() < FEWEST_FOR_SPREAD:
                return 1.5 * own.between
            return max((own.next_margin() / 1.96) ** 2 - 1 / np.sum(1 / own.variance), 0.0)

        contrasts = np.eye(arms) - 1 / arms
        contrast = np.mean([further(row) for row in contrasts]) * arms / (arms - 1)
        level = further(np.full(arms, 1 / arms))
        return np.vstack([np.full(arms, np.sqrt(level)), np.sqrt(contrast) * contrasts])
