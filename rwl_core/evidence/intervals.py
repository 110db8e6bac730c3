"""Confidence intervals from doubly robust scores over repeated splits."""

import numpy as np
from scipy.special import stdtrit

from rwl_core.arrays import Floats
from rwl_core.rules.finding import Interval


def interval(totals: Floats, weights: Floats) -> Interval:
    """The ratio Σ totals / Σ weights, averaged over splits (the rows of both).

    Its variance is one split's plus the variance between splits. Averaging does reduce the
    variance, but every patient also helps to train the other folds' rules, which adds some that
    no formula here captures; leaving the first unclaimed pays for the second. Student's t, on the
    patients who contribute, keeps a handful of them from making a claim.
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


def checked_interval(scores: tuple[Floats, Floats], check: tuple[Floats, Floats]) -> Interval:
    """The interval of `scores`, widened to cover that of `check` if the two differ beyond chance.

    Each holds totals and weights, the latter with a mean of 1. This is Hausman's test.
    """
    own, other = interval(*scores), interval(*check)
    influence = scores[0] - own.estimate * scores[1] - (check[0] - other.estimate * check[1])
    gap = interval(influence + own.estimate - other.estimate, np.ones(1))
    if gap.low <= 0 <= gap.high:
        return own
    return Interval(own.estimate, min(own.low, other.low), max(own.high, other.high))
