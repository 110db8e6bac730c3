"""The net benefit of treating some, all or none, as the worthwhile benefit varies."""

import math
from dataclasses import astuple

import numpy as np
import pandas as pd

from rwl_core.arrays import Floats
from rwl_core.evidence.nested import HeldOut
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.pairwise import Pair
from rwl_core.trial.interval import Interval

COLUMNS = ["threshold", "share", "some", "low", "high", "all", "rule"]
COLUMNS += ["gain", "gain_low", "gain_high"]


def thresholds(held_out: HeldOut, treated: int, other: int, own: float) -> Floats:
    """Return round thresholds from 0 to beyond nearly every benefit, and the rule's `own`."""
    predicted = held_out.utility[..., treated] - held_out.utility[..., other]
    average = held_out.scores.gain(treated, other)
    top = 1.1 * max(np.quantile(predicted, 0.98), average.high, average.high - average.low, own)
    unit = 10.0 ** math.floor(math.log10(top / 40 or 1))
    step = unit * next(size for size in (1, 2, 5, 10) if 40 * size * unit >= top)
    listed = [float(f"{k * step:.3g}") for k in range(math.ceil(top / step) + 1)]
    return np.unique([*listed, own])


def own_threshold(constraints: Constraints, treated: int, other: int) -> float:
    return max(constraints.costs[treated] - constraints.costs[other], 0.0)


def decision_curve(held_out: HeldOut, constraints: Constraints, treated: int) -> pd.DataFrame:
    """Return a row for each threshold, with net benefits over giving everyone the reference arm.

    `some` treats those whose held-out predicted benefit exceeds the threshold, who are a `share`.
    Its `gain` is over the better of all and none. `rule` follows the held-out rules as fitted.
    No policy gives a patient an arm that is contraindicated.
    """
    other = held_out.trial.reference
    predicted = held_out.utility[..., treated] - held_out.utility[..., other]
    pair: Pair = (min(treated, other), max(treated, other))
    open_arms = held_out.cohort.open_arms
    nobody = held_out.scores.for_all(other, open_arms)
    everyone = np.where(open_arms[:, treated], treated, nobody)
    rule = np.where((held_out.pair_scores(pair) > 0) == (treated == pair[1]), everyone, nobody)
    rows, own = [], own_threshold(constraints, treated, other)
    for threshold in thresholds(held_out, treated, other, own).tolist():
        scores = held_out.scores.net_of(
            threshold * (np.arange(held_out.utility.shape[2]) == treated)
        )
        some = np.where(predicted > threshold, everyone, nobody)
        of_all, net = scores.gain(everyone, nobody).estimate, scores.gain(some, nobody)
        gain: Interval = scores.gain(some, everyone) if of_all > 0 else net
        share = np.average(np.mean(some == treated, axis=0), 0, scores.design.weights)
        fitted = scores.gain(rule, nobody).estimate
        rows.append((threshold, share, *astuple(net), of_all, fitted, *astuple(gain)))
    return pd.DataFrame(rows, columns=COLUMNS)
