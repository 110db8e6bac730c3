"""What every outcome type provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import stdtr

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.models.regression import NORMAL, Family

EXTRA_ROLES = ("exposure", "event", "event_value", "horizon")


@dataclass(frozen=True, eq=False)
class Response:
    """Each patient's observed `y` over a `time`.

    `y` is a measurement, a 0/1 event or a count; `time` is 1 where follow-up plays no part.
    """

    y: Floats
    time: Floats

    def take(self, patients: Ints | Mask) -> "Response":
        return Response(self.y[patients], self.time[patients])


@dataclass(frozen=True, eq=False)
class Curve:
    """A step curve over time, with the number of patients still followed at each step."""

    time: Floats
    share: Floats
    at_risk: Floats


@dataclass(frozen=True)
class Outcome(ABC):
    """An outcome's name and direction, with its type's checks, value and words."""

    name: str
    higher_is_better: bool

    kind: ClassVar[str]
    label: ClassVar[str]
    #: The fields of `Roles`, among `EXTRA_ROLES`, that this type reads.
    extra_roles: ClassVar[tuple[str, ...]] = ()
    #: Whether a value is a number of patients out of 100.
    out_of_100: ClassVar[bool] = False
    #: The regression of `Response.y`, and its name.
    family: ClassVar[Family] = NORMAL
    model_name: ClassVar[str]
    #: The regression of what `measure` returns, and the factor from its mean to the value.
    measure_family: ClassVar[Family] = NORMAL
    value_scale: ClassVar[float] = 1.0
    #: What `p_value` does, in words.
    test_name: ClassVar[str] = "a t-test"
    #: What users should know about the method for this type.
    caveat: ClassVar[str] = ""

    @classmethod
    @abstractmethod
    def likeness(cls, column: pd.Series, missing_codes: Collection[Label]) -> int:
        """How strongly a column suggests this type; the highest wins."""

    @classmethod
    def unusable(cls, table: pd.DataFrame, roles: Roles) -> dict[str, Mask]:
        """The patients whose outcome cannot be used, by reason."""
        missing = cells.is_missing(table[roles.outcome], roles.codes(roles.outcome))
        return {"no outcome recorded": missing}

    @classmethod
    @abstractmethod
    def read(cls, table: pd.DataFrame, roles: Roles, arm: Ints) -> tuple[Self, Response, list[str]]:
        """Check the usable patients' outcomes; return them with any warnings."""

    def suited_to(
        self, response: Response, arm: Ints, baseline: Callable[[], Floats]
    ) -> tuple[Self, list[str]]:
        """This outcome as it can soundly be valued, given the encoded `baseline`; and warnings."""
        return self, []

    @property
    @abstractmethod
    def value_label(self) -> str:
        """What a value is, in the user's words: "mean cd4"."""

    @property
    @abstractmethod
    def goal(self) -> str:
        """The direction in words, to follow "The rule will aim for"."""

    @property
    def value_note(self) -> str:
        """A sentence that explains `value_label`, where that is a term of art."""
        return ""

    def gain_in_words(self, amount: str, share: float) -> str:
        """A gain of this `amount`, which is this `share` of the value that it is over."""
        return f"{self.value_label} was {amount} {'higher' if self.higher_is_better else 'lower'}"

    @abstractmethod
    def summary(self, response: Response) -> dict[str, str]:
        """Some patients' outcomes as observed, for a row each of a table."""

    def censored(self, response: Response) -> Mask:
        """The patients of whose outcome `observed` is only a lower bound."""
        return np.zeros(len(response.y), dtype=bool)

    @property
    def directed_label(self) -> str:
        return f"{self.value_label} ({'higher' if self.higher_is_better else 'lower'} is better)"

    @property
    def event_label(self) -> str:
        """What the patients counted by an `out_of_100` value have."""
        return self.name

    @property
    def observed_label(self) -> str:
        return self.name

    def observed(self, response: Response) -> Floats:
        """Each patient's outcome as a plot of the raw data shows it."""
        return response.y

    @classmethod
    def directions(cls, column: pd.Series, missing_codes: Collection[Label]) -> dict[Label, str]:
        """The choices for `better`, each in words."""
        return {
            word: f"{word.capitalize()} {column.name} is better" for word in ("higher", "lower")
        }

    @property
    def sign(self) -> float:
        """+1 if a higher value is better, and −1 otherwise."""
        return 1.0 if self.higher_is_better else -1.0

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most that a value can be."""
        return -np.inf, np.inf

    @property
    def residual_sign(self) -> float:
        """+1 if a higher `Response.y` is better, and −1 otherwise."""
        return self.sign

    def exposure(
        self, response: Response, weights: Floats, linear: Floats
    ) -> Callable[[Response], Floats]:
        """The factor t in E[y] = t·mean(x), as learned from patients with this linear predictor."""
        return lambda patients: patients.time

    def variance(self, exposure: Floats, mean: Floats) -> Floats:
        """The variance of each patient's residual, from nothing that depends on their outcome."""
        return exposure * self.family.variance(mean)

    def measure(self, response: Response, arm: Ints) -> Response:
        """Complete observations whose Σy / Σtime, times `value_scale`, estimates the value."""
        return response

    def cross_check(self, response: Response) -> Self | None:
        """This outcome valued in a less precise way that needs fewer assumptions, if it has one."""
        return None

    def measure_note(self, roles: Roles) -> str:
        """What `measure` does, for a referee; "" if it changes nothing."""
        return ""

    def reward(self, response: Response) -> Floats:
        """One number per patient, higher when better, for methods that need no more."""
        measured = self.measure(response, np.zeros(len(response.y), dtype=int))
        return self.sign * measured.y / measured.time

    def value(self, response: Response, weights: Floats) -> float:
        """The weighted value, in the outcome's units; NaN if nobody has weight.

        With weights [followed the rule] / π this is the paper's normalised estimator.
        """
        total = weights @ response.time
        return self.value_scale * float(weights @ response.y / total) if total > 0 else np.nan

    def p_value(self, response: Response, group: Mask) -> float:
        """The paper's one-sided test that `group` did better than the rest: a t-test."""
        reward = self.sign * self.measure(response, group.astype(int)).y
        inside, outside = reward[group], reward[~group]
        if min(len(inside), len(outside)) < 2:
            return np.nan
        freedom = len(reward) - 2
        pooled = (len(inside) * inside.var() + len(outside) * outside.var()) / freedom
        error = max(np.sqrt(pooled * (1 / len(inside) + 1 / len(outside))), 1e-300)
        return float(stdtr(freedom, (outside.mean() - inside.mean()) / error))

    def curve(self, response: Response, weights: Floats) -> Curve | None:
        """The share of patients still free of the event over time, for types that have one."""
        return None


def read_direction(roles: Roles) -> bool:
    """Whether higher is better."""
    direction = cells.level_key(roles.better)
    if direction not in ("higher", "lower"):
        raise InputError(
            f"Say whether a 'higher' or a 'lower' value of '{roles.outcome}' is better; "
            f"'{roles.better}' is neither."
        )
    return direction == "higher"


def refuse_constant(name: str, values: Collection[object]) -> None:
    if len(values) < 2:
        raise InputError(
            f"The outcome '{name}' is constant ({wording.quoted(values)} for every patient), so "
            "there is nothing to learn. Choose another outcome."
        )


def check_events(name: str, events: float) -> list[str]:
    """Refuse an outcome without events, and warn of one with few."""
    if events == 0:
        raise InputError(
            f"Column '{name}' records no events, so there is nothing to learn. "
            "Check the column and which value means an event."
        )
    if events < 20:
        return [
            f"Column '{name}' records only {wording.counted(int(events), 'event')}. "
            "A rule learned from so few is mostly chance."
        ]
    return []
