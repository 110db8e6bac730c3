"""A number of events, valued as a rate per unit of follow-up."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.data import cells
from rwl_core.data.cells import Label
from rwl_core.data.roles import Roles
from rwl_core.outcomes.base import (
    Outcome,
    Response,
    check_events,
    read_direction,
    refuse_constant,
)
from rwl_core.outcomes.regression import POISSON

_LARGEST_USUAL_MEAN = 20


@dataclass(frozen=True)
class Count(Outcome):
    """`follow_up` names the column of exposure time, if there is one."""

    follow_up: str | None = None

    kind = "count"
    label = "Count (events over follow-up)"
    extra_roles = ("exposure",)
    family = measure_family = POISSON
    test_name = "a Poisson regression"
    model_name = "Poisson regression"

    @classmethod
    def likeness(cls, column: pd.Series, missing_codes: Collection[Label]) -> int:
        values, _ = cells.parse_numbers(column, missing_codes)
        values = values[np.isfinite(values)]
        whole = len(values) > 0 and values.min() == 0 and (values == np.round(values)).all()
        return 2 if whole and values.mean() <= _LARGEST_USUAL_MEAN else 0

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

    @property
    def value_label(self) -> str:
        return f"{self.name} per " + (f"unit of {self.follow_up}" if self.follow_up else "patient")

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, np.inf

    @property
    def goal(self) -> str:
        return f"{'more' if self.higher_is_better else 'fewer'} {self.name}"

    def p_value(self, response: Response, group: Mask) -> float:
        """Wald's test in a Poisson regression on the group alone, which has a closed form."""
        events = np.bincount(group, response.y, minlength=2)
        if events.min() == 0:
            return np.nan
        outside, inside = events / np.bincount(group, response.time)
        return float(ndtr(self.sign * np.log(outside / inside) / np.sqrt(np.sum(1 / events))))
