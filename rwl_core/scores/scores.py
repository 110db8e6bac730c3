"""The matrix from which every value, gain and subgroup effect is an average."""

from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.endpoints.measure import Measure
from rwl_core.trial.design import Design
from rwl_core.trial.interval import Interval

#: An arm for everyone, or for each patient, or for each split and patient.
Policy = Ints | int


@dataclass(frozen=True, eq=False)
class Scores:
    """`totals` (splits × patients × arms) are doubly robust outcomes, higher when better.

    A value is their sum over that of `time`, which has a mean of 1. `check` holds the same for the
    measure's `cross_check`.
    """

    design: Design
    measure: Measure
    totals: Floats
    time: Floats
    check: "Scores | None" = None

    def value(self, policy: Policy) -> Interval:
        """In the outcome's own units and direction."""
        totals = self.measure.sign * self._following(policy)
        return self.design.interval(totals, self.time).within(*self.measure.limits)

    def gain(self, policy: Policy, over: Policy, among: Mask | bool = True) -> Interval:
        """One policy's gain over another, of which above 0 is good.

        If the `check` gives a gain that differs beyond chance, by Hausman's test, the interval is
        widened to cover both.
        """
        own, influence = self._gain(policy, over, among)
        if self.check is None:
            return own
        other, others = self.check._gain(policy, over, among)
        gap = self.design.interval(influence - others + own.estimate - other.estimate, np.ones(1))
        if gap.low <= 0 <= gap.high:
            return own
        return Interval(own.estimate, min(own.low, other.low), max(own.high, other.high))

    def _gain(self, policy: Policy, over: Policy, among: Mask | bool) -> tuple[Interval, Floats]:
        """The gain, and each patient's influence on it."""
        totals = (self._following(policy) - self._following(over)) * among
        time = self.time * among
        gain = self.design.interval(totals, time)
        return gain, (totals - gain.estimate * time) / max(time.mean(), 1e-300)

    def _following(self, policy: Policy) -> Floats:
        arms = np.broadcast_to(policy, self.totals.shape[:-1])
        return np.take_along_axis(self.totals, arms[..., None], axis=-1)[..., 0]
