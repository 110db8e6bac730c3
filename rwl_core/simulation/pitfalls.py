"""Simulated trials that show how a trial can mislead, analysed as a user's would be."""

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import expit

from rwl_core.columns.roles import Roles
from rwl_core.evidence.effects import Effects, effects_of
from rwl_core.evidence.nested import hold_out
from rwl_core.monitor import SILENT
from rwl_core.trial.build import build_trial
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial

BIRTH_MONTHS = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
]
BENEFIT = 2.0


def _trial(rng: np.random.Generator, n: int) -> tuple[pd.DataFrame, np.ndarray]:
    treated = rng.permutation(n) < n // 2
    return pd.DataFrame({"arm": np.where(treated, "treatment", "control")}), treated


def _effects(trial: Trial) -> Effects:
    return effects_of(hold_out(trial, 0, None, 1, SILENT, 1), 0)


@lru_cache(maxsize=16)
def by_birth_month(seed: int) -> tuple[dict[str, Interval], float]:
    """Each month's benefit, which is `BENEFIT` in truth; and the p-value that it varies."""
    table, treated = _trial(rng := np.random.default_rng([seed, 12]), 720)
    table["month"] = rng.choice(BIRTH_MONTHS, 720)
    table["score"] = 50 + BENEFIT * treated + rng.normal(0, 10, 720)
    trial = build_trial(
        table, Roles(treatment="arm", outcome="score", covariates=("month",), better="higher")
    )
    gains = {}
    for month in BIRTH_MONTHS:
        own = trial.take((table.month == month).to_numpy())
        gains[month] = own.plain_gain(1, 0)
    return gains, _effects(trial).varies_p


@lru_cache(maxsize=16)
def one_relative_effect(ratio: float) -> Effects:
    table, treated = _trial(rng := np.random.default_rng(3), 12_000)
    table["severity"] = rng.normal(size=len(table))
    risk = expit(1.1 * table.severity - 1.9) * np.where(treated, ratio, 1)
    table["an event"] = np.where(rng.random(len(table)) < risk, "yes", "no")
    return _effects(
        build_trial(
            table, Roles(treatment="arm", outcome="an event", covariates=("severity",), better="no")
        )
    )


@lru_cache(maxsize=16)
def later_measurement(share: float) -> tuple[dict[str, Interval], tuple[str, ...]]:
    """The benefit with and without a marker that carries this `share` of it; and the warnings."""
    table, treated = _trial(rng := np.random.default_rng(4), 1000)
    table["age"] = rng.uniform(40, 80, len(table))
    table["marker"] = share * BENEFIT * treated + rng.normal(0, 3, len(table))
    rest = (1 - share) * BENEFIT * treated + rng.normal(0, 2, len(table))
    table["score"] = 50 - 0.1 * table.age + table.marker + rest
    sound, flawed = (
        build_trial(
            table, Roles(treatment="arm", outcome="score", covariates=covariates, better="higher")
        )
        for covariates in (("age",), ("age", "marker"))
    )
    found = {"With age alone": sound, "With the later marker too": flawed}
    return {
        name: _effects(one).average["treatment"] for name, one in found.items()
    }, flawed.warnings
