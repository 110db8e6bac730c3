"""The matrix from which every value, gain and subgroup effect is an average."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.endpoints.measure import Events, Measure
from rwl_core.scores import few_events
from rwl_core.trial.design import Design
from rwl_core.trial.interval import Interval


@dataclass(frozen=True, eq=False)
class Lottery:
    """Arms given at random. `shares` are each patient's chance of each arm."""

    shares: Floats


#: An arm for everyone, or for each patient, or for each split and patient.
Policy = Ints | int | Lottery


def or_next_best(arm: int, open_arms: Mask, rewards: Floats) -> Ints:
    """Return the arm or, for those who must not have it, the open one that does best among them."""
    values = ~open_arms[:, arm] @ rewards
    values[arm] = np.inf
    return np.where(open_arms, values, -np.inf).argmax(axis=1)


@dataclass(frozen=True, eq=False)
class Scores:
    """`totals` (splits × patients × arms) are doubly robust outcomes, higher when better.

    A value is their sum over that of `time`, which has a mean of 1. `inverse_probability` is the
    weight of each patient's own outcome in their total. `check` holds the scores of the measure's
    `cross_check`, and `competing` those of its `competitor`. `slack` is how far each patient's own
    outcome could be from its extrapolation, and every interval is widened by the bias that allows.
    """

    design: Design
    measure: Measure
    totals: Floats
    time: Floats
    inverse_probability: Floats
    events: Events | None = None
    check: "Scores | None" = None
    competing: "Scores | None" = None
    slack: Floats | None = None
    #: The scores under the other assumption about patients who left, if there is a reference arm.
    otherwise: "Scores | None" = None

    def net_of(self, costs: Sequence[float] | Floats) -> "Scores":
        """Return these scores less each arm's cost, which is in the value's units."""
        if not any(costs):
            return self
        totals = self.totals - np.outer(self.time, costs)
        measure = replace(self.measure, limits=(-np.inf, np.inf))
        return replace(
            self, totals=totals, measure=measure, check=self.check and self.check.net_of(costs)
        )

    def benefit(self, arm: int, over: int) -> Floats:
        """Return one arm's totals less another's, as splits × patients."""
        return self.totals[..., arm] - self.totals[..., over]

    def chances(self, policy: Policy) -> Floats:
        """Return the chance that the policy gives each arm, in the shape of the `totals`."""
        if isinstance(policy, Lottery):
            return np.broadcast_to(policy.shares, self.totals.shape)
        chosen = np.broadcast_to(policy, self.totals.shape[:-1])
        return 1.0 * (chosen[..., None] == np.arange(self.totals.shape[-1]))

    def for_all(self, arm: int, open_arms: Mask) -> Ints | int:
        """Return the policy that gives an arm to all who may have it."""
        weighted = self.design.weights[:, None] * self.totals.mean(axis=0)
        return arm if open_arms[:, arm].all() else or_next_best(arm, open_arms, weighted)

    def value(self, policy: Policy, among: Mask | bool = True) -> Interval:
        """Return the policy's value, in the outcome's own units and direction."""
        utility, _ = self._average(policy, None, among)
        value = utility if self.measure.sign > 0 else -utility
        return value.within(*self.measure.limits)

    def gain(self, policy: Policy, over: Policy, among: Mask | bool = True) -> Interval:
        """Return one policy's gain over another, of which above 0 is good.

        If the `check` gives a gain that differs beyond chance, by Hausman's test, the interval is
        widened to cover both.
        """
        own, influence = self._average(policy, over, among)
        if self.check is None:
            return own
        other, others = self.check._average(policy, over, among)
        gap = self.design.interval(influence - others + own.estimate - other.estimate, np.ones(1))
        return own if gap.low <= 0 <= gap.high else own.covering(other.low, other.high)

    def slope(self, predicted: Floats) -> Interval | None:
        """Return the calibration slope of a prediction of the mean score over the arms.

        There is none for a prediction that does not vary.
        """
        if (spread := predicted.std()) <= 1e-9 * np.abs(predicted).max():
            return None
        columns = np.column_stack([predicted**0, (predicted - predicted.mean()) / spread])
        at, arms = np.array([[0, 1 / spread]]), range(self.totals.shape[-1])
        return self.design.regression(self.totals.mean(axis=2), self.time, columns, at, arms)[0]

    def _average(
        self, policy: Policy, over: Policy | None, members: Mask | bool
    ) -> tuple[Interval, Floats]:
        """Return the policy's mean score, less any other's, and each patient's influence on it."""
        design, (among, counted) = self.design, self.design.subgroup(members)
        time = self.time * counted
        signs = self.chances(policy) - (0 if over is None else self.chances(over))
        signs *= np.asarray(among)[..., None]
        totals = np.sum(signs * self.totals, axis=-1)
        drawn_on = np.flatnonzero(signs.any(axis=(0, 1))).tolist()
        mean = design.interval(totals, time, drawn_on or None)
        if self.events is not None and drawn_on:
            follows = design.follows
            counts = (self.events.amount > 0) @ follows.mean(axis=0)
            if counts[drawn_on].min() < few_events.ENOUGH:
                own = np.sum(signs * follows, axis=-1) * self.inverse_probability * design.weights
                size = np.mean(time @ design.weights)
                below, above = few_events.margins(self.events, self.measure.sign * own / size)
                mean = mean.covering(mean.estimate - below, mean.estimate + above)
        if self.slack is not None and drawn_on:
            own = np.abs(np.sum(signs * design.follows, axis=-1)) @ (design.inverse * self.slack)
            bias = float(own.mean() / np.mean(time @ design.weights))
            mean = mean.covering(mean.low - bias, mean.high + bias)
        return mean, (totals - mean.estimate * time) / max(time.mean(), 1e-300)
