"""The trials that a pooled analysis brings together. In code, each of them is a *study*."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.columns.cells import Label
from rwl_core.models.pooling import FEWEST_FOR_SPREAD, Estimates
from rwl_core.trial.interval import Interval


@dataclass(frozen=True, eq=False)
class Studies:
    """Each patient's study, as a `code` among the `labels`, and each study's `weight` in a mean.

    The weights are set once, from the arms' plain comparison, so that every average has the same
    ones and a gain is the difference between two values.
    """

    labels: tuple[Label, ...]
    code: Ints
    weight: Floats
    #: The sum of the patients' own weights in each whole study.
    size: Floats

    def take(self, patients: Ints | Mask) -> "Studies":
        return replace(self, code=self.code[patients])

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.code, values, len(self.labels)).astype(float)

    @property
    def emphasis(self) -> Floats:
        """What each patient's weight is multiplied by, so that their study has its own weight."""
        return (self.weight / self.size)[self.code]

    def interval(self, estimates: Estimates) -> Interval:
        """Return the mean over trials like these, by Student's t on the number of trials.

        Two trials cannot show how trials vary, so their interval is for the mean of those two.
        """
        general = len(self.labels) >= FEWEST_FOR_SPREAD and len(estimates.estimate) > 1
        quantile = stdtrit(len(estimates.estimate) - 1 if general else np.inf, 0.975)
        return Interval.about(estimates.mean, float(quantile * estimates.error))

    def within(self, members: Mask, weights: Floats) -> Floats | None:
        """Return weights whose mean of any score is a subgroup's, by comparisons within studies.

        That is the overall mean plus (1 − p) times the members' lead over the others in their own
        studies, where p is their share. It is None if no study has both members and others.
        """
        weights = weights * self.emphasis
        size = self.sums(weights)
        share = self.sums(weights * members) / np.maximum(size, 1e-300)
        mixed = size * share * (1 - share)
        if mixed.sum() <= 1e-9 * size.sum():
            return None
        others = mixed @ (1 - share) / mixed.sum()
        return 1 + others * (members - share[self.code]) * size.sum() / mixed.sum()


def centred(columns: Floats, weights: Floats, group: Ints | None) -> Floats:
    """Return columns (patients × q) less their weighted means, which are each group's own.

    A column that is constant within every group becomes exactly 0.
    """
    if group is None:
        return columns - weights @ columns / weights.sum()
    means = np.zeros((group.max() + 1, columns.shape[1]))
    np.add.at(means, group, weights[:, None] * columns)
    left = columns - (means / np.maximum(np.bincount(group, weights), 1e-300)[:, None])[group]
    return left * (weights @ left**2 > 1e-20 * (weights @ columns**2))
