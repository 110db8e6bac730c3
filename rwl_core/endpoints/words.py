"""How an endpoint is spoken of, and how its observed outcomes are shown."""

import re
from dataclasses import dataclass

from rwl_core import wording
from rwl_core.arrays import Floats, Mask

_CROSSING = re.compile(r"(\S+) \(95% interval −(\S+) to ([^−]\S*)\)")


@dataclass(frozen=True)
class Words:
    #: The name of a value: "mean cd4".
    value: str
    #: The good direction of a value: "higher" or "lower".
    better: str
    #: The words that complete "The rule will aim for".
    goal: str
    #: The template of a gain: "mean cd4 was 12 higher". {relative} becomes ", or 8%,", and
    #: {better}, {more}, {longer} and {good} say which way. The user's own words may enter it only
    #: as {value}, {subject}, {horizon} and {counted}.
    gain: str = "{value} was {amount} {better}"
    #: What the patients have, where a value is a number of patients out of 100.
    counted: str = ""
    #: A sentence that explains `value`, where that is a term of art.
    explanation: str = ""
    #: What users should know about the paper's RWL methods for this type.
    caveat: str = ""
    #: For the report's methods: how the value is measured, and which test gives the `p_value`.
    measuring: str = ""
    test: str = "a t-test"
    #: The name of the value for a competing event.
    competing: str = ""
    #: The unit of a difference between values, if it has one: "per 100".
    unit: str = ""
    #: The time up to which a value is taken.
    horizon: str = ""
    #: The words for patients who are free of the event at the horizon: "alive at 60 months".
    spared: str = ""
    #: The subject of `gain`, for use where `value` would repeat the unit.
    subject: str = ""
    #: Whether a value is a mean rank, so that two arms' difference counts pairs of patients.
    ranked: bool = False

    def amount(self, number: object) -> str:
        """Return a difference between values, or its interval, worded with its unit."""
        if not self.unit:
            return f"{number} in {self.value}"
        estimate, space, rest = str(number).partition(" ")
        return f"{wording.with_unit(estimate, self.unit)}{space}{rest}"

    def in_unit(self, difference: str) -> str:
        """Return the title of an axis or column of differences, with the unit added."""
        return f"{difference}, {self.unit}" if self.unit else difference

    @property
    def directed(self) -> str:
        return f"{self.measured} ({self.better} is better)"

    @property
    def measured(self) -> str:
        """The `value` with its unit, for an axis or a heading."""
        return (
            self.value if self.unit in self.value or self.counted else f"{self.value}, {self.unit}"
        )

    def of_gain(self, amount: object, share: float = 0, lost: bool = False) -> str:
        """Return a clause that states a gain of `amount`, which is `share` of the other value.

        If the amount was `lost`, the clause states a change in the bad direction. An interval that
        includes 0 is given with the direction of each end.
        """
        along, against, ends = self._directions(lost), self._directions(not lost), ""
        if crossing := _CROSSING.fullmatch(str(amount)):
            amount, low, high = crossing.groups()
            way = next(name for name in along if f"{{{name}}}" in self.gain)
            ends = f" (95% interval {high} {along[way]} to {low} {against[way]})"
        relative = f", or {share:.0%}," if 0.01 <= share < float("inf") else ""
        amount = self.amount(amount) if self.unit and not self.counted else amount
        return self.gain.format(**vars(self) | along, amount=amount, relative=relative) + ends

    def _directions(self, lost: bool) -> dict[str, str]:
        """Return the template's words for a change in the good direction, or in the bad one."""
        good = "worse" if lost else "better"
        if (self.better == "higher") == lost:
            return {"better": "lower", "more": "fewer", "longer": "shorter", "good": good}
        return {"better": "higher", "more": "more", "longer": "longer", "good": good}


@dataclass(frozen=True, eq=False)
class Observed:
    """Some patients' outcomes as they were seen: rows for a table, and `values` for a plot."""

    summary: dict[str, str]
    label: str
    values: Floats
    #: The patients of whose outcome `values` is only a lower bound.
    censored: Mask | None = None
    #: Each level's share of the patients, from the worst to the best, where levels are ordered.
    shares: dict[str, float] | None = None
