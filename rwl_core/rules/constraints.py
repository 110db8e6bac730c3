"""The constraints on giving arms: a worthwhile benefit, a budget, and contraindications."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Protocol

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.columns import cells
from rwl_core.columns.cells import Arm, Label
from rwl_core.columns.forms import Worth
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.words import Words
from rwl_core.errors import InputError
from rwl_core.rules.settings import Settings
from rwl_core.trial.contraindications import Contraindications
from rwl_core.trial.sequences import fixed_sequences
from rwl_core.trial.structure import Structure
from rwl_core.trial.trial import Trial


@dataclass(frozen=True)
class Nouns:
    """What was learned, and what each of the things is that it is set against."""

    rule: str
    arm: str

    @property
    def untried(self) -> str:
        return f"This {self.rule} has not been tested in a second trial."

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

    A regime's verdict has the trial's fixed sequences as its `arms`. Its scores are net of the
    costs already, which `charges` list by the name of each decision's arm.
    """

    arms: tuple[Label, ...]
    arm_names: tuple[str, ...]
    costs: tuple[float, ...]
    caps: tuple[float, ...]
    charges: tuple[tuple[str, float], ...] = ()
    #: The positions of the arms that some patients must not have, and sentences that say who.
    restricted: tuple[int, ...] = ()
    contraindications: tuple[str, ...] = ()

    @classmethod
    def of(cls, arms: tuple[Label, ...], settings: Settings, roles: Roles) -> "Constraints":
        """Return one decision's constraints, ignoring settings for other decisions' arms."""
        costs = _by_arm("worthwhile", settings.worthwhile, arms, roles, 0.0)
        if price := dose_price(settings, roles):
            doses = Structure.of(roles, arms).doses
            costs = tuple((np.add(costs, price * np.subtract(doses, doses[0]))).tolist())
        caps = _by_arm("budget", settings.budget, arms, roles, 1.0)
        if min(*costs, price) < 0:
            raise InputError(
                "A worthwhile benefit is 0 or more, whichever way the outcome runs. To favour an "
                "arm, give the others one."
            )
        if not 0 < min(caps) <= max(caps) <= 1:
            raise InputError("A budget is a share above 0 and at most 1, such as 0.3.")
        if max(caps) < 1:
            raise InputError(
                "Leave one arm without a budget (a largest share), to take all other patients."
            )
        return cls(arms, roles.arm_names(arms), costs, caps)

    @classmethod
    def of_trial(cls, trial: Trial, settings: Settings) -> "Constraints":
        """Return the constraints of a verdict on the whole trial."""
        by_decision = constraints_by_decision(trial.decisions, settings)
        if not trial.later:
            return by_decision[0].within(trial.never)
        charges = {
            f"{name} as {decision.roles.treatment}": cost
            for decision, constraints in zip(trial.decisions, by_decision, strict=True)
            for name, cost in constraints.priced
        }
        sequences = fixed_sequences(trial)
        names = {sequence.key: sequence.name for sequence in sequences}
        restricted = (
            position
            for position, sequence in enumerate(sequences)
            if any(
                arm in decision.never.arms and sequence.reaches(trial, decision)
                for arm, decision in zip(sequence.arms, trial.decisions, strict=True)
            )
        )
        said = (
            sentence
            for decision in trial.decisions
            for sentence in decision.never.sentences(
                [f"{name} as {decision.roles.treatment}" for name in decision.arm_names]
            )
        )
        return replace(
            cls.of_sequences(names, tuple(charges.items())),
            restricted=tuple(restricted),
            contraindications=tuple(dict.fromkeys(said)),
        )

    def within(self, never: Contraindications) -> "Constraints":
        said = tuple(never.sentences(self.arm_names))
        return replace(self, restricted=never.arms, contraindications=said)

    @classmethod
    def of_sequences(
        cls, names: Mapping[Any, str], charges: tuple[tuple[str, float], ...]
    ) -> "Constraints":
        count = len(names)
        return cls(tuple(names), tuple(names.values()), (0.0,) * count, (1.0,) * count, charges)

    @property
    def priced(self) -> list[tuple[str, float]]:
        """The name and the cost of each arm that has a worthwhile benefit."""
        own = zip(self.arm_names, self.costs, strict=True)
        return [(name, cost) for name, cost in (*own, *self.charges) if cost]

    @property
    def nouns(self) -> Nouns:
        return REGIME if type(self.arms[0]) is tuple else RULE

    def arm_name(self, label: Arm) -> str:
        return self.arm_names[self.arms.index(label)]

    @property
    def capped(self) -> bool:
        return min(self.caps) < 1

    def constant_policy(
        self, first: int, values: Floats, open_arms: Mask, weights: Floats
    ) -> Floats:
        """Return each patient's chance of each arm, if arms are given at random within the budget.

        The arm `first` goes to as many as may have it, and then those with the best `values` do.
        """
        chances = np.zeros(open_arms.shape)
        for arm in dict.fromkeys([first, *np.argsort(-values, kind="stable").tolist()]):
            waiting = (1 - chances.sum(axis=1)) * open_arms[:, arm]
            share = max(float(np.average(waiting, weights=weights)), 1e-300)
            chances[:, arm] = waiting * min(self.caps[arm] / share, 1)
        return chances

    def policy(self, arm: int) -> str:
        """Return the name of the arm's `constant_policy`."""
        name, cap = self.arm_names[arm], self.caps[arm]
        name += "," if ", then " in name else ""
        if cap < 1:
            allowed = ", among those who may have it" if arm in self.restricted else ""
            return f"{name} for a random {100 * cap:.3g}%{allowed}"
        return f"{name} for all who may have it" if arm in self.restricted else f"{name} for all"

    @property
    def comparator(self) -> str:
        """What a rule has to beat, in words."""
        if self.capped:
            return "allocating at random within the budget"
        if self.restricted:
            return f"giving the same {self.nouns.arm} to everyone who can take it"
        return f"giving everyone the same {self.nouns.arm}"

    def everyone(self, label: Label) -> str:
        """Return the words that follow "giving", for the policy that gives an arm to all."""
        name, restricted = self.arm_name(label), self.arms.index(label) in self.restricted
        return f"{name} to all who may have it" if restricted else f"everyone {name}"

    def threshold(self, words: Words) -> str:
        """Return a sentence that states the worthwhile benefits, or "" if there are none."""
        priced = sorted(self.priced, key=lambda arm: arm[1])
        costs = [f"{words.amount(f'{cost:,.3g}')} for {name}" for name, cost in priced]
        if not costs:
            return ""
        stated = f"{costs[0]}, rising to {costs[-1]}" if len(costs) > 2 else wording.listing(costs)
        return f"The smallest worthwhile benefit was set at {stated}."

    def in_words(self, words: Words, threshold: bool = True) -> str:
        """Return the constraints as sentences for a verdict, or "" if there are none."""
        kept = "Every comparison respects these contraindications."
        names = self.arm_names
        caps = [
            f"{name} for at most {100 * c:.3g}%"
            for name, c in zip(names, self.caps, strict=True)
            if c < 1
        ]
        return wording.paragraph(
            self.threshold(words) * threshold,
            f"The budget allows {wording.listing(caps, 10)} of patients." if caps else "",
            *self.contraindications,
            kept if self.contraindications else "",
        )


def find_arm(label: object, arms: tuple[Label, ...]) -> int:
    keys = [cells.label_key(arm) for arm in arms]
    if (key := cells.label_key(label)) not in keys:
        raise InputError(f"There is no arm '{label}'. The arms are {wording.quoted(arms, 10)}.")
    return keys.index(key)


class Decision(Protocol):
    """A trial or a rule."""

    @property
    def arms(self) -> tuple[Label, ...]: ...

    @property
    def roles(self) -> Roles: ...


def constraints_by_decision(decisions: Sequence[Decision], settings: Settings) -> list[Constraints]:
    """Return each decision's constraints, and refuse settings for an arm that none offers."""
    constraints = [Constraints.of(each.arms, settings, each.roles) for each in decisions]
    for key in (*(settings.worthwhile or ()), *(settings.budget or ())):
        if key in (settings.worthwhile or ()) and _is_price(key, decisions[0].roles):
            continue
        if key == Worth.PER_UNIT:
            raise InputError(
                f"worthwhile must map arms to numbers, such as {{'{decisions[0].arms[-1]}': 0.3}}. "
                "A number alone is for each unit of dose, and needs arms declared as doses."
            )
        if not any(each.roles.arm_positions(key, each.arms) for each in decisions):
            find_arm(key, tuple(dict.fromkeys(arm for each in decisions for arm in each.arms)))
    return constraints


def _is_price(key: Label, roles: Roles) -> bool:
    return bool(roles.doses) and str(key).casefold() in (Worth.PER_UNIT, roles.treatment.casefold())


def dose_price(settings: Settings, roles: Roles) -> float:
    """Return the benefit that each unit of dose must bring. Its key may be the treatment column."""
    given = settings.worthwhile or {}
    return float(sum(price for key, price in given.items() if _is_price(key, roles)))


def _by_arm(
    what: str, given: object, arms: tuple[Label, ...], roles: Roles, rest: float
) -> tuple[float, ...]:
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError(f"{what} must map arms to numbers, such as {{'{arms[-1]}': 0.3}}.")
    values = [rest] * len(arms)
    # A key that names the treatment comes last, and so counts above one that does not.
    for arm, value in sorted(given.items(), key=lambda item: "=" in str(item[0])):
        if not (isinstance(value, Real) and math.isfinite(value) and abs(float(value)) < 1e100):
            raise InputError(f"{what} for '{arm}' must be a number, not '{value}'.")
        if len(positions := roles.arm_positions(arm, arms)) > 1 and what == "budget":
            raise InputError(
                f"A budget cannot be set for a factor's level, such as '{arm}'. Set it for a "
                f"combination, such as '{arms[positions[-1]]}', or use a worthwhile benefit."
            )
        for position in positions:  # the costs of an arm's levels add up
            added = values[position] if roles.crossed and what != "budget" else 0
            values[position] = added + float(value)
    return tuple(values)
