"""An estimate with its uncertainty."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass

import pandas as pd

from rwl_core import wording


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% confidence interval."""

    estimate: float
    low: float
    high: float

    @classmethod
    def about(cls, estimate: float, margin: float) -> "Interval":
        return cls(estimate, estimate - margin, estimate + margin)

    @property
    def margin(self) -> float:
        """Half the interval's width."""
        return (self.high - self.low) / 2

    def within(self, least: float, most: float) -> "Interval":
        return Interval(*(min(max(value, least), most) for value in vars(self).values()))

    def __neg__(self) -> "Interval":
        return Interval(0.0 - self.estimate, 0.0 - self.high, 0.0 - self.low)

    def times(self, factor: float) -> "Interval":
        return Interval(factor * self.estimate, factor * self.low, factor * self.high)

    def covering(self, low: float, high: float) -> "Interval":
        return Interval(self.estimate, min(self.low, low), max(self.high, high))

    def __str__(self) -> str:
        estimate, low, high = wording.alike(self.estimate, self.low, self.high)
        return f"{estimate} (95% interval {low} to {high})"


def interval_table(rows: Iterable[tuple[str, Interval, str]]) -> pd.DataFrame:
    """A table with a row for each quantity, its interval and its units."""
    listed = [(quantity, *astuple(interval), units) for quantity, interval, units in rows]
    return pd.DataFrame(listed, columns=["quantity", "estimate", "low", "high", "units"])
