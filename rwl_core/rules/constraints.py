"""The terms on which arms are given: a worthwhile benefit, and a budget."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.words import Words
from rwl_core.errors import InputError
from rwl_core.rules.settings import Settings


@dataclass(frozen=True)
class Nouns:
    """What was learned, and what each of the things is that it is set against."""

    rule: str
    arm: str

    @property
    def untried(self) -> str:
        return f"The {self.rule} is not yet tried elsewhere."

    @property
    def not_evaluated(self) -> str:
        return (
            f"This {self.rule} has not been evaluated, so it has not been shown to beat giving "
            f"everyone the same {self.arm}."
        )


RULE, REGIME = Nouns("rule", "arm"), Nouns("regime", "sequence")


@dataclass(frozen=True)
class Constraints:
    """What each of the `arms` costs, in the value's units, and the share that may be given it.

    A regime's verdict has the trial's fixed sequences as its `arms`.
    """

    arms: tuple[Label, ...]
    arm_names: tuple[str, ...]
    costs: tuple[float, ...]
    caps: tuple[float, ...]

    @classmethod
    def of(cls, arms: tuple[Label, ...], settings: Settings, roles: Roles) -> "Constraints":
        costs = _by_arm("worthwhile", settings.worthwhile, arms, 0.0)
        caps = _by_arm("budget", settings.budget, arms, 1.0)
        if min(costs) < 0:
            raise InputError(
                "A worthwhile benefit is 0 or more, whichever way the outcome runs. To favour an "
                "arm, give the others one."
            )
        if not 0 < min(caps) <= max(caps) <= 1:
            raise InputError("A budget is a share above 0 and at most 1, such as 0.3.")
        if max(caps) < 1:
            raise InputError("Leave one arm without a budget, for the patients who are left over.")
        return cls(arms, roles.arm_names(arms), costs, caps)

    @classmethod
    def of_sequences(cls, names: Mapping[Any, str]) -> "Constraints":
        return cls(tuple(names), tuple(names.values()), (0.0,) * len(names), (1.0,) * len(names))

    @property
    def nouns(self) -> Nouns:
        return REGIME if isinstance(self.arms[0], tuple) else RULE

    def arm_name(self, label: Label) -> str:
        return self.arm_names[self.arms.index(label)]

    @property
    def capped(self) -> bool:
        return min(self.caps) < 1

    def constant_policy(self, first: int, values: Floats) -> Floats:
        """Each arm's share if `first` goes at random to all who may have it, then the best."""
        shares = np.zeros(len(self.arms))
        for arm in dict.fromkeys([first, *np.argsort(-values, kind="stable").tolist()]):
            shares[arm] = min(self.caps[arm], 1 - shares.sum())
        return shares

    def policy(self, arm: int) -> str:
        """The name of its `constant_policy` policy."""
        name, cap = self.arm_names[arm], self.caps[arm]
        name += "," if ", then " in name else ""
        return f"{name} for all" if cap == 1 else f"{name} for a random {100 * cap:.3g}%"

    def in_words(self, words: Words) -> str:
        """Sentences for a verdict; "" if there is nothing to say."""
        names = self.arm_names
        priced = zip(names, self.costs, strict=True)
        costs = [f"{words.amount(f'{cost:,.3g}')} for {name}" for name, cost in priced if cost]
        caps = [f"{100 * c:.3g}% {name}" for name, c in zip(names, self.caps, strict=True) if c < 1]
        return wording.paragraph(
            f"Values are net of a worthwhile benefit of {wording.listing(costs, 10)}."
            if costs
            else "",
            f"The budget allows giving at most {wording.listing(caps, 10)}." if caps else "",
        )


def find_arm(label: object, arms: tuple[Label, ...]) -> int:
    keys = [cells.label_key(arm) for arm in arms]
    if (key := cells.label_key(label)) not in keys:
        raise InputError(f"There is no arm '{label}'. The arms are {wording.quoted(arms, 10)}.")
    return keys.index(key)


def _by_arm(what: str, given: object, arms: tuple[Label, ...], rest: float) -> tuple[float, ...]:
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError(f"{what} must map arms to numbers, such as {{'{arms[-1]}': 0.3}}.")
    values = [rest] * len(arms)
    for arm, value in given.items():
        if not (isinstance(value, Real) and math.isfinite(value) and abs(float(value)) < 1e100):
            raise InputError(f"{what} for '{arm}' must be a number, not '{value}'.")
        values[find_arm(arm, arms)] = float(value)
    return tuple(values)
