"""Weighted Aalen–Johansen curves, which without competing events are Kaplan–Meier's."""

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.models.response import Response


class Curve:
    """A step curve from time 0, with a step at each distinct time. Weights must be above 0.

    `share` is the share without the event, `competing` is the share with a competing event, and
    `at_risk` counts the patients who are still followed.
    """

    def __init__(self, response: Response, weights: Floats) -> None:
        self._response = response
        times, self._step = np.unique(response.time, return_inverse=True)
        self._weight = from_here_on(np.bincount(self._step, weights))
        self._hazard = np.bincount(self._step, weights * response.y) / self._weight
        self._ending = np.bincount(self._step, weights * response.ended) / self._weight
        free = np.append(1.0, np.cumprod(np.maximum(1 - self._ending, 0)))
        self._before = free[:-1]
        self.time = np.append(0.0, times)
        self.share = np.maximum(1 - np.append(0.0, np.cumsum(self._before * self._hazard)), 0)
        self.competing = None if response.competing is None else np.maximum(self.share - free, 0)
        followed = from_here_on(np.bincount(self._step))
        self.at_risk = np.append(followed[0], followed)

    def restricted_mean(self, horizon: float) -> float:
        """Return the area under `share`."""
        return float(self.share @ np.diff(np.minimum(np.append(self.time, np.inf), horizon)))

    def restricted_times(self, horizon: float) -> Floats:
        """Return pseudo-observations of that area: min(time, horizon) if nobody is censored."""
        return horizon - self._pseudo(np.maximum(horizon - self.time[1:], 0))

    def shares_at(self, time: float) -> Floats:
        """Return pseudo-observations of `share` at this time."""
        return 1 - self._pseudo((self.time[1:] <= time).astype(float))

    def _pseudo(self, cost: Floats) -> Floats:
        """Return Σ cost × the event's chance at each step, plus each patient's influence."""
        parts = cost * self._before * self._hazard
        direct = cost * self._before / self._weight
        later = from_here_on(parts) - parts
        averted = later / np.maximum(1 - self._ending, 1e-12) / self._weight
        influence = (
            self._response.y * direct[self._step]
            - self._response.ended * averted[self._step]
            - np.cumsum(direct * self._hazard - averted * self._ending)[self._step]
        )
        return parts.sum() + self._weight[0] * influence


def from_here_on(values: np.ndarray) -> Floats:
    return np.cumsum(values[::-1], dtype=float)[::-1]
