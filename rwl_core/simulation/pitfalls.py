"""Simulated trials that show how a trial can mislead, analysed as a user's would be."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import expit

from rwl_core.columns.roles import Roles
from rwl_core.evidence.effects import Effects, effects_of
from rwl_core.evidence.nested import hold_out
from rwl_core.monitor import SILENT
from rwl_core.prepare.dates import MONTHS
from rwl_core.trial.build import build_trial
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial
from rwl_core.trial.unadjusted import plain_gain

BIRTH_MONTHS = [month.capitalize() for month in MONTHS]
BENEFIT = 2.0


def _trial(rng: np.random.Generator, n: int) -> tuple[pd.DataFrame, np.ndarray]:
    treated = rng.permutation(n) < n // 2
    return pd.DataFrame({"arm": np.where(treated, "treatment", "control")}), treated


def _effects(trial: Trial) -> Effects:
    return effects_of(hold_out(trial, 0, None, 1, SILENT, 1))


@lru_cache(maxsize=16)
def by_birth_month(seed: int) -> tuple[dict[str, Interval], float]:
    """Return each month's benefit, whose truth is `BENEFIT`, and the p value that it varies."""
    table, treated = _trial(rng := np.random.default_rng([seed, 12]), 720)
    table["month"] = rng.choice(BIRTH_MONTHS, 720)
    table["score"] = 50 + BENEFIT * treated + rng.normal(0, 10, 720)
    trial = build_trial(
        table, Roles(treatment="arm", outcome="score", covariates=("month",), better="higher")
    )
    born_in = {month: trial.take((table.month == month).to_numpy()) for month in BIRTH_MONTHS}
    gains = {month: plain_gain(subgroup, 1, 0) for month, subgroup in born_in.items()}
    return gains, _effects(trial).varies_p


@lru_cache(maxsize=16)
def one_relative_effect(ratio: float) -> tuple[Effects, list[float]]:
    """Return the effects, and the true number spared an event per 100 in each quarter of risk."""
    table, treated = _trial(rng := np.random.default_rng(3), 12_000)
    table["severity"] = rng.normal(size=len(table))
    untreated = expit(1.1 * table.severity - 1.9)
    risk = untreated * np.where(treated, ratio, 1)
    table["an event"] = np.where(rng.random(len(table)) < risk, "yes", "no")
    roles = Roles(treatment="arm", outcome="an event", covariates=("severity",), better="no")
    quarters = np.array_split(np.sort(untreated), 4)
    truth = [100 * (1 - ratio) * float(quarter.mean()) for quarter in quarters]
    return _effects(build_trial(table, roles)), truth


@lru_cache(maxsize=16)
def later_measurement(share: float) -> tuple[dict[str, Interval], tuple[str, ...]]:
    """Return the benefit with and without a marker that carries `share` of it, and the warnings."""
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
    trials = {"With age alone": sound, "With the later marker too": flawed}
    benefits = {name: _effects(trial).average["treatment"] for name, trial in trials.items()}
    return benefits, flawed.warnings


@lru_cache(maxsize=16)
def older_trials(rise: float) -> tuple[list[float], Effects, Effects]:
    """Return eight trials' mean ages, and their effects as mere strata and as pooled trials.

    A trial's benefit is larger by `rise` for each ten years of its mean age. No patient's is.
    """
    table, treated = _trial(rng := np.random.default_rng(5), 3200)
    table["trial"] = np.arange(len(table)) % 8 + 1
    mean_age = 60 + 4 * (table.trial - 4.5)
    table["age"] = rng.normal(mean_age, 6).round()
    benefit = BENEFIT + rise * (mean_age - 60) / 10
    table["score"] = 50 + benefit * treated + rng.normal(0, 8, len(table))
    roles = Roles(treatment="arm", outcome="score", covariates=("age",), better="higher")
    designs = replace(roles, strata=("trial",), vouched=("trial",)), replace(roles, study="trial")
    as_strata, pooled = (_effects(build_trial(table, design)) for design in designs)
    return table.groupby("trial").age.mean().tolist(), as_strata, pooled
