import numpy as np
import pytest

from rwl_core import InputError, Trial, prepare_table
from tests import exports

WIDE = exports.patients()
SUBJECTS, TIMES = exports.adam(WIDE)
BOTH = TIMES.merge(SUBJECTS)
SURVIVAL = BOTH[BOTH.PARAMCD == "OS"]


def adam(table, **roles):
    usual = {"treatment": "TRT01P", "outcome": "AVAL", "better": "higher", "covariates": ["AGE"]}
    return Trial.from_frame(table, **usual | roles)


def plain(table, **roles):
    usual = {"treatment": "arm", "outcome": "at_12", "better": "lower", "covariates": ["age"]}
    return Trial.from_frame(table, **usual | roles)


@pytest.mark.parametrize(
    ("table", "roles", "fault"),
    [
        (SURVIVAL, {}, "no plain number.*--event CNSR --event-value 0"),
        (SURVIVAL, {"event": "CNSR", "event_value": 1}, "'CNSR' = 1 means censored"),
        (BOTH, {"event": "CNSR", "event_value": 0}, "'PARAMCD' is 'OS' and 'PFS'"),
    ],
)
def test_adam_is_never_misread(table, roles, fault):
    with pytest.raises(InputError, match=fault):
        adam(table, **roles)


def test_patients_outside_the_population_are_pointed_out():
    warnings = adam(SURVIVAL, event="CNSR", event_value=0).warnings
    assert "'ITTFL' is not Y for 10 patients" in warnings[0]
    inside = SURVIVAL[SURVIVAL.ITTFL == "Y"]
    assert "ITTFL" not in "".join(adam(inside, event="CNSR", event_value=0).warnings)


def test_a_censoring_flag_outside_adam_is_only_doubted():
    table = WIDE.assign(cnsr=np.arange(80) % 2)
    assert "0 is the event" in plain(table, event="cnsr", event_value=1).warnings[0]


def test_redcaps_baseline_rows_are_not_the_outcome():
    export, roles = exports.redcap(WIDE), {"treatment": "allocation", "outcome": "mood"}
    with pytest.raises(InputError, match=r"several rows for each 'study_no'.*--redcap"):
        plain(export, **roles)
    with pytest.raises(InputError, match="several rows for each 'study_no'"):
        plain(export.assign(mood=export.mood.where(export.age.isna())), **roles)
    assert "looks like baseline" in plain(export.dropna(subset="age"), **roles).warnings[0]


def test_an_arm_on_each_patients_first_row_is_refused():
    long = exports.visits(WIDE)
    with pytest.raises(InputError, match=r"only once for each 'Kennung'.*160 outcomes"):
        plain(long.assign(arm=long.arm.where(long.week == 0)), outcome="pain")


@pytest.mark.parametrize("size", [40, 4])
def test_an_arm_written_once_for_each_block(size):
    arm = np.tile(np.repeat(["control", "drug"], size), 40 // size)
    table = WIDE.assign(arm=np.where(np.arange(80) % size, None, arm))
    with pytest.raises(InputError, match=r"once for each block.*--carry-down 'arm'"):
        plain(table)
    trial = plain(prepare_table(table, [{"step": "carry_down", "column": "arm"}]))
    assert np.bincount(trial.arm).tolist() == [40, 40]


def test_a_randomized_part_of_a_cohort_is_analysed_with_a_warning():
    table = WIDE.assign(arm=WIDE.arm.where(np.random.default_rng(0).random(80) < 0.45))
    assert "'arm' is blank in" in plain(table).warnings[0]
