"""Simulated trials that randomize twice, with a known best regime."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from rwl_core.arrays import Floats
from rwl_core.columns.role_parts import Stage
from rwl_core.columns.roles import Roles

Formula = Callable[[pd.DataFrame], Floats]
#: From the patients as they are known at a stage, to −1 or +1 for each.
Chooser = Callable[[pd.DataFrame, int], Floats]

BASELINE = ("x1", "x2", "x3", "x4", "x5")


@dataclass(frozen=True)
class StagedScenario:
    """The interim score is `interim` plus noise, and the mean outcome `common` + a2 × `contrast`.

    Arms are −1 and +1. Patients whose score is above `responding` are not randomized again.
    """

    interim: Formula
    common: Formula
    contrast: Formula
    responding: float = np.inf
    binary: bool = False
    #: The chance of leaving after the interim visit, and again after the second randomization.
    leaving: Formula | None = None

    @property
    def roles(self) -> Roles:
        new = ("score",) if self.responding == np.inf else ("score", "responded")
        return Roles(
            treatment="a1",
            outcome="y",
            covariates=BASELINE,
            better="higher",
            later=(Stage("a2", new),),
            simulated=True,
        )

    def follow(self, n: int, rng: np.random.Generator, choose: Chooser) -> pd.DataFrame:
        """Return patients who were given the chosen arms, each with their `mean` outcome."""
        t = pd.DataFrame(rng.normal(size=(n, len(BASELINE))), columns=BASELINE)
        noise = rng.normal(size=n)
        t["a1"] = choose(t, 1)
        t["score"] = self.interim(t) + noise
        t["responded"] = 1 * (t.score > self.responding)
        again = t.responded == 0
        t.loc[again, "a2"] = choose(t[again], 2)
        linear = self.common(t) + t.a2.fillna(0) * self.contrast(t)
        return t.assign(mean=expit(linear) if self.binary else linear)

    def table(self, n: int, rng: np.random.Generator) -> pd.DataFrame:
        t = self.follow(n, rng, lambda patients, _: rng.choice([-1.0, 1.0], len(patients)))
        mean = t.pop("mean")
        t["y"] = 1.0 * (rng.random(n) < mean) if self.binary else mean + rng.normal(size=n)
        if self.leaving is not None:
            early, late = (rng.random(n) < self.leaving(t) for _ in range(2))
            t.loc[early, "a2"] = t.loc[early | late, "y"] = np.nan
        return t

    def value(self, choose: Chooser, n: int = 40_000) -> float:
        """Return a policy's true value. Every policy is measured on the same patients."""
        mean = self.follow(n, np.random.default_rng(0), choose)["mean"].mean()
        return float(100 * mean if self.binary else mean)

    def best(self, patients: pd.DataFrame, stage: int) -> Floats:
        if stage == 2:
            return np.where(self.contrast(patients) > 0, 1.0, -1.0)
        ahead = np.zeros(len(patients))
        nodes = np.quantile(np.random.default_rng(0).normal(size=10**5), np.arange(0.5, 40) / 40)
        for arm in (-1.0, 1.0):
            for noise in nodes:
                t = patients.assign(a1=arm)
                t["score"] = self.interim(t) + noise
                linear = self.common(t) + (t.score <= self.responding) * np.abs(self.contrast(t))
                ahead += arm * np.asarray(expit(linear) if self.binary else linear)
        return np.where(ahead > 0, 1.0, -1.0)


def _interim(t: pd.DataFrame) -> Floats:
    return 0.5 * t.x1 + 0.3 * t.a1


def _common(t: pd.DataFrame) -> Floats:
    return t.x1 + 0.5 * t.x3 + 0.5 * t.score


STAGED_SCENARIOS = {
    "linear": StagedScenario(
        _interim,
        lambda t: _common(t) + t.a1 * (0.6 * t.x2 - 0.1),
        lambda t: 0.5 * t.score - 0.4 * t.x4 + 0.1,
    ),
    # Arm +1 has the worse interim score, and is better in the end for most.
    "delayed": StagedScenario(
        lambda t: 0.5 * t.x1 - 0.5 * t.a1,
        lambda t: _common(t) + 0.4 * t.a1 * t.x2,
        lambda t: (1 + t.a1) * 0.6 * t.x4 + 0.1,
    ),
    "non-responders": StagedScenario(
        _interim,
        lambda t: _common(t) + 0.5 * t.a1 * t.x2,
        lambda t: 0.7 * t.x4 + 0.3 * t.a1,
        responding=0.3,
    ),
    "nonlinear": StagedScenario(
        _interim,
        lambda t: _common(t) + np.sin(2 * t.x3) + 0.5 * t.a1 * (t.x2**2 - 1),
        lambda t: 0.8 * np.where(np.abs(t.score) < 0.8, 1.0, -1.0),
    ),
    "binary": StagedScenario(
        _interim,
        lambda t: 0.5 * _common(t) + 0.8 * t.a1 * t.x2,
        lambda t: 0.9 * t.score,
        binary=True,
    ),
    "losses": StagedScenario(
        _interim,
        lambda t: _common(t) + 0.6 * t.a1 * t.x2,
        lambda t: 0.6 * t.x4,
        responding=0.8,
        leaving=lambda t: expit(-2.2 - 0.9 * t.score),
    ),
    # No regime beats the best fixed sequence in those that follow.
    "no effect": StagedScenario(lambda t: 0.5 * t.x1, _common, lambda t: 0 * t.x1),
    "no second effect": StagedScenario(_interim, _common, lambda t: 0 * t.x1, responding=0.3),
    "one best sequence": StagedScenario(
        _interim, lambda t: 0.5 * _common(t) - 1.5, lambda t: 0.2 + 0 * t.x1, binary=True
    ),
    "no effect, with losses": StagedScenario(
        lambda t: 0.5 * t.x1,
        _common,
        lambda t: 0 * t.x1,
        responding=0.8,
        leaving=lambda t: expit(-2 - t.score * (1 + t.a1) / 2),
    ),
}
