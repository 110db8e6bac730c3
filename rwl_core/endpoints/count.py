"""A number of events, valued as a rate per unit of follow-up."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.columns import cells, patterns
from rwl_core.columns.association import depends_on_arm
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.endpoint import (
    Outcome,
    Response,
    check_events,
    read_direction,
    refuse_constant,
)
from rwl_core.models.regression import POISSON

# A patient's own rate is wild below this share of the median follow-up, and counts in proportion.
_BRIEF_FOLLOW_UP = 0.2


@dataclass(frozen=True)
class Count(Outcome):
    """`follow_up` names the column of exposure time, if there is one.

    The value is all events over all follow-up. That would reward an arm which loses its sickest
    patients early, so where follow-up depends on the arm it is the mean of patients' `own_rates`.
    """

    follow_up: str | None = None
    own_rates: bool = False

    kind = "count"
    label = "Count (events over follow-up)"
    extra_roles = ("exposure",)
    family = measure_family = POISSON
    test_name = "a Poisson regression"
    model_name = "Poisson regression"

    @classmethod
    def likeness(cls, column: pd.Series, missing_codes: Collection[Label]) -> int:
        return 2 if patterns.are_counts(cells.parse_numbers(column, missing_codes)[0]) else 0

    @classmethod
    def unusable(cls, table: pd.DataFrame, roles: Roles) -> dict[str, Mask]:
        reasons = super().unusable(table, roles)
        if roles.exposure is not None:
            column, codes = table[roles.exposure], roles.codes(roles.exposure)
            reasons["no follow-up time recorded"] = cells.is_missing(column, codes)
            reasons[f"zero follow-up in '{roles.exposure}'"] = (
                cells.parse_numbers(column, codes)[0] == 0
            )
        return reasons

    @classmethod
    def read(cls, table: pd.DataFrame, roles: Roles, arm: Ints) -> tuple[Self, Response, list[str]]:
        column = table[roles.outcome]
        y = cells.read_numbers(column)
        remedy = "Counts are whole numbers from 0: correct it, or choose a continuous outcome."
        cells.refuse_rows(column, y < 0, "a negative count", remedy)
        cells.refuse_rows(column, np.abs(y - np.round(y)) > 1e-9, "a fractional count", remedy)
        warnings = check_events(roles.outcome, y.sum())
        time: Floats = np.ones(len(y))
        if roles.exposure is not None:
            follow_up = table[roles.exposure]
            time = cells.read_numbers(follow_up)
            cells.refuse_rows(follow_up, time < 0, "a negative follow-up time")
            cells.refuse_rows(follow_up, time < 1e-12 * time.max(), "a follow-up of almost zero")
        rates = y / time
        refuse_constant(roles.outcome, {wording.number(r, 12) for r in (rates.min(), rates.max())})
        outcome = cls(roles.outcome, read_direction(roles), roles.exposure)
        return outcome, Response(y, time), warnings

    def suited_to(
        self, response: Response, arm: Ints, baseline: Callable[[], Floats]
    ) -> tuple[Self, list[str]]:
        if np.ptp(response.time) == 0 or not depends_on_arm(response.time, arm, baseline()):
            return self, []
        return replace(self, own_rates=True), [
            f"Follow-up ('{self.follow_up}') differs between the arms, overall or for some kinds "
            "of patient. All events over all follow-up would favour an arm that loses its sickest "
            "patients early, so values are the mean of patients' own rates instead."
        ]

    def measure(self, response: Response, arm: Ints) -> Response:
        if not self.own_rates:
            return response
        time = np.minimum(response.time, _BRIEF_FOLLOW_UP * np.median(response.time))
        return Response(response.y * time / response.time, time)

    def cross_check(self, response: Response) -> Self | None:
        """Arms can lose different patients early although they lose as many."""
        varies = np.ptp(response.time) > 0
        return replace(self, own_rates=True) if varies and not self.own_rates else None

    def measure_note(self, roles: Roles) -> str:
        if self.own_rates:
            return "As follow-up depended on the arm, patients' own rates were averaged."
        return (
            "Rates were all events over all follow-up. Where the mean of patients' own rates gave "
            "a significantly different gain, the interval was widened to cover both intervals."
        ) * bool(self.follow_up)

    def value(self, response: Response, weights: Floats) -> float:
        return super().value(self.measure(response, np.zeros(len(weights), dtype=int)), weights)

    @property
    def value_label(self) -> str:
        unit = f"unit of {self.follow_up}" if self.follow_up else "patient"
        return f"{'mean ' * self.own_rates}{self.name} per {unit}"

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, np.inf

    @property
    def goal(self) -> str:
        return f"{'more' if self.higher_is_better else 'fewer'} {self.name}"

    @classmethod
    def directions(cls, column: pd.Series, missing_codes: Collection[Label]) -> dict[Label, str]:
        return {
            "higher": f"More {column.name} are better",
            "lower": f"Fewer {column.name} are better",
        }

    def gain_in_words(self, amount: str, share: float) -> str:
        """With the relative change, since a rate per day is too small a number to picture."""
        relative = f", or {share:.0%}," * (0.01 <= share < np.inf)
        return f"the rate of {super().gain_in_words(amount + relative, share)}"

    def summary(self, response: Response) -> dict[str, str]:
        rows = {f"{self.name}, total": f"{response.y.sum():,.0f}"}
        if self.follow_up:
            rows[f"{self.follow_up}, total"] = wording.number(response.time.sum())
        return {**rows, "Crude rate": wording.number(response.y.sum() / response.time.sum())}

    def p_value(self, response: Response, group: Mask) -> float:
        """Wald's test in a Poisson regression on the group alone, which has a closed form."""
        events = np.bincount(group, response.y, minlength=2)
        if events.min() == 0:
            return np.nan
        outside, inside = events / np.bincount(group, response.time)
        return float(ndtr(self.sign * np.log(outside / inside) / np.sqrt(np.sum(1 / events))))
