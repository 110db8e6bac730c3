"""An estimate with its uncertainty."""

from dataclasses import dataclass

from rwl_core import wording


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% confidence interval."""

    estimate: float
    low: float
    high: float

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
