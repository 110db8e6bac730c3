"""What is averaged to give a value."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.models.incidence import Curve
from rwl_core.models.regression import NORMAL, Family
from rwl_core.models.response import Response


@dataclass(frozen=True, eq=False)
class Events:
    """Each patient's `amount`: how far their events move their outcome from having no event.

    `step` is the most that an event can move it, with its sign, and `repeats` says whether a
    patient can have several.
    """

    amount: Floats
    step: float
    repeats: bool = False


@dataclass(frozen=True)
class Measure:
    """A value is `scale` × Σy / Σtime over the `measured` outcomes, and lies within `limits`.

    `sign` is +1 if a higher value is better, and `family` is that of y over its `unit`.
    """

    sign: float
    family: Family = NORMAL
    scale: float = 1.0
    limits: tuple[float, float] = (-np.inf, np.inf)
    unit: float = 1.0

    def measured(self, response: Response, arm: Ints) -> Response:
        """Return an uncensored outcome for each patient, made without the covariates."""
        return response

    def completed(
        self,
        response: Response,
        arm: Ints,
        baseline: Callable[[], Floats],
        weights: Floats,
        fold_of: Ints | None = None,
    ) -> Response:
        """Return uncensored outcomes made with the covariates, cross-fitted over any folds."""
        return self.measured(response, arm)

    def unseen(self, response: Response) -> Floats:
        """Return the width of the range that holds each outcome, which is 0 unless censored."""
        return np.zeros(len(response.y))

    def events(self, response: Response) -> Events | None:
        """Return the patients' events, or None if the outcome is not made of events."""
        return None

    def competitor(self, response: Response) -> Response | None:
        """Return the competing event as an outcome for this measure, or None if there is none."""
        return None

    def cross_check(self, response: Response) -> "Measure | None":
        """Return a less precise measure that needs fewer assumptions, if there is one."""
        return None

    def ordering(self, response: Response) -> tuple[Floats, Mask]:
        """Return numbers that order the outcomes, and which are exact and not lower bounds."""
        return response.y / response.time, np.ones(len(response.y), dtype=bool)

    def reward(self, response: Response) -> Floats:
        """Return one number for each patient, which is higher for a better outcome."""
        measured = self.measured(response, np.zeros(len(response.y), dtype=int))
        return self.sign * measured.y / measured.time

    def value(self, response: Response, weights: Floats) -> float:
        """Return the weighted value in the outcome's units, or NaN if no patient has weight.

        With weights [followed the rule] / π this is the paper's normalised estimator.
        """
        measured = self.measured(response, np.zeros(len(weights), dtype=int))
        total = weights @ measured.time
        return self.scale * float(weights @ measured.y / total) if total > 0 else np.nan

    def curve(self, response: Response, weights: Floats) -> Curve | None:
        """Return the share of patients free of the event over time, or None for other types."""
        return None

    def p_value(self, response: Response, group: Mask) -> float:
        """Return the p value of the paper's one-sided t-test that `group` beat the rest."""
        from statsmodels.stats.weightstats import ttest_ind  # slow to import

        reward = self.sign * self.measured(response, group.astype(int)).y
        if min(group.sum(), (~group).sum()) < 2:
            return np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(ttest_ind(reward[group], reward[~group], "larger")[1])
