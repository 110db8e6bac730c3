"""What every method provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from rwl_core.methods.problem import Problem
from rwl_core.rules.contests import Contest
from rwl_core.rules.scorers import Scorer
from rwl_core.rules.settings import Params


@dataclass(frozen=True)
class Parameter:
    """A tuning parameter: its symbol, its meaning in words, and the values that it may take."""

    symbol: str
    words: str
    may_be_zero: bool = False
    choices: tuple[int, ...] = ()
    default: float | None = None


PENALTY = Parameter("λ", "Smoothness penalty")
SHARPNESS = Parameter("σ", "Kernel sharpness")


@dataclass(frozen=True, eq=False)
class Solved:
    """A fitted contest, with the decision function after each step if they were kept."""

    contest: Contest
    path: tuple[Scorer, ...] = field(default=())


class Method(ABC):
    name: ClassVar[str]
    label: ClassVar[str]
    description: ClassVar[str]
    parameters: ClassVar[Mapping[str, Parameter]]
    #: False for the paper's comparators, which use residuals only to judge their tuning.
    is_rwl: ClassVar[bool] = True
    #: The outcome types that it takes; all, if empty.
    outcome_types: ClassVar[tuple[str, ...]] = ()
    #: Whether it drops covariates, and the method that may then be fitted on the rest.
    selects: ClassVar[bool] = False
    refit_with: ClassVar[str | None] = None
    most_patients: ClassVar[int | None] = None

    @abstractmethod
    def grid(self, problem: Problem) -> list[list[Params]]:
        """The settings to try, simplest first, in groups that are cheaper to solve together."""

    @abstractmethod
    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        """Fit each setting of a group: to full precision and with its path, if `final`."""
