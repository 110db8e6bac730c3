import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

import rwl_core as rwl
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.encoding import AWAITED, Encoding
from tests import trials

NAN = np.nan
COVARIATES = (
    Covariate("age", low=0, high=100),
    Covariate("sex", ("female", "male")),
    Covariate("site", ("east", "north", "south", "west")),
    Covariate("flag", high=1, choices=(0.0, 1.0)),
    Covariate("constant", low=7, high=7),
    Covariate("unknown"),
)
RAW = np.array(
    [
        [20, 0, 0, 0, 7, NAN],
        [30, 1, 1, 0, 7, NAN],
        [40, 1, 3, 1, 7, NAN],
        [60, NAN, 3, 1, 7, NAN],
        [NAN, 1, NAN, NAN, NAN, NAN],
    ]
)


def test_only_what_varies_among_these_patients_gets_a_column():
    names = Encoding.learn(COVARIATES, RAW).column_names()
    assert names == ["age", "sex = male", "site = east", "site = north", "site = west", "flag"]


def test_numbers_and_two_level_categories_go_to_minus_one_and_one_and_gaps_are_filled():
    x = Encoding.learn(COVARIATES, RAW).transform(RAW)
    assert_allclose(x[:, 0], [-1, -0.5, 0, 1, -0.25])  # the median age is 35
    assert_allclose(x[:, 1], [-1, 1, 1, 1, 1])
    assert_allclose(x[4, 2:5], x[3, 2:5])
    assert abs(x[4, 5]) == 1  # a flag is never filled with a half


def test_enough_gaps_are_a_level_of_a_category_and_a_flag_beside_a_number():
    raw = np.tile(RAW, (5, 1))
    encoding = Encoding.learn(COVARIATES, raw)
    x = pd.DataFrame(encoding.transform(raw), columns=encoding.column_names())
    assert list(x["age = not measured"][:5]) == [-1, -1, -1, -1, 1]
    assert list(x.filter(like="sex").loc[3] > 0) == [False, False, True]
    assert list(encoding.feature) == [0, 1, 2, 2, 2, 3, 3, 3, 3, 4, 5]
    awaited = np.where(np.isnan(RAW[4:]), AWAITED, RAW[4:])
    assert_allclose(encoding.transform(awaited), encoding.transform(np.r_[35, 1, 3, 0, 7, 0][None]))


def test_any_two_levels_are_two_apart():
    assert_allclose(pdist(Encoding.learn(COVARIATES, RAW).transform(RAW)[:3, 2:5]), 2)


def test_without_scaling_values_are_kept():
    x = Encoding.learn(COVARIATES, RAW, scale=False).transform(RAW)
    assert_allclose(x[2], [40, 1, 0, 0, 1, 1])


def test_a_new_patient_may_lie_outside_the_range_or_have_a_level_that_was_not_seen():
    x = Encoding.learn(COVARIATES, RAW).transform(np.array([[80, 0, 2, 1, 9, 3.0]]))
    assert_allclose(x, [[2, -1, 0, 0, 0, 1]])


def test_categories_too_wide_for_memory_are_refused_at_once():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(100, size=(30_000, 8))).add_prefix("c")
    names = list(table)
    table = table.assign(arm=np.arange(30_000) % 2, y=rng.standard_normal(30_000))
    with pytest.raises(rwl.InputError, match=r"'c0'.*800 levels.*merge their levels"):
        trials.build(table, covariates=names, categorical=names, arms=None)
