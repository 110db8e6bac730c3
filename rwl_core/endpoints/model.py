"""An endpoint's regression on the covariates, from which residuals come."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Mask
from rwl_core.models.regression import NORMAL, Family, Regression, regress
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
    #: Whether y counts events, which folds then share out. If not, it may have outliers.
    of_events: bool = False
    #: Whether the arm with the higher mean in this model also has the better value.
    decides_value: bool = True

    def had_event(self, response: Response) -> Mask:
        return (response.y > 0) & self.of_events

    def exposure(
        self, response: Response, weights: Floats, linear: Floats
    ) -> Callable[[Response], Floats]:
        """The factor t in E[y] = t·mean(x), as learned from patients with this linear predictor."""
        return lambda patients: patients.time

    def variance(self, exposure: Floats, mean: Floats) -> Floats:
        """The variance of each patient's residual, from nothing that depends on their outcome."""
        return exposure * self.family.variance(mean)

    def residuals(self, x: Floats, response: Response, weights: Floats) -> Residuals:
        """How much better each patient did than the main effects of x predict."""
        fitted, exposure = self._fit(x, response, weights, shrink=False)

        def left(linear: Floats, patients: Response) -> Floats:
            return self.sign * (patients.y - exposure(patients) * self.family.mean(linear))

        return Residuals(left(fitted.linear, response), lambda x, new: left(fitted.predict(x), new))

    def working(self, x: Floats, response: Response, weights: Floats) -> tuple[Floats, Floats]:
        """The outcome on the link scale, higher when better, and its precision there."""
        if self.family == NORMAL:
            return self.sign * response.y, np.ones(len(x))
        fitted, exposure = self._fit(x, response, weights, shrink=True)
        time, mean = exposure(response), self.family.mean(fitted.linear)
        precision = self.variance(time, mean)
        # The floor keeps one surprising event in a low-risk patient from outweighing the rest.
        precision = np.maximum(precision, 0.2 * precision.mean() + 1e-12)
        return self.sign * (fitted.linear + (response.y - time * mean) / precision), precision

    def _fit(
        self, x: Floats, response: Response, weights: Floats, shrink: bool
    ) -> tuple[Regression, Callable[[Response], Floats]]:
        def exposure(linear: Floats) -> Floats:
            return self.exposure(response, weights, linear)(response)

        fitted = regress(self.family, x, response.y, exposure, weights, shrink)
        return fitted, self.exposure(response, weights, fitted.linear)
