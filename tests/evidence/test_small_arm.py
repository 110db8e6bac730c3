"""A trial with one small arm, whose few patients carry nearly all of the uncertainty."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.proportion import confint_proportions_2indep

import rwl_core as rwl
from rwl_core.evidence.nested import hold_out
from rwl_core.evidence.variation import varies_p
from rwl_core.monitor import SILENT

ROLES = {"treatment": "arm", "outcome": "y", "better": "higher", "covariates": list("abcd")}


def noise(seed, small):
    table = pd.DataFrame(np.random.default_rng(seed).normal(size=(312, 5)), columns=list("abcdy"))
    return table.assign(arm=np.where(table.index < small, "drug", "placebo"))


def p_of(table):
    trial = rwl.Trial.from_frame(table, **ROLES)
    return varies_p(hold_out(trial, 0, None, 1, SILENT, 1), 0)


def test_a_modifier_fitted_to_the_small_arms_noise_is_not_found():
    assert sum(p_of(noise(seed, 12)) < 0.05 for seed in range(30, 50)) <= 1


def test_a_real_modifier_is_still_found():
    table = noise(0, 40)
    assert p_of(table.assign(y=table.y + 1.2 * table.a * (table.arm == "drug"))) < 0.01


def test_the_plain_interval_of_few_events_covers_newcombes():
    table = noise(0, 12)
    table["y"] = 1 * np.r_[np.arange(12) < 3, np.arange(300) < 114]
    trial = rwl.Trial.from_frame(table, **ROLES)
    plain = rwl.estimate_effects(trial, repeats=1, workers=1).plain["placebo"]
    low, _ = confint_proportions_2indep(114, 300, 3, 12, method="newcomb")
    assert plain.low == pytest.approx(100 * low, abs=0.1)
