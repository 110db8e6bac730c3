"""What every method provides, and what it hands back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from rwl_core.arrays import Floats
from rwl_core.methods.problem import Prepared
from rwl_core.monitor import Monitor
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.pairwise import Pair, PairRule, of_pair, pairs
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
    """A pair of arms' fitted rule, with the decision function after each step if they were kept."""

    pair_rule: PairRule
    path: tuple[Scorer, ...] = ()


@dataclass(frozen=True, eq=False)
class Tuning:
    """Each setting's held-out value: higher when better, and NaN until a fold of it is done.

    `names` describe the settings where their `parameters` would not. `latest` is the objective
    after each step of the most recent fit.
    """

    grid: tuple[Params, ...]
    values: Floats
    best: int
    criterion: str
    parameters: Mapping[str, Parameter]
    latest: tuple[float, ...]
    names: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class PairFit:
    """One pair of arms' fit, with the residuals of that pair's patients.

    If it was tuned: every patient's `held_out` score at the chosen setting, and the share of
    folds in which that setting used each covariate.
    """

    solved: Solved
    residuals: Floats
    tuning: Tuning | None = None
    held_out: Floats | None = None
    selection: Floats | None = None


class Method(ABC):
    name: ClassVar[str]
    label: ClassVar[str]
    description: ClassVar[str]
    parameters: ClassVar[Mapping[str, Parameter]] = {}
    #: False for the paper's comparators, which use residuals only to judge their tuning.
    is_rwl: ClassVar[bool] = True
    #: Whether it makes every choice itself, the residual model included.
    automatic: ClassVar[bool] = False
    #: The outcome types that it takes; all, if empty.
    outcome_types: ClassVar[tuple[str, ...]] = ()
    #: Whether it drops covariates, and the method that may then be fitted on the rest.
    selects: ClassVar[bool] = False
    refit_with: ClassVar["Method | None"] = None
    most_patients: ClassVar[int | None] = None
    most_arms: ClassVar[int | None] = None
    #: Whether its rule is simple enough to print as a card. It then needs no residual model.
    bedside: ClassVar[bool] = False

    def seconds(self, patients: float, covariates: int) -> float:
        """Return a rough time for one tuned fit on one core. This default suits a linear rule."""
        return 0.06 + patients * (10 + covariates) * 8e-6

    @abstractmethod
    def learn(
        self, prepared: Prepared, pair: Pair, monitor: Monitor, workers: int | None
    ) -> PairFit:
        """Return the fitted rule that chooses between two of a trial's arms."""

    def learn_all(
        self, prepared: Prepared, constraints: Constraints, monitor: Monitor, workers: int | None
    ) -> tuple[PairFit, ...]:
        """Return every pair's fit. The `prepared` costs include the prices of any budgets."""
        listed = pairs(len(constraints.arms))
        return tuple(
            self.learn(prepared, pair, monitor.step(k, len(listed)), workers)
            for k, pair in enumerate(listed)
        )


class JointMethod(Method):
    """A method that learns every pair of arms at once, in its own `learn_all`."""

    def learn(
        self, prepared: Prepared, pair: Pair, monitor: Monitor, workers: int | None
    ) -> PairFit:
        trial = prepared.trial
        constraints = Constraints.of(trial.arms, prepared.settings, trial.roles)
        return of_pair(self.learn_all(prepared, constraints, monitor, workers), pair)
