"""A number of events, valued as a rate per unit of follow-up."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.cautions import Kind
from rwl_core.columns import cells, names, patterns
from rwl_core.columns.association import depends_on_arm
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.endpoint import Endpoint, saved_as
from rwl_core.endpoints.measure import Events, Measure
from rwl_core.endpoints.model import Model
from rwl_core.endpoints.reader import Columns, Reader, Unusable
from rwl_core.endpoints.words import Observed, Words
from rwl_core.models.regression import POISSON
from rwl_core.models.response import Response
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.units import days_in

# A patient's own rate is wild below this share of the median follow-up, and counts in proportion.
_BRIEF_FOLLOW_UP = 0.2

TAKEN_AS_COUNT = Kind(
    "taken as a count",
    "The outcome {columns} was taken as a count of events, only because it holds small whole "
    "numbers. If it is a score, choose a continuous outcome (--type continuous).",
)
UNEVEN_FOLLOW_UP = Kind(
    "uneven follow-up",
    "Follow-up ({columns}) differs between the arms, overall or for some kinds of patient. An "
    "overall rate would favour an arm that loses its sickest patients early. The analysis "
    "therefore averages the patients' own rates.",
)


class _Reader(Reader["Count"]):
    label = "Count (events over follow-up)"
    extra_roles = ("exposure",)
    higher, lower = "More {} are better", "Fewer {} are better"

    def likeness(self, dataset: Dataset, roles: Roles) -> int:
        name = roles.outcome
        values = cells.parse_numbers(dataset.table[name], roles.codes(name))[0]
        return 2 if patterns.are_counts(values, name, dataset.labels.get(name, "")) else 0

    def unusable(self, table: pd.DataFrame, roles: Roles) -> list[Unusable]:
        if roles.exposure is None:
            return super().unusable(table, roles)
        column, codes = table[roles.exposure], roles.codes(roles.exposure)
        zero = cells.parse_numbers(column, codes)[0] == 0
        return [
            *super().unusable(table, roles),
            Unusable("no follow-up time recorded", cells.is_missing(column, codes), True),
            Unusable(f"zero follow-up in '{roles.exposure}'", zero, True),
        ]

    def read(self, columns: Columns) -> tuple["Count", Response]:
        table, roles = columns.table, columns.roles
        column = table[roles.outcome]
        y = cells.read_numbers(column)
        remedy = "Counts are whole numbers from 0: correct it, or choose a continuous outcome."
        cells.refuse_rows(column, y < 0, "a negative count", remedy)
        cells.refuse_rows(column, np.abs(y - np.round(y)) > 1e-9, "a fractional count", remedy)
        columns.check_events(roles.outcome, y.sum())
        stated = roles.outcome_type or roles.exposure
        if not stated and not names.is_count(roles.outcome, columns.title):
            columns.cautions.append(TAKEN_AS_COUNT(roles.outcome))
        time: Floats = np.ones(len(y))
        if roles.exposure is not None:
            follow_up = table[roles.exposure]
            time = cells.read_numbers(follow_up)
            cells.refuse_rows(follow_up, time < 0, "a negative follow-up time")
            cells.refuse_rows(follow_up, time < 1e-12 * time.max(), "a follow-up of almost zero")
        rates = y / time
        columns.refuse_constant({wording.number(r, 12) for r in (rates.min(), rates.max())})
        uneven = bool(np.ptp(time) > 0 and depends_on_arm(time, columns.arm, columns.baseline()))
        if uneven:
            columns.cautions.append(UNEVEN_FOLLOW_UP(roles.exposure))
        name = roles.exposure and columns.dataset.labels.get(roles.exposure, roles.exposure)
        unit = columns.unit(roles.exposure) if roles.exposure else ""
        count = Count(columns.title, columns.higher_is_better(), name, uneven, unit=unit)
        return count, Response(y, time)


@dataclass(frozen=True)
class _Rate(Measure):
    own_rates: bool = False

    def measured(self, response: Response, arm: Ints) -> Response:
        if not self.own_rates:
            return response
        time = np.minimum(response.time, _BRIEF_FOLLOW_UP * np.median(response.time))
        return Response(response.y * time / response.time, time)

    def events(self, response: Response) -> Events:
        counts = self.measured(response, np.zeros(0, dtype=int)).y
        return Events(self.scale * counts, self.scale, repeats=True)

    def cross_check(self, response: Response) -> Measure | None:
        """Return the mean of own rates, as arms with equal losses may lose different patients."""
        varies = np.ptp(response.time) > 0
        return replace(self, own_rates=True) if varies and not self.own_rates else None

    def p_value(self, response: Response, group: Mask) -> float:
        """Return the p value of Wald's test in a Poisson regression on the group alone."""
        events = np.bincount(group, response.y, minlength=2)
        if events.min() == 0:
            return np.nan
        outside, inside = events / np.bincount(group, response.time)
        return float(ndtr(self.sign * np.log(outside / inside) / np.sqrt(np.sum(1 / events))))


@dataclass(frozen=True)
class Count(Endpoint):
    """`follow_up` names the column of exposure time, if there is one.

    The value is all events over all follow-up. That would reward an arm which loses its sickest
    patients early, so where follow-up depends on the arm it is the mean of patients' `own_rates`.
    """

    follow_up: str | None = saved_as("follow_up", None)
    own_rates: bool = saved_as("own_rates", False)

    kind, reader = "count", _Reader()
    ends_stages = False

    @property
    def factor(self) -> float:
        return 365.25 / (days_in(self.unit) or 365.25)

    @property
    def heading(self) -> str:
        return self.name

    @property
    def model(self) -> Model:
        return Model("Poisson regression", self.sign, POISSON, of_events=True, ratio="rate ratio")

    @property
    def measure(self) -> Measure:
        return _Rate(self.sign, POISSON, self.factor, (0.0, np.inf), own_rates=self.own_rates)

    @property
    def words(self) -> Words:
        unit = f"unit of {self.follow_up}" if self.follow_up else "patient"
        if self.unit:
            unit = "patient-year" if days_in(self.unit) else self.unit
        value, measuring = f"{self.name} per {unit}", ""
        if self.own_rates:
            value = f"mean {value}"
            measuring = "As follow-up depended on the arm, patients' own rates were averaged."
        elif self.follow_up:
            measuring = (
                "Rates were all events over all follow-up. Where the mean of patients' own rates "
                "gave a significantly different gain, the interval was widened to cover both."
            )
        return Words(
            value,
            self.better,
            f"{'more' if self.higher_is_better else 'fewer'} {self.name}",
            # With the relative change, since a rate per day is too small a number to picture.
            "the rate of {subject} was {amount}{relative} {better}",
            subject=self.name if self.unit else value,
            unit=f"per {unit}" if self.unit else "",
            measuring=measuring,
            test="a Poisson regression",
        )

    def observed(self, response: Response) -> Observed:
        rows = {f"{self.name}, total": f"{response.y.sum():,.0f}"}
        if self.follow_up:
            total = wording.number(response.time.sum())
            rows[f"{self.follow_up}, total"] = wording.with_unit(total, self.unit)
        rate = wording.number(self.factor * response.y.sum() / response.time.sum())
        rows["Crude rate"] = wording.with_unit(rate, self.words.unit)
        return Observed(rows, self.name, response.y)
