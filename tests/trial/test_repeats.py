import numpy as np
import pandas as pd
import pytest

from rwl_core import InputError, Trial
from rwl_core.prepare.long_table import find_repeats
from tests import exports

ROW = np.arange(200)


def test_a_given_identifier_must_not_repeat(table, build):
    with pytest.raises(InputError, match=r"'code'.*'0' is in rows 1 and 200"):
        build(table.assign(code=ROW % 199), patient_id="code")


@pytest.mark.parametrize("name", ["id", "Patient ID", "USUBJID", "subject"])
def test_visits_are_found_with_no_identifier_given(table, build, name):
    with pytest.raises(InputError, match=f"'{name}' shows several rows for 50 patients"):
        build(table.assign(**{"id": ROW} | {name: ROW // 4}))


def test_one_repeated_number_is_only_a_warning(table, build):
    assert "rows 1 and 200" in build(table.assign(id=ROW % 199)).warnings[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"site_id": ROW // 4},
        {"HOSPNUM": ROW // 4},
        {"site": ROW // 20, "patient": (ROW + ROW // 20) % 20},
    ],
)
def test_sites_are_not_patients(table, build, columns):
    assert not build(table.assign(**columns)).warnings


def test_duplicated_rows(table, build):
    with pytest.raises(InputError, match=r"200 exact repeats.*rows 1 and 201"):
        build(pd.concat([table, table]))
    detailed = table.assign(height=ROW % 47, pulse=ROW % 53, sbp=ROW % 59)
    assert "rows 1 and 201" in build(pd.concat([detailed, detailed[:1]])).warnings[0]


@pytest.mark.parametrize("size", [100, 5000])
def test_few_discrete_columns_repeat_by_chance(build, size):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(2, size=(size, 4)), columns=["arm", "sex", "weight", "cd4"])
    assert not build(table.assign(age=rng.integers(30, 80, size))).warnings


LONG = exports.visits(exports.patients())
FOREIGN = {"age": "x1", "sex": "x2", "week": "x3"}


@pytest.mark.parametrize(
    ("long", "covariates"),
    [
        (LONG, ["age", "sex"]),
        (LONG.sample(frac=0.7, random_state=0).assign(id=range(168)), ["age"]),
        (LONG.assign(age=LONG.age + LONG.week / 52).drop(columns=["sex", "week"]), ["age"]),
        (LONG.rename(columns=FOREIGN), ["x1", "x2"]),
        (LONG.assign(Kennung="P" + LONG.Kennung.astype(str)), ["sex"]),
        (LONG.assign(site=LONG.Kennung // 20, Kennung=LONG.Kennung % 20), ["age"]),
        (LONG[LONG.week > 0].assign(arm=["control", "drug", "drug", "control"] * 40), ["age"]),
        (LONG.assign(age=LONG.age.where(LONG.week == 0)).drop(columns=["sex", "week"]), ["age"]),
        (exports.periods(exports.patients())[0].rename(columns={"tstop": "pain"}), ["age"]),
    ],
)
def test_repeats_are_found_whatever_the_identifier_is_called(long, covariates):
    with pytest.raises(InputError, match=r"'Kennung' shows several rows.*--widen.*cluster"):
        Trial.from_frame(
            long, treatment="arm", outcome="pain", better="lower", covariates=covariates
        )


@pytest.mark.parametrize("size", [2, 4, 10, 20])
@pytest.mark.parametrize("names", [{}, FOREIGN])
def test_clinics_and_blocks_are_not_patients(table, size, names):
    unit = ROW // size
    table = table.assign(unit=unit, number=ROW % size, beds=unit * 7 % 23, old=table.age // 10)
    covariates = [names.get(name, name) for name in ("age", "sex", "weight", "beds")]
    for arm in (unit % 2, ROW % 2):
        rows = table.assign(arm=arm).rename(columns=names)
        assert find_repeats(rows, "arm", covariates) is None and find_repeats(rows) is None


def test_a_sorted_file_is_not_taken_for_visits():
    table = exports.patients(4000).assign(Kennung=np.arange(4000) % 10)
    table = table.sort_values(["arm", "sex", "age"])
    assert find_repeats(table, "arm", ["age", "sex"]) is None
