"""A simulated trial with a known truth, and how a rule measures against that truth."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from rwl_core.arrays import Floats, Ints
from rwl_core.columns.roles import Roles
from rwl_core.rules.rule import Rule
from rwl_core.trial.build import build_trial
from rwl_core.trial.trial import Trial

Surface = Callable[[Floats], Floats]
Rng = np.random.Generator


class Noise:
    """How an outcome arises from its linear predictor η. This one adds standard normal noise."""

    def draw(self, linear: Floats, rng: Rng) -> dict[str, Floats]:
        return {"outcome": linear + rng.standard_normal(len(linear))}

    def mean(self, linear: Floats) -> Floats:
        """Return the true value for a patient with this η, in the outcome's units."""
        return linear

    def roles(self) -> dict[str, object]:
        return {"outcome_type": "continuous", "better": "higher"}


class HeavyTails(Noise):
    def draw(self, linear: Floats, rng: Rng) -> dict[str, Floats]:
        return {"outcome": linear + rng.standard_t(2.5, len(linear))}


class Harm(Noise):
    """A harmful event, with log odds −η."""

    def draw(self, linear: Floats, rng: Rng) -> dict[str, Floats]:
        return {"outcome": (rng.random(len(linear)) < expit(-linear)).astype(float)}

    def mean(self, linear: Floats) -> Floats:
        return 100 * expit(-linear)

    def roles(self) -> dict[str, object]:
        return {"outcome_type": "binary", "better": "lower"}


class Events(Noise):
    """Harmful events at the rate e^−η, over a follow-up between 0.5 and 1.5."""

    def draw(self, linear: Floats, rng: Rng) -> dict[str, Floats]:
        time = rng.uniform(0.5, 1.5, len(linear))
        return {"outcome": rng.poisson(time * self.mean(linear)).astype(float), "follow_up": time}

    def mean(self, linear: Floats) -> Floats:
        return np.exp(-linear)

    def roles(self) -> dict[str, object]:
        return {"outcome_type": "count", "better": "lower", "exposure": "follow_up"}


class Lifetimes(Noise):
    """Exponential times at the hazard e^−η, about 30% censored where η is near 0."""

    horizon = 1.5

    def draw(self, linear: Floats, rng: Rng) -> dict[str, Floats]:
        time, censored = rng.exponential(np.exp(linear)), rng.uniform(0, 3.6, len(linear))
        return {"outcome": np.minimum(time, censored), "event": (time <= censored).astype(float)}

    def mean(self, linear: Floats) -> Floats:
        return -np.expm1(-self.horizon * np.exp(-linear)) * np.exp(linear)

    def roles(self) -> dict[str, object]:
        return {
            "outcome_type": "survival",
            "better": "higher",
            "event": "event",
            "event_value": 1,
            "horizon": self.horizon,
        }


def uniform(n: int, p: int, rng: Rng) -> Floats:
    return rng.uniform(-1, 1, (n, p))


@dataclass(frozen=True)
class Scenario:
    """η = common(x) + a·contrast(x), for arm a = ±1; a higher η is better.

    A contrast with a column for each arm gives a trial with that many, numbered from 0.
    """

    name: str
    description: str
    common: Surface
    contrast: Surface
    noise: Noise = Noise()
    covariates: Callable[[int, int, Rng], Floats] = uniform
    allocation: tuple[float, ...] = (0.5, 0.5)
    #: The positions of covariates whose values 0, 1, … are levels.
    categories: tuple[int, ...] = ()
    fewest_covariates: int = 4

    @property
    def arms(self) -> list[int]:
        return [-1, 1] if len(self.allocation) == 2 else list(range(len(self.allocation)))

    def linear(self, x: Floats) -> Floats:
        """Return η for each patient and arm."""
        contrast = self.contrast(x)
        by_arm = contrast if contrast.ndim == 2 else np.outer(contrast, self.arms)
        return self.common(x)[:, None] + by_arm

    def frame(self, x: Floats) -> pd.DataFrame:
        table = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(x.shape[1])])
        for j in self.categories:
            table[f"x{j + 1}"] = np.array(list("ABCDEFGH"))[x[:, j].astype(int)]
        return table

    def table(self, n: int, p: int, rng: Rng) -> pd.DataFrame:
        x = self.covariates(n, p, rng)
        arm = rng.choice(len(self.arms), n, p=self.allocation)
        outcome = self.noise.draw(self.linear(x)[np.arange(n), arm], rng)
        return self.frame(x).assign(arm=np.array(self.arms)[arm], **outcome)

    def trial(self, n: int, p: int, rng: Rng) -> Trial:
        roles = Roles(
            treatment="arm",
            outcome="outcome",
            covariates=tuple(f"x{j + 1}" for j in range(p)),
            propensity=dict(zip(self.arms, self.allocation, strict=True)),
            **self.noise.roles(),  # type: ignore[arg-type]
        )
        return build_trial(self.table(n, p, rng), roles)

    def population(self, p: int, size: int = 8192) -> "Population":
        """Return a fixed, large set of new patients, evenly spread if they are uniform."""
        from scipy.stats.qmc import Sobol

        rng = np.random.default_rng(0)
        if self.covariates is uniform:
            x = 2 * Sobol(p, rng=rng).random(size) - 1
        else:
            x = self.covariates(size, p, rng)
        linear = self.linear(x)
        return Population(self.frame(x), self.arms, self.noise.mean(linear), linear.argmax(axis=1))


@dataclass(frozen=True)
class Truth:
    """A rule's true value, its shortfall from the best rule's, and its share of wrong arms."""

    value: float
    regret: float
    misclassification: float


@dataclass(frozen=True, eq=False)
class Population:
    """New patients with their true mean outcome on each arm, and their best arm."""

    patients: pd.DataFrame
    arms: list[int]
    means: Floats
    best: Ints

    def assess(self, rule: Rule) -> Truth:
        """Measure a rule, without the warnings that it gives of patients beyond its trial's."""
        scores = rule.arm_scores(rule.encoding.parse(self.patients))
        return self.judge(np.array(rule.arms)[scores.argmax(axis=1)])

    def judge(self, recommended: Ints) -> Truth:
        """Measure recommendations, given as arm labels, by the true means."""
        chosen = np.searchsorted(self.arms, recommended)
        rows = np.arange(len(chosen))
        loss = np.abs(self.means[rows, self.best] - self.means[rows, chosen])
        return Truth(
            float(self.means[rows, chosen].mean()), float(loss.mean()), float(np.mean(loss > 0))
        )

    @property
    def single_arm_regret(self) -> float:
        """The regret of giving everyone the best single arm."""
        return min(self.judge(np.full(len(self.best), arm)).regret for arm in self.arms)
