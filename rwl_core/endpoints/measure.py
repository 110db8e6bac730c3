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
    """How far each patient's events move their outcome from that of a patient with none.

    `one` is the most that an event can move it, with its sign, and `repeats` says whether a patient
    can have several.
    """

    amount: Floats
    one: float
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
        """Complete observations, made without the covariates."""
        return response

    def completed(
        self,
        response: Response,
        arm: Ints,
        baseline: Callable[[], Floats],
        weights: Floats,
        fold_of: Ints | None = None,
    ) -> Response:
        """The same, with the help of the encoded `baseline`, cross-fitted over any folds."""
        return self.measured(response, arm)

    def unseen(self, response: Response) -> Floats:
        """The width of the range in which each outcome is known to lie: above 0 if censored."""
        return np.zeros(len(response.y))

    def events(self, response: Response) -> Events | None:
        """For an outcome made of events, whose intervals need care when those are few."""
        return None

    def competitor(self, response: Response) -> Response | None:
        """A competing event as the outcome, to be valued by this measure too."""
        return None

    def cross_check(self, response: Response) -> "Measure | None":
        """A less precise measure that needs fewer assumptions, if there is one."""
        return None

    def reward(self, response: Response) -> Floats:
        """One number per patient, higher when better, for methods that need no more."""
        measured = self.measured(response, np.zeros(len(response.y), dtype=int))
        return self.sign * measured.y / measured.time

    def value(self, response: Response, weights: Floats) -> float:
        """The weighted value, in the outcome's units; NaN if nobody has weight.

        With weights [followed the rule] / π this is the paper's normalised estimator.
        """
        measured = self.measured(response, np.zeros(len(weights), dtype=int))
        total = weights @ measured.time
        return self.scale * float(weights @ measured.y / total) if total > 0 else np.nan

    def curve(self, response: Response, weights: Floats) -> Curve | None:
        """The share of patients still free of the event over time, for types that have one."""
        return None

    def p_value(self, response: Response, group: Mask) -> float:
        """The paper's one-sided test that `group` did better than the rest: a t-test."""
        from statsmodels.stats.weightstats import ttest_ind  # slow to import

        reward = self.sign * self.measured(response, group.astype(int)).y
        if min(group.sum(), (~group).sum()) < 2:
            return np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(ttest_ind(reward[group], reward[~group], "larger")[1])
