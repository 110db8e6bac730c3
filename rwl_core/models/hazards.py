"""Cox's regression as a Poisson one, and a test for hazards that cross."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.models.incidence import from_here_on
from rwl_core.models.regression import POISSON, Regression, regress
from rwl_core.models.response import Response

_FEWEST_EVENTS = 5


class RiskSets:
    """The risk set at each time. Patients who are `gone_first` leave before tied events."""

    def __init__(
        self, time: Floats, event: Floats, weights: Floats, gone_first: Mask | bool = False
    ) -> None:
        self.times, self._step = np.unique(time, return_inverse=True)
        self.event, self.weights, self._gone = event, weights, gone_first
        self._events = np.bincount(self._step, weights * event)

    def at_risk(self, weights: Floats) -> Floats:
        gone = np.bincount(self._step, weights * self._gone)
        return np.maximum(from_here_on(np.bincount(self._step, weights)) - gone, 1e-300)

    def baseline(self, linear: Floats) -> Floats:
        """Return Breslow's cumulative hazard at time 0, and after each of the `times`."""
        return np.append(0.0, np.cumsum(self._events / self.at_risk(self.weights * np.exp(linear))))

    def exposure(self, linear: Floats) -> Floats:
        """Return the exposure that, updated at each step, makes a Poisson regression Cox's."""
        return self.baseline(linear)[self._step + 1 - self._gone]

    def log_ratio(self, second: Mask) -> tuple[float, Floats]:
        """Return the group's log hazard ratio, and each patient's influence (Lin and Wei)."""
        beta = regress(POISSON, 1.0 * second[:, None], self.event, self.exposure, self.weights)
        risk = np.exp(beta.coefficients[0] * second)
        share = self.at_risk(self.weights * risk * second) / self.at_risk(self.weights * risk)
        steps = np.diff(self.baseline(np.log(risk)))
        expected = second * np.cumsum(steps)[self._step] - np.cumsum(steps * share)[self._step]
        scores = self.event * (second - share[self._step]) - risk * expected
        return float(beta.coefficients[0]), scores / (self._events @ (share * (1 - share)))

    def fit(self, x: Floats) -> "Hazard":
        """Return a ridge regression, whose curve is Kaplan–Meier's if no covariate matters."""
        fitted = Regression(0.0, np.zeros(x.shape[1]), np.zeros(1), 0.0)
        if self.event.sum() >= _FEWEST_EVENTS:
            fitted = regress(POISSON, x, self.event, self.exposure, self.weights, shrink=True)
        crude = np.clip(self._events / self.at_risk(self.weights), 1e-300, 1 - 1e-9)
        steps = np.diff(self.baseline(fitted.predict(x))) * -np.log1p(-crude) / crude
        return Hazard(self.times, np.append(0.0, np.cumsum(steps)), fitted.predict)


@dataclass(frozen=True, eq=False)
class Hazard:
    times: Floats
    baseline: Floats
    linear: Callable[[Floats], Floats]

    def cumulative(self, x: Floats, at: Floats, just_before: bool = False) -> Floats:
        """Return the hazard, patients × times. `at` has one row of times, or one per patient."""
        step = np.searchsorted(self.times, at, "left" if just_before else "right")
        return np.exp(self.linear(x))[:, None] * self.baseline[step]


def reversal(response: Response, arm: Ints, x: Floats) -> float | None:
    """Return a time at which the arms' hazards cross, overall or by covariate, or None.

    A Cox model has x, the arm and their products. Each product's coefficient, and the arm's, is
    moved by one Newton step on each side of a time, and must be clearly of opposite signs there.
    """
    events = np.flatnonzero(response.y > 0)
    if len(events) < 8 * _FEWEST_EVENTS:
        return None
    sets, time = RiskSets(response.time, response.y, np.ones(len(arm))), response.time[events]
    by = np.column_stack([sets.weights, x - x[events].mean(axis=0)])
    needed = np.append(2.0, np.full(x.shape[1], 2.4 + 0.1 * np.log(max(x.shape[1], 1))))
    best, when, step = 0.0, None, np.searchsorted(sets.times, time)
    for code in np.unique(arm)[1 if arm.max() == 1 else 0 :]:
        terms = by * ((arm == code) - np.mean(arm == code))[:, None]
        columns = np.hstack([terms, x])
        fitted = regress(POISSON, columns, sets.event, sets.exposure, sets.weights, shrink=True)
        risk = np.exp(fitted.predict(columns))
        mean, square = (
            np.column_stack(
                [(sets.at_risk(risk * term) / sets.at_risk(risk))[step] for term in some]
            )
            for some in ((terms - terms.min()).T, (terms - terms.min()).T ** 2)
        )
        variances = np.maximum(square - mean**2, 0)
        scores = terms[events] - terms.min() - mean + fitted.coefficients[: len(needed)] * variances
        for cut in np.quantile(time, (0.2, 0.35, 0.5, 0.65, 0.8)):
            early, late = (
                scores[part].sum(axis=0) / np.sqrt(variances[part].sum(axis=0) + 1e-12)
                for part in (time <= cut, time > cut)
            )
            clear = (np.minimum(np.abs(early), np.abs(late)) * (early * late < 0) - needed).max()
            if clear > best:
                best, when = clear, float(cut)
    return when
