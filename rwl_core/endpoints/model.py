"""An endpoint's regression on the covariates, from which residuals come."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Mask
from rwl_core.models.regression import NORMAL, Family, regress
from rwl_core.models.response import Response


@dataclass(frozen=True, eq=False)
class Residuals:
    """The training patients' residuals, and a function that gives other patients'."""

    training: Floats
    of: Callable[[Floats, Response], Floats]


@dataclass(frozen=True)
class Model:
    """A regression of `Response.y`. `sign` is +1 if a higher y is better, and −1 otherwise."""

    name: str
    sign: float
    family: Family = NORMAL
    #: Whether y counts events, in which case the folds get equal shares of them.
    of_events: bool = False
    #: Whether its residuals are in the units of the measure's y.
    on_value_scale: bool = True
    #: The relative effect that journals expect, if there is one.
    ratio: str = ""

    def had_event(self, response: Response) -> Mask:
        return (response.y > 0) & self.of_events

    def exposure(
        self, response: Response, weights: Floats, linear: Floats
    ) -> Callable[[Response], Floats]:
        """Return a function that gives t in E[y] = t·mean(x), learned from these patients."""
        return lambda patients: patients.time

    def log_ratio(self, response: Response, second: Mask, weights: Floats) -> tuple[float, Floats]:
        """Return the log `ratio` of the `second` group to the rest, and patients' influence.

        A patient moves the estimate by their weight times their influence.
        """
        events, time = (np.bincount(second, weights * part) for part in (response.y, response.time))
        left = (response.y - (events / time)[1 * second] * response.time) / events[1 * second]
        return float(np.diff(np.log(events / time))[0]), np.where(second, left, -left)

    def residuals(self, x: Floats, response: Response, weights: Floats) -> Residuals:
        """Return how much better each patient did than the main effects of x predict."""

        def exposure_at(linear: Floats) -> Floats:
            return self.exposure(response, weights, linear)(response)

        fitted = regress(self.family, x, response.y, exposure_at, weights)
        exposure = self.exposure(response, weights, fitted.linear)

        def left(linear: Floats, patients: Response) -> Floats:
            return self.sign * (patients.y - exposure(patients) * self.family.mean(linear))

        return Residuals(left(fitted.linear, response), lambda x, new: left(fitted.predict(x), new))
