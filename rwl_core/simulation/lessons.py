"""Small simulated trials, fitted for real, that each show one idea of the method."""

from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from rwl_core.methods.fitting import Fit, learn
from rwl_core.models.response import Response
from rwl_core.rules.settings import Settings
from rwl_core.simulation.scenario import Scenario

SHIFTS = (0.0, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0)
CURVED = Scenario(
    "lesson",
    "a parabola",
    lambda x: 1 + x[:, 0] + x[:, 1],
    lambda x: 1.3 * (x[:, 1] - 2 * x[:, 0] ** 2 + 0.3),
)
STRAIGHT = Scenario(
    "lesson", "a diagonal", lambda x: 0.5 * x[:, 0], lambda x: 2 * (x[:, 1] - x[:, 0])
)


def figure_one(common: float = 3.0) -> Scenario:
    """Return the scenario of the paper's Figure 1: E[R | X, A] = common·X + X·A."""
    return Scenario("figure-1", "one covariate", lambda x: common * x[:, 0], lambda x: x[:, 0])


@lru_cache(maxsize=32)
def residual_lesson(common: float) -> Fit:
    trial = figure_one(common).trial(200, 1, np.random.default_rng(1))
    return learn(trial, Settings("rwl-linear", params={"lam": 0.1}, scale=False))


@cache
def steps_lesson() -> Fit:
    trial = CURVED.trial(100, 2, np.random.default_rng(11))
    return learn(trial, Settings("rwl-gaussian", params={"lam": 0.003, "sigma": 1.0}, scale=False))


@cache
def shift_lesson(shift: float) -> dict[str, Fit]:
    """Return OWL's and RWL's fits to outcomes that were shifted to start from `shift`."""
    trial = STRAIGHT.trial(100, 2, np.random.default_rng(1))
    y, time = trial.response.y, trial.response.time
    trial = replace(trial, response=Response(y - y.min() + shift, time))
    # The product's OWL first subtracts the smallest outcome, so the shift is handed back to it.
    owl = {"lam": 0.2, "sigma": 2.0, "shift": shift}
    return {
        "OWL": learn(trial, Settings("owl-gaussian", params=owl, scale=False)),
        "RWL": learn(
            trial, Settings("rwl-gaussian", params={"lam": 0.2, "sigma": 2.0}, scale=False)
        ),
    }


def shift_factors() -> pd.DataFrame:
    rows = [
        {fit.rule.method: fit.rule.matching_factor for fit in shift_lesson(shift).values()}
        for shift in SHIFTS
    ]
    return pd.DataFrame(rows, index=SHIFTS)
