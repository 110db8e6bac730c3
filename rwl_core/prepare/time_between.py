"""The time from one date to another."""

from dataclasses import replace
from typing import Annotated, Literal

import msgspec
import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.cautions import Kind
from rwl_core.columns import cells
from rwl_core.columns.patterns import half_converted
from rwl_core.prepare import dates
from rwl_core.prepare import table as tables
from rwl_core.prepare.derived import Derived
from rwl_core.prepare.step import Opener, Result
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.units import days_in

DAYS_IN = {unit: days_in(unit) or 1.0 for unit in ("hours", "days", "weeks", "months", "years")}
BACKWARDS = Kind("dates reversed", "'{1}' comes before '{0}' in {rows}. Check those dates.")


class TimeBetween(Derived, frozen=True, tag="time_between"):
    """The time between dates. With no `order`, a new patient's date must be clear by itself."""

    start: str
    end: str
    units: Literal["hours", "days", "weeks", "months", "years"]
    order: dates.Order | None = None
    latest_year: Annotated[int, msgspec.Meta(ge=1900, le=2200)] | None = None

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.start, self.end)

    def describe(self) -> str:
        written = f", written {dates.ORDERS[self.order]}" if self.order else ""
        return f"Make '{self.name}': the {self.units} from '{self.start}' to '{self.end}'{written}."

    def measures(self) -> tuple[str, ...]:
        return ()

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        result = Derived.apply(self, dataset, opener)
        made = result.dataset.table[self.name]
        if not (made < 0).any():
            return result
        caution = BACKWARDS(self.start, self.end, rows=wording.rows(made.index[made < 0]))
        return replace(result, cautions=(caution,))

    def read(self, source: pd.Series) -> tuple[Floats, Mask]:
        levels = cells.read_levels(source)
        possible = [
            set(dates.readings(label, self.order, self.latest_year).values())
            for label in levels.labels
        ]
        days = np.array(
            [*(dated.pop() if len(dated) == 1 else np.nan for dated in possible), np.nan]
        )
        days = np.where(half_converted(source), np.nan, days[levels.codes])
        return days, np.isnan(days) & (levels.codes >= 0)

    def read_trial(self, dataset: Dataset) -> list[Floats]:
        columns = (tables.column(dataset, name) for name in self.sources)
        return [dates.read_column(column, self.order, self.latest_year) for column in columns]

    def compute(self, values: list[Floats]) -> Floats:
        return (values[1] - values[0]) / DAYS_IN[self.units]

    def unit(self, dataset: Dataset) -> str | None:
        return self.units
