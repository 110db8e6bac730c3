import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rwl_core import Trial
from rwl_core.errors import InputError
from rwl_core.guess.suggest import suggest_roles
from rwl_core.report.baseline import baseline_table, flow_counts
from rwl_core.trial.trial import Exclusion


def test_a_sound_trial_has_no_warnings(table, build):
    trial = build(table)
    assert (trial.arms, trial.outcome_type, trial.warnings) == (("new", "old"), "continuous", ())
    np.testing.assert_array_equal(trial.response.y, table.cd4)
    np.testing.assert_array_equal(trial.raw[:, 1], table.sex == "male")


def test_none_is_an_arm_and_there_may_be_more_than_two(table, build):
    trial = build(table.assign(arm=["None", "low", "high", "none "] * 50))
    assert trial.arms == ("high", "low", "None")
    assert np.bincount(trial.arm).tolist() == [50, 50, 100]


def test_exclusions_are_counted_by_arm_with_their_rows(table, build):
    table.loc[0, "arm"], table.loc[1, "cd4"], table.loc[2, "age"] = "NA", -1, 999
    codes = {"cd4": -1, "age": [999]}
    trial = build(table.set_axis(["x"] * 200), missing="exclude", missing_codes=codes)
    assert trial.exclusions == (
        Exclusion("no arm recorded", None, (1,)),
        Exclusion("no outcome recorded", "new", (2,)),
        Exclusion("a covariate is missing", "old", (3,)),
    )
    assert (trial.n_used, trial.rows[0]) == (197, 4)


def test_headers_need_not_be_text(table):
    numbered = table.assign(id=range(200)).set_axis(range(6), axis=1)
    trial = Trial.from_frame(
        numbered, treatment=0, outcome=4, covariates=[1], better="higher", patient_id=5
    )
    assert trial.roles.patient_id == "5"


@pytest.mark.parametrize(
    ("columns", "roles", "message"),
    [
        ({"arm": "old"}, {}, "at least two arms"),
        ({"cd4": 5.0}, {}, "constant"),
        ({"cd4": [np.inf, *range(199)]}, {}, "infinite.*row 1"),
        ({"cd4": 0}, {"outcome_type": "count"}, "no events"),
        ({"cd4": [-1, *range(199)]}, {"outcome_type": "count"}, "negative count in row 1"),
        ({"cd4": [0.5, *range(199)]}, {"outcome_type": "count"}, "fractional count in row 1"),
        ({"cd4": range(200), "t": [-1] + [9] * 199}, {"exposure": "t"}, "negative follow-up"),
        ({"dead": 0}, {"event": "dead", "event_value": 1}, "no events"),
    ],
)
def test_unusable_arms_and_outcomes(table, build, columns, roles, message):
    with pytest.raises(InputError, match=message):
        build(table.assign(**columns), **roles)


POOLS = [
    pd.Series(values, dtype=dtype)
    for values, dtype in [
        ([0, 1], "int8"),
        ([0, 1, 2, 3, 99], "uint64"),
        ([1, 2, None], "Int64"),
        ([True, False], "bool"),
        ([True, False, None], "boolean"),
        (["a", "b", "A ", None], "category"),
        ([1, 2, 3], "category"),
        (["a", "b"], "str"),
        (["1", "2.5", "<5", "NA", "inf", "007"], "str"),
        (np.linspace(-2, 9, 40), "float32"),
        ([0.25, 0.5], "float16"),
        (np.linspace(0, 1e99, 40), "float64"),
        (np.linspace(0, 1e-300, 40), "Float64"),
        ([np.inf, -1e308, 1e308, np.nan], "float64"),
        ([np.nan], "float64"),
        ([1j, 2], "complex128"),
        (["2020-01-13", "2021-02-03", None], "datetime64[s]"),
        ([1, 2, 3], "timedelta64[s]"),
        ([[1], {"a": 1}, None, b"x", 10**400, (1, 2)], "object"),
    ]
]
NAMES = ["arm", "days", 2, "id", "status"]
OTHER_ROLES = st.sampled_from(
    [
        *[{}] * 4,
        {"exposure": "status"},
        {"event": "status", "event_value": 1},
        {"event": "status", "event_value": True, "horizon": 1},
        {"propensity": "status"},
        {"propensity": {0: 1, 1: 2}},
        {"patient_id": "status"},
        {"categorical": [2], "missing": "exclude"},
        {"missing_codes": {2: [99, "<5"], "days": 1}},
        {"missing_codes": [99]},
        {"arms": [1, 0]},
        *({"outcome_type": kind} for kind in ("binary", "count", "continuous", ["?"])),
    ]
)


def test_any_table_gives_a_trial_or_an_input_error():
    built = []
    try_tables(built)
    assert len(built) >= 5


@settings(derandomize=True, deadline=None, max_examples=250, database=None)
@given(
    st.sampled_from(POOLS[:8]) | st.sampled_from(POOLS),
    st.lists(st.sampled_from(POOLS), min_size=4, max_size=4),
    st.sampled_from([60, 60, 60, 14, 1, 0]),
    st.sampled_from(["higher", "higher", 1, "a", None]),
    OTHER_ROLES,
)
def try_tables(built, arms, others, size, better, roles):
    rng = np.random.default_rng(0)
    columns = [pool.array.take(rng.integers(len(pool), size=size)) for pool in [arms, *others]]
    columns = [pd.Series(column, dtype=column.dtype) for column in columns]
    table = pd.DataFrame(dict(zip(NAMES, columns, strict=True))).set_axis(["x"] * size)
    suggest_roles(table)
    with contextlib.suppress(InputError):
        trial = Trial.from_frame(
            table, treatment="arm", outcome="days", covariates=[2], better=better, **roles
        )
        assert trial.n_used + trial.n_excluded == size
        assert np.isfinite([trial.response.y, trial.propensity]).all()
        assert baseline_table(trial).columns.is_unique
        flow = flow_counts(trial).set_index("Patients").Total
        assert flow.filter(regex="Left out|with no outcome").sum() == trial.n_excluded
        built.append(trial)
