"""Weighted Kaplan–Meier curves and the restricted mean under them."""

from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.models.response import Response


@dataclass(frozen=True, eq=False)
class Curve:
    """A step curve over time, with the number of patients still followed at each step."""

    time: Floats
    share: Floats
    at_risk: Floats


def estimate(response: Response, weights: Floats) -> Curve:
    """The curve from time 0, with a step at each distinct time. Weights must be above 0."""
    times, step = np.unique(response.time, return_inverse=True)
    at_risk = _from_here_on(np.bincount(step, weights).astype(float))
    share = np.cumprod(1 - np.bincount(step, weights * response.y) / at_risk)
    followed = _from_here_on(np.bincount(step).astype(float))
    return Curve(np.append(0.0, times), np.append(1.0, share), np.append(followed[0], followed))


def areas(curve: Curve, horizon: float) -> Floats:
    """The area under each step up to the horizon; their sum is the restricted mean."""
    return curve.share * np.diff(np.minimum(np.append(curve.time, np.inf), horizon))


def pseudo_observations(response: Response, horizon: float) -> Floats:
    """The restricted mean plus each patient's influence on it (the infinitesimal jackknife).

    They average to the restricted mean, and without censoring they are min(time, horizon).
    """
    count = len(response.y)
    curve = estimate(response, np.ones(count))
    remaining = _from_here_on(areas(curve, horizon))
    step = np.searchsorted(curve.time[1:], response.time)
    at_risk, events = curve.at_risk[1:], np.bincount(step, response.y)
    loss = remaining[1:] / np.maximum(at_risk - events, 1)
    influence = np.cumsum(loss * events / at_risk)[step] - response.y * loss[step]
    return remaining[0] + count * influence


def _from_here_on(values: Floats) -> Floats:
    return np.cumsum(values[::-1])[::-1]
