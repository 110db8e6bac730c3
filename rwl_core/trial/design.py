"""How patients came to their arms. Folds and intervals are made here, and nowhere else."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.trial.interval import Interval


@dataclass(frozen=True, eq=False)
class Design:
    """Each patient's `arm`, from 0, and the `propensity` with which they were given it."""

    arm: Ints
    propensity: Floats

    def take(self, patients: Ints | Mask) -> "Design":
        return Design(self.arm[patients], self.propensity[patients])

    def folds(self, count: int, rng: np.random.Generator, events: Mask) -> Ints:
        """Each patient's fold, balanced by arm and by whether they had an event.

        There are no more folds than the smallest arm has patients. Groups are ordered by their
        first patient, so that folds depend on neither the arms' order nor the outcome's coding.
        """
        shuffled = rng.permutation(len(self.arm))
        keys = (_first(2 * self.arm + events)[shuffled], _first(self.arm)[shuffled])
        fold = np.empty(len(self.arm), dtype=int)
        count = min(count, np.bincount(self.arm).min())
        fold[shuffled[np.lexsort(keys)]] = np.arange(len(fold)) % count
        return fold

    def interval(self, totals: Floats, weights: Floats) -> Interval:
        """The ratio Σ totals / Σ weights, averaged over splits (the rows of both).

        Its variance is one split's plus the variance between splits. Averaging does reduce the
        variance, but every patient also helps to train the other folds' rules, which adds some that
        no formula here captures; leaving the first unclaimed pays for the second. Student's t, on
        the patients who contribute, keeps a handful of them from making a claim.
        """
        totals, weights = np.broadcast_arrays(totals, weights)
        usable = weights.sum(axis=1) > 0
        if not usable.any():
            return Interval(np.nan, np.nan, np.nan)
        totals, weights = totals[usable], weights[usable]
        size = weights.sum(axis=1)
        estimates = totals.sum(axis=1) / size
        within = np.sum((totals - estimates[:, None] * weights) ** 2, axis=1) / size**2
        freedom = max(np.count_nonzero(totals, axis=1).mean() / 2 - 1, 1.0)
        margin = float(stdtrit(freedom, 0.975) * np.sqrt(within.mean() + estimates.var()))
        estimate = float(estimates.mean())
        return Interval(estimate, estimate - margin, estimate + margin)


def _first(groups: Ints) -> Ints:
    """For each patient, the position of the first one in their group."""
    _, first, group = np.unique(groups, return_index=True, return_inverse=True)
    return first[group]
