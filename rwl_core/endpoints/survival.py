"""A right-censored time to an event, valued as restricted mean survival time."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.cautions import Kind
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.endpoint import Endpoint, saved_as
from rwl_core.endpoints.measure import Measure
from rwl_core.endpoints.model import Model
from rwl_core.endpoints.reader import Columns, Reader, Unusable
from rwl_core.endpoints.words import Observed, Words
from rwl_core.errors import InputError
from rwl_core.models import kaplan_meier
from rwl_core.models.kaplan_meier import Curve
from rwl_core.models.regression import POISSON
from rwl_core.models.response import Response

ZERO_TIME = Kind(
    "zero follow-up", "Column {columns} has zero follow-up in {rows}. Those patients are kept."
)
OTHER_EVENTS = Kind(
    "other events",
    "Column {columns} has {found}. Only '{event}' counts as the event; all the others are taken "
    "as censored, competing events included.",
)


class _Reader(Reader["Survival"]):
    label = "Survival (time to an event)"
    extra_roles = ("event", "event_value", "horizon")

    def directions(self, column: pd.Series, missing_codes: Collection[Label]) -> dict[Label, str]:
        return {
            "higher": f"Longer {column.name} is better (the event is bad, such as death)",
            "lower": f"Shorter {column.name} is better (the event is good, such as recovery)",
        }

    def unusable(self, table: pd.DataFrame, roles: Roles) -> list[Unusable]:
        if roles.event is None:
            raise InputError(
                f"A survival outcome needs an event column, which says whether each time in "
                f"'{roles.outcome}' ended in the event or was censored."
            )
        missing = cells.is_missing(table[roles.event], roles.codes(roles.event))
        return [*super().unusable(table, roles), Unusable("no event status recorded", missing)]

    def read(self, columns: Columns) -> tuple["Survival", Response]:
        roles, column = columns.roles, columns.table[columns.roles.outcome]
        time = cells.read_numbers(column)
        cells.refuse_rows(column, time < 0, "a negative follow-up time")
        columns.refuse_constant(set(map(cells.plain_label, (time.min(), time.max()))))
        response = Response(_read_events(columns), time)
        if (time == 0).any():
            rows = wording.rows(column.index[time == 0])
            columns.cautions.append(ZERO_TIME(roles.outcome, rows=rows))
        horizon = _read_horizon(roles, response, columns.arm)
        return Survival(roles.outcome, columns.higher_is_better(), horizon), response


class _Cox(Model):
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


class _RestrictedMean(Measure):
    """The horizon is the upper of the `limits`."""

    def measured(self, response: Response, arm: Ints) -> Response:
        """Pseudo-observations of the restricted time, from each arm's own Kaplan–Meier curve."""
        y = np.empty(len(arm))
        for code in np.unique(arm):
            members = arm == code
            y[members] = kaplan_meier.pseudo_observations(response.take(members), self.limits[1])
        return Response(y, np.ones(len(arm)))

    def value(self, response: Response, weights: Floats) -> float:
        curve = self.curve(response, weights)
        return np.nan if curve is None else float(kaplan_meier.areas(curve, self.limits[1]).sum())

    def curve(self, response: Response, weights: Floats) -> Curve | None:
        counted = weights > 0
        if not counted.any():
            return None
        return kaplan_meier.estimate(response.take(counted), weights[counted])


@dataclass(frozen=True)
class Survival(Endpoint):
    """`Response.y` is 1 for an event and 0 for a censored time."""

    horizon: float = saved_as("horizon", 1.0)

    kind, reader = "survival", _Reader()

    @property
    def model(self) -> Model:
        return _Cox("Cox regression", -self.sign, POISSON, of_events=True)

    @property
    def measure(self) -> Measure:
        return _RestrictedMean(self.sign, limits=(0.0, self.horizon))

    @property
    def words(self) -> Words:
        return Words(
            f"restricted mean {self.name} up to {self.horizon:,g}",
            self.better,
            f"a {'longer' if self.higher_is_better else 'shorter'} time to the event ({self.name})",
            explanation="The restricted mean is the average time without the event, counting only "
            f"the first {self.horizon:,g}, in the units of {self.name}.",
            caveat="For survival, the paper proposes martingale residuals without proof; this tool "
            "has checked them on simulations only. Values assume that, within an arm, censoring "
            "is unrelated to prognosis.",
            measuring="Censoring was allowed for by pseudo-observations from each arm's "
            "Kaplan–Meier curve. Unless the analyst set it, the horizon was the latest round time "
            "at which a tenth of every arm was followed.",
            test="a t-test, on pseudo-observations of restricted survival,",
        )

    def observed(self, response: Response) -> Observed:
        events, label = response.y, f"{self.name}, to event or censoring"
        summary = {
            "Events, n (%)": f"{events.sum():,.0f} ({events.mean():.1%})",
            "Censored, n": f"{np.sum(events == 0):,}",
            f"{label}, median": wording.number(float(np.median(response.time))),
        }
        return Observed(summary, label, response.time, events == 0)


def _read_events(columns: Columns) -> Floats:
    name, event_value = str(columns.roles.event), columns.roles.event_value
    levels = cells.read_levels(columns.table[name])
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
    columns.check_events(name, y.sum())
    if len(levels.labels) > 2:
        columns.cautions.append(OTHER_EVENTS(name, found=found, event=event_value))
    return y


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
