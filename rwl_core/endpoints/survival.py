"""A right-censored time to an event, valued as restricted mean survival time."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.endpoint import (
    Curve,
    Outcome,
    Response,
    check_events,
    read_direction,
    refuse_constant,
)
from rwl_core.errors import InputError
from rwl_core.models import kaplan_meier
from rwl_core.models.regression import POISSON


@dataclass(frozen=True)
class Survival(Outcome):
    """`Response.y` is 1 for an event and 0 for a censored time."""

    horizon: float = 1.0

    kind = "survival"
    label = "Survival (time to an event)"
    extra_roles = ("event", "event_value", "horizon")
    family = POISSON
    test_name = "a t-test, on pseudo-observations of restricted survival,"
    model_name = "Cox regression"
    caveat = (
        "For survival, the paper proposes martingale residuals without proof; this tool has "
        "checked them on simulations only. Values assume that, within an arm, censoring is "
        "unrelated to prognosis."
    )

    @classmethod
    def likeness(cls, column: pd.Series, missing_codes: Collection[Label]) -> int:
        return 0

    @classmethod
    def unusable(cls, table: pd.DataFrame, roles: Roles) -> dict[str, Mask]:
        if roles.event is None:
            raise InputError(
                f"A survival outcome needs an event column, which says whether each time in "
                f"'{roles.outcome}' ended in the event or was censored."
            )
        missing = cells.is_missing(table[roles.event], roles.codes(roles.event))
        return {**super().unusable(table, roles), "no event status recorded": missing}

    @classmethod
    def read(cls, table: pd.DataFrame, roles: Roles, arm: Ints) -> tuple[Self, Response, list[str]]:
        column = table[roles.outcome]
        time = cells.read_numbers(column)
        cells.refuse_rows(column, time < 0, "a negative follow-up time")
        refuse_constant(roles.outcome, set(map(cells.plain_label, (time.min(), time.max()))))
        y, warnings = _read_events(table[roles.event], roles.event_value)
        if (time == 0).any():
            warnings.append(
                f"Column '{roles.outcome}' has zero follow-up in "
                f"{wording.rows(column.index[time == 0])}. Those patients are kept."
            )
        response = Response(y, time)
        horizon = _read_horizon(roles, response, arm)
        return cls(roles.outcome, read_direction(roles), horizon), response, warnings

    @property
    def value_label(self) -> str:
        return f"restricted mean {self.name} up to {self.horizon:,g}"

    @property
    def goal(self) -> str:
        length = "longer" if self.higher_is_better else "shorter"
        return f"a {length} time to the event ({self.name})"

    @property
    def value_note(self) -> str:
        return (
            f"The restricted mean is the average time without the event, counting only the first "
            f"{self.horizon:,g}, in the units of {self.name}."
        )

    def summary(self, response: Response) -> dict[str, str]:
        events = response.y
        return {
            "Events, n (%)": f"{events.sum():,.0f} ({events.mean():.1%})",
            "Censored, n": f"{np.sum(events == 0):,}",
            f"{self.observed_label}, median": wording.number(float(np.median(response.time))),
        }

    def censored(self, response: Response) -> Mask:
        return response.y == 0

    @property
    def observed_label(self) -> str:
        return f"{self.name}, to event or censoring"

    def observed(self, response: Response) -> Floats:
        return response.time

    @classmethod
    def directions(cls, column: pd.Series, missing_codes: Collection[Label]) -> dict[Label, str]:
        return {
            "higher": f"Longer {column.name} is better (the event is bad, such as death)",
            "lower": f"Shorter {column.name} is better (the event is good, such as recovery)",
        }

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, self.horizon

    @property
    def residual_sign(self) -> float:
        return -self.sign

    def exposure(
        self, response: Response, weights: Floats, linear: Floats
    ) -> Callable[[Response], Floats]:
        """Breslow's cumulative baseline hazard at each patient's time.

        A Poisson regression with this exposure, refreshed as it goes, is Cox's regression, and
        its raw residuals are the martingale residuals.
        """
        times, step = np.unique(response.time, return_inverse=True)
        at_risk = np.cumsum(np.bincount(step, weights * np.exp(linear))[::-1])[::-1]
        hazard = np.append(0.0, np.cumsum(np.bincount(step, weights * response.y) / at_risk))
        return lambda patients: hazard[np.searchsorted(times, patients.time, side="right")]

    def variance(self, exposure: Floats, mean: Floats) -> Floats:
        """The chance of an event over a typical follow-up; a patient's own is their outcome."""
        return -np.expm1(-exposure.mean() * mean)

    def measure(self, response: Response, arm: Ints) -> Response:
        """Pseudo-observations of the restricted time, from each arm's own Kaplan–Meier curve."""
        y = np.empty(len(arm))
        for code in np.unique(arm):
            members = arm == code
            y[members] = kaplan_meier.pseudo_observations(response.take(members), self.horizon)
        return Response(y, np.ones(len(arm)))

    def measure_note(self, roles: Roles) -> str:
        horizon = (
            "The horizon was set by the analyst."
            if roles.horizon is not None
            else "The horizon was the latest round time at which a tenth of every arm was followed."
        )
        return (
            "Censoring was allowed for by pseudo-observations from each arm's Kaplan–Meier curve. "
            f"{horizon}"
        )

    def value(self, response: Response, weights: Floats) -> float:
        curve = self.curve(response, weights)
        return np.nan if curve is None else float(kaplan_meier.areas(curve, self.horizon).sum())

    def curve(self, response: Response, weights: Floats) -> Curve | None:
        counted = weights > 0
        if not counted.any():
            return None
        return kaplan_meier.estimate(response.take(counted), weights[counted])


def _read_events(column: pd.Series, event_value: Label | None) -> tuple[Floats, list[str]]:
    name, levels = str(column.name), cells.read_levels(column)
    found = wording.quoted(levels.labels)
    if event_value is None:
        raise InputError(
            f"Say which value of '{name}' means that the event happened (the event value). "
            f"It has {found}, and files differ in which they use."
        )
    code = levels.find(event_value)
    if code is None and levels.keys == ("false", "true"):
        code = {"0": 0, "1": 1}.get(cells.level_key(event_value) or "")
    if code is None:
        raise InputError(
            f"Column '{name}' records no events: it never has the value '{event_value}', only "
            f"{found}. Check which value means an event."
        )
    y = (levels.codes == code).astype(float)
    warnings = check_events(name, y.sum())
    if len(levels.labels) > 2:
        warnings.append(
            f"Column '{name}' has {found}. Only '{event_value}' counts as the event; all the "
            "others are taken as censored, competing events included."
        )
    return y, warnings


def _read_horizon(roles: Roles, response: Response, arm: Ints) -> float:
    """The stated horizon, or a round time at which a tenth of every arm is still followed."""
    by_arm = [response.take(arm == code) for code in np.unique(arm)]
    if roles.horizon is None:
        reach = min(float(np.quantile(members.time, 0.9)) for members in by_arm)
        if not reach > 1e-100:
            raise InputError(f"Nearly all of an arm has zero '{roles.outcome}'. Check the column.")
        unit = 10.0 ** (math.floor(math.log10(reach)) - 1)
        horizon = float(f"{math.floor(reach / unit + 1e-9) * unit:.2g}")
    elif isinstance(roles.horizon, Real) and 0 < roles.horizon < np.inf:
        horizon = float(roles.horizon)
    else:
        raise InputError(f"The horizon must be a time above 0, not '{roles.horizon}'.")
    for members in by_arm:
        last = members.time.max()
        if horizon > last and not members.y[members.time == last].all():
            raise InputError(
                f"The horizon {horizon:g} lies beyond the follow-up of one arm, whose last "
                f"'{roles.outcome}' is {last:g}. Choose a horizon no later than that."
            )
    if not response.y[response.time < horizon].any():
        raise InputError(
            f"There are no events in '{roles.event}' before the horizon {horizon:g}. "
            "Choose a later horizon, or check which value means an event."
        )
    return horizon
