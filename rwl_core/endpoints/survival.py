"""A right-censored time to an event, valued as restricted mean survival time."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.cautions import Kind
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.names import Hint
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.endpoint import Endpoint, saved_as
from rwl_core.endpoints.measure import Events, Measure
from rwl_core.endpoints.model import Model
from rwl_core.endpoints.reader import MISLEADING_RESIDUALS, Columns, Reader, Unusable
from rwl_core.endpoints.words import Observed, Words
from rwl_core.errors import InputError
from rwl_core.models.censoring import restricted_times
from rwl_core.models.hazards import RiskSets, reversal
from rwl_core.models.incidence import Curve
from rwl_core.models.regression import LOGISTIC, POISSON
from rwl_core.models.response import Response
from rwl_core.tables.units import days_in, shown_time

ZERO_TIME = Kind(
    "zero follow-up", "Column {columns} has zero follow-up in {rows}. Those patients are kept."
)
EARLY_HORIZON = Kind(
    "early horizon",
    "Only {share} of the events come before the horizon of {horizon}, though {columns} runs to "
    "{last}. Check that the horizon is in the unit that you meant.",
)
OTHER_EVENTS = Kind(
    "other events",
    "Column {columns} has {values}. Only {event} counts as the event, and {rest} are all taken as "
    "censored. If one of them rules the event out, as death does, declare it a competing event.",
)
ZERO_AS_EVENT = Kind(
    "zero as the event",
    "In {columns}, 0 is taken as the event and 1 as censored. A column of this name usually has 1 "
    "for the event, so check which value you chose.",
)
_NAMES_THE_EVENT = Hint(r"^(?!.*(cens|cnsr|free|alive)).*\b(status|event|death|died|dead)\b")
_MOST_TESTED_COLUMNS = 30
_TIME_UNITS = {"time", "days", "weeks", "months", "years"}
#: The words of an outcome's name that do not say what its event is.
_FILLERS = _TIME_UNITS | {"to", "until", "overall", "from", "any", "cause"}


class _Reader(Reader["Survival"]):
    label = "Survival (time to an event)"
    extra_roles = ("event", "event_value", "horizon", "competing")
    higher = "Longer {} is better (the event is bad, such as death)"
    lower = "Shorter {} is better (the event is good, such as recovery)"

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
        response = _read_events(columns, time)
        if (time == 0).any():
            rows = wording.rows(column.index[time == 0])
            columns.cautions.append(ZERO_TIME(roles.outcome, rows=rows))
        horizon = _read_horizon(columns, response)
        early, last = response.y[time < horizon].sum() / response.y.sum(), time.max()
        if roles.horizon and early < 0.2 and horizon < last / 6:
            own = (wording.with_unit(f"{at:,g}", columns.unit()) for at in (horizon, last))
            facts = dict(zip(("horizon", "last"), own, strict=True))
            columns.cautions.append(EARLY_HORIZON(roles.outcome, share=f"{early:.0%}", **facts))
        cut = reversal(response, columns.arm, columns.baseline()[:, :_MOST_TESTED_COLUMNS])
        if cut is not None:
            shown, factor = shown_time(columns.unit(), horizon)
            when = wording.with_unit(wording.number(factor * cut, 2), shown)
            crossing = (
                "The hazards cross: overall or for some patients, the arm with fewer events before "
                f"about {when} in '{roles.outcome}' has more after it."
            )
            columns.cautions.append(MISLEADING_RESIDUALS(roles.outcome, crossing=crossing))
        other = ""
        if roles.competing and response.competing is not None:
            given = roles.level_names(str(roles.event), roles.competing)
            other = f"{roles.event} = {' or '.join(map(str, roles.competing))}"
            other = " or ".join(given) if all(given) else other
        described = columns.title, columns.higher_is_better(), horizon, other
        return Survival(*described, unit=columns.unit()), response


class _Cox(Model):
    def exposure(
        self, response: Response, weights: Floats, linear: Floats
    ) -> Callable[[Response], Floats]:
        """Return Efron's cumulative hazard, which makes the residuals martingale residuals."""
        return partial(RiskSets(response.time, response.y, weights).exposure_of, linear)

    def log_ratio(self, response: Response, second: Mask, weights: Floats) -> tuple[float, Floats]:
        return RiskSets(response.time, response.y, weights).log_ratio(second)


class _RestrictedMean(Measure):
    """The restricted mean time to the event. Its `unit` is the horizon."""

    def measured(self, response: Response, arm: Ints) -> Response:
        """Return pseudo-observations of the restricted time, from each arm's own curve."""
        y, ones = np.empty(len(arm)), np.ones(len(arm))
        for code in np.unique(arm):
            members = arm == code
            y[members] = Curve(response.take(members), ones[members]).restricted_times(self.unit)
        return Response(y, ones)

    def completed(
        self,
        response: Response,
        arm: Ints,
        baseline: Callable[[], Floats],
        weights: Floats,
        fold_of: Ints | None = None,
    ) -> Response:
        if (y := response.completed) is None:
            y = restricted_times(response, arm, baseline(), weights, self.unit, fold_of)
        return Response(y, np.ones(len(y)))

    def unseen(self, response: Response) -> Floats:
        return self.scale * ~response.ended * np.maximum(self.unit - response.time, 0)

    def ordering(self, response: Response) -> tuple[Floats, Mask]:
        spared = response.ended & (response.y == 0)  # by a competing event
        time = np.where(spared, self.unit, np.minimum(response.time, self.unit))
        return time, (response.y > 0) & (time < self.unit)

    def events(self, response: Response) -> Events:
        lost = response.y * np.maximum(self.unit - response.time, 0)
        return Events(self.scale * lost, -self.limits[1])

    def competitor(self, response: Response) -> Response | None:
        if response.competing is None:
            return None
        return Response(response.competing.astype(float), response.time, response.y > 0)

    def value(self, response: Response, weights: Floats) -> float:
        curve = self.curve(response, weights)
        return np.nan if curve is None else self.scale * curve.restricted_mean(self.unit)

    def curve(self, response: Response, weights: Floats) -> Curve | None:
        counted = weights > 0
        return Curve(response.take(counted), weights[counted]) if counted.any() else None


@dataclass(frozen=True)
class Survival(Endpoint):
    """`Response.y` is 1 for an event and otherwise 0. `competing` names any competing event."""

    horizon: float = saved_as("horizon", 1.0)
    competing: str = saved_as("competing", "")

    kind, reader = "survival", _Reader()
    ends_stages = False

    @property
    def factor(self) -> float:
        """The factor that converts times to months, or 1 if the horizon is under three months."""
        return shown_time(self.unit, self.horizon)[1]

    @property
    def heading(self) -> str:
        unit = shown_time(self.unit, self.horizon)[0]
        return f"{self._subject or 'time'} ({unit})" if unit else self.name

    @property
    def _subject(self) -> str:
        """The name without a unit, since times may be shown in another: "" for "days"."""
        if self.factor == 1:
            return "" if days_in(self.name) else self.name
        bare = re.sub(r"(?i)^(hours|days|weeks|years)(?=[ _]to[ _])", "time", self.name)
        ending = r"(?i)(^|[ _(,]+(in[ _])?)(hours?|days?|weeks?|years?)\)?$"
        return re.sub(ending, "", bare)

    @property
    def model(self) -> Model:
        ratio = "cause-specific hazard ratio" if self.competing else "hazard ratio"
        return _Cox("Cox regression", -self.sign, POISSON, True, on_value_scale=False, ratio=ratio)

    @property
    def measure(self) -> Measure:
        limits = (0.0, self.factor * self.horizon)
        return _RestrictedMean(self.sign, LOGISTIC, self.factor, limits, self.horizon)

    @property
    def _is_death(self) -> bool:
        """Whether the name leaves no doubt that the event is death, from any cause."""
        named = set(re.findall(r"[^\W_]+", self.name.casefold())) - _FILLERS
        overall = named == {"survival"} and "overall" in self.name.casefold()
        return self.higher_is_better and not self.competing and (named == {"death"} or overall)

    @property
    def words(self) -> Words:
        unit = shown_time(self.unit, self.horizon)[0]
        end = self.horizon if self.factor == 1 else float(f"{self.factor * self.horizon:.3g}")
        horizon = wording.with_unit(f"{end:,g}", unit)
        value = f"restricted mean {self.name} up to {horizon}"
        explanation = (
            "The restricted mean is the average time without the event, counting only the first "
            f"{horizon}, in the units of {self.name}."
        )
        timed, gain = f"time to the event ({self.name})", "{value} was {amount} {longer}"
        if unit:
            timed = self._subject or "time without the event"
            value = f"mean {timed} in the first {horizon}"
            explanation = f"Time is counted only up to {horizon}: this is the restricted mean."
            if self._is_death or (self.higher_is_better and not self._subject):
                verb = "lived" if self._is_death else "stayed free of the event"
                gain = f"patients {verb} {{amount}} {{longer}} over the first {{horizon}}"
        if self.competing:
            explanation += f" Time after a competing event ({self.competing}) counts as event-free."
        when = horizon if unit else f"time {horizon}"
        return Words(
            value,
            self.better,
            f"a {'longer' if self.higher_is_better else 'shorter'} {timed}",
            gain,
            explanation=explanation,
            unit=unit,
            horizon=horizon,
            spared=f"{'alive' if self._is_death else 'still without the event'} at {when}",
            caveat="For survival, RWL uses martingale residuals, which its authors propose without "
            "proof. This software has checked them only in simulations.",
            measuring="Survival was compared by its restricted mean [@royston]. Censoring was "
            "allowed for doubly robustly, by cross-fitted Cox models of events and of censoring "
            "within each arm.",
            competing=f"mean time without the competing event ({self.competing})",
            test="a t-test, on pseudo-observations of restricted survival,",
        )

    def observed(self, response: Response) -> Observed:
        label = f"{self.heading}, to event or censoring"
        counted = {"Events": response.y, "Competing events": response.competing}
        summary = {
            f"{what}, n (%)": f"{had.sum():,.0f} ({had.mean():.1%})"
            for what, had in counted.items()
            if had is not None
        }
        summary["Censored, n"] = f"{np.sum(~response.ended):,}"
        times = self.factor * response.time
        summary[f"{label}, median"] = wording.number(float(np.median(times)))
        return Observed(summary, label, times, response.y == 0)


def _read_events(columns: Columns, time: Floats) -> Response:
    name, stated = str(columns.roles.event), columns.roles.event_value
    levels = cells.read_levels(columns.table[name])
    listed = wording.quoted(levels.labels)
    if stated is None or stated == ():
        raise InputError(
            f"Say which value of '{name}' means that the event happened (the event value). "
            f"It has {listed}, and files differ in which they use."
        )
    words = {cells.level_key(k): w for k, w in columns.dataset.value_labels.get(name, {}).items()}
    if levels.keys == ("false", "true"):
        words = {"0": "false", "1": "true"}

    def code(value: Label, what: str) -> int:
        for spelling in (value, words.get(cells.level_key(value))):
            if (position := levels.find(spelling)) is not None:
                return position
        raise InputError(
            f"Column '{name}' records no {what}: it never has the value '{value}', only {listed}. "
            "Check what its values mean."
        )

    # A status such as "Dead, any cause" is one value, though a flag's comma has split it.
    if isinstance(stated, tuple):
        whole = [mark.join(map(str, stated)) for mark in (", ", ",")]
        stated = next((value for value in whole if levels.find(value) is not None), stated)
    events = [
        code(value, "events") for value in (stated if isinstance(stated, tuple) else [stated])
    ]
    competing = [code(value, "such competing events") for value in columns.roles.competing or ()]
    if both := set(events) & set(competing):
        raise InputError(
            f"The value '{levels.labels[both.pop()]}' of '{name}' is given as the event and as a "
            "competing one. Choose one of the two."
        )
    y = np.isin(levels.codes, events).astype(float)
    columns.check_events(name, y.sum())
    doubted = _NAMES_THE_EVENT(columns.dataset.origin(name).name) and not words
    if (levels.keys, events) == (("0", "1"), [0]) and doubted and name not in columns.roles.vouched:
        columns.cautions.append(ZERO_AS_EVENT(name))
    rest = [label for k, label in enumerate(levels.labels) if k not in events + competing]
    if len(rest) > 1:
        event = " or ".join(f"'{levels.labels[k]}'" for k in events)
        columns.cautions.append(
            OTHER_EVENTS(name, values=listed, event=event, rest=wording.quoted(rest))
        )
    return Response(y, time, np.isin(levels.codes, competing) if competing else None)


def _last_known(members: Response) -> float:
    """Return the time up to which the patients' curve is known, or ∞ if the curve ends at 0."""
    last = float(members.time.max())
    return np.inf if members.ended[members.time == last].all() else last


def _read_horizon(columns: Columns, response: Response) -> float:
    """Return the stated horizon, or a round time at which a tenth of every arm is followed.

    It cannot lie beyond the follow-up of any arm, in any of several trials.
    """
    roles, arm, unit = columns.roles, columns.arm, columns.unit()
    by_arm = [response.take(arm == code) for code in np.unique(arm)]
    ends = [(_last_known(members), "one arm") for members in by_arm]
    if roles.study is not None:
        study = cells.read_levels(columns.table[roles.study])
        ends += [
            (_last_known(response.take(members)), f"one arm of trial '{label}'")
            for code, label in enumerate(study.labels)
            for own in np.unique(arm)
            if (members := (study.codes == code) & (arm == own)).any()
        ]
    last, where = min(ends)
    if roles.horizon is None:
        follow_up = min(float(np.quantile(members.time, 0.9)) for members in by_arm)
        follow_up = min(follow_up, last)
        if not follow_up > 1e-100:
            raise InputError(f"Nearly all of an arm has zero '{roles.outcome}'. Check the column.")
        step = 10.0 ** (math.floor(math.log10(follow_up)) - 1)
        horizon = float(f"{math.floor(follow_up / step + 1e-9) * step:.2g}")
    elif isinstance(roles.horizon, Real) and 0 < roles.horizon < np.inf:
        horizon = float(roles.horizon)
    else:
        raise InputError("The horizon must be a time above 0.")

    def written(time: float) -> str:
        shown, factor = shown_time(unit, horizon)
        own = wording.with_unit(f"{time:g}", unit)
        return own if factor == 1 else f"{wording.number(factor * time)} {shown} ({own})"

    if horizon > last:
        raise InputError(
            f"The horizon {written(horizon)} lies beyond the follow-up of {where}, whose last "
            f"'{roles.outcome}' is {written(last)}. Choose a horizon no later than that."
        )
    if not response.y[response.time < horizon].any():
        raise InputError(
            f"There are no events in '{roles.event}' before the horizon {written(horizon)}. "
            "Choose a later horizon, or check which value means an event."
        )
    return horizon
