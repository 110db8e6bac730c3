import numpy as np
import pandas as pd
import pytest

from rwl_core.errors import InputError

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
    [{"site_id": ROW // 4}, {"HOSPNUM": ROW // 4}, {"site": ROW // 20, "patient": ROW % 20}],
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
