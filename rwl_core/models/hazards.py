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
    """The risk set at each time. Patients who are `gone_first` leave before tied events.

    Ties follow Efron: before the kth of d tied events, k/d of each of those patients has left.
    """

    def __init__(
        self, time: Floats, event: Floats, weights: Floats, gone_first: Mask | bool = False
    ) -> None:
        self.times, self._step = np.unique(time, return_inverse=True)
        self.event, self.weights, self._gone = event, weights, gone_first
        self._events = np.bincount(self._step, weights * event)
        self._had = (event > 0) & (weights > 0)
        # There is one term for each event: its time, its k/d, and its ties' mean weight.
        self._when = np.sort(self._step[self._had])
        ties = np.bincount(self._when)[self._when]
        self._left = (np.arange(len(ties)) - np.searchsorted(self._when, self._when)) / ties
        self._weight = self._events[self._when] / ties
        self._has_ties = bool(self._left.any())

    def at_risk(self, weights: Floats) -> Floats:
        gone = 0.0 if self._gone is False else np.bincount(self._step, weights * self._gone)
        return np.maximum(from_here_on(np.bincount(self._step, weights)) - gone, 1e-300)

    def _before_events(self, values: Floats) -> Floats:
        """Return the weighted sum of the values over the risk set, for each event's term."""
        weighted = self.weights * values
        whole = self.at_risk(weighted)[self._when]
        if not self._has_ties:
            return whole
        return whole - self._left * np.bincount(self._step, weighted * self._had)[self._when]

    def _hazards(self, linear: Floats) -> Floats:
        return self._weight / np.maximum(self._before_events(np.exp(linear)), 1e-300)

    def _by_time(self, terms: Floats) -> Floats:
        return np.bincount(self._when, terms, len(self.times)).astype(float)

    def _accrued(self, terms: Floats, passed: Ints, had: Mask) -> Floats:
        """Return the sum of the terms over the times `passed`, with only a share of own ties."""
        total = np.append(0.0, np.cumsum(self._by_time(terms)))
        if not self._has_ties:
            return total[passed]
        spared = np.append(0.0, self._by_time(terms * self._left))
        return total[passed] - had * spared[passed]

    def exposure(self, linear: Floats) -> Floats:
        """Return the exposure that, updated at each step, makes a Poisson regression Cox's."""
        return self._accrued(self._hazards(linear), self._step + 1 - self._gone, self._had)

    def exposure_of(self, linear: Floats, patients: Response) -> Floats:
        """Return that exposure for any patients, given the linear predictors of these ones."""
        passed = np.searchsorted(self.times, patients.time, side="right")
        tied = (patients.y > 0) & (self.times[passed - 1] == patients.time)
        return self._accrued(self._hazards(linear), passed, tied)

    def log_ratio(self, second: Mask) -> tuple[float, Floats]:
        """Return the group's log hazard ratio, and each patient's influence (Lin and Wei)."""
        beta = regress(POISSON, 1.0 * second[:, None], self.event, self.exposure, self.weights)
        linear = beta.coefficients[0] * second
        risk, hazards = np.exp(linear), self._hazards(linear)
        share = self._before_events(risk * second) / self._before_events(risk)
        met = self._by_time(share * self._weight) / np.maximum(self._events, 1e-300)
        expected = second * self.exposure(linear)
        expected -= self._accrued(hazards * share, self._step + 1, self._had)
        scores = self.event * (second - met[self._step]) - risk * expected
        return float(beta.coefficients[0]), scores / (self._weight @ (share * (1 - share)))

    def fit(self, x: Floats) -> "Hazard":
        """Return a ridge regression, whose curve is Kaplan–Meier's if no covariate matters."""
        fitted = Regression(0.0, np.zeros(x.shape[1]), np.zeros(1), 0.0)
        if self.event.sum() >= _FEWEST_EVENTS:
            fitted = regress(POISSON, x, self.event, self.exposure, self.weights, shrink=True)
        crude = np.clip(self._events / self.at_risk(self.weights), 0, 1 - 1e-9)
        own, plain = (
            self._by_time(self._hazards(at)) for at in (fitted.predict(x), np.zeros(len(x)))
        )
        steps = -np.log1p(-crude) * own / np.maximum(plain, 1e-300)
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
