from datetime import date

import numpy as np
import pandas as pd
import pytest

from rwl_core import DataWarning, InputError, prepare_table
from rwl_core.tables.dataset import Dataset

pytestmark = pytest.mark.filterwarnings("error")

CHANGE = {"step": "change", "name": "new", "before": "a", "after": "b"}
BETWEEN = {"step": "time_between", "name": "new", "start": "a", "end": "b", "units": "days"}


def made(*steps, **columns):
    return prepare_table(pd.DataFrame(columns), steps)["new"]


def test_change_and_percent_change():
    columns = {"a": [10, -4, 0, None], "b": [12, -2, 1, 3]}
    np.testing.assert_array_equal(made(CHANGE, **columns), [2, 2, 1, np.nan])
    with pytest.warns(DataWarning, match="cannot be worked out in row 3"):
        percent = made(CHANGE | {"percent": True}, **columns)
    np.testing.assert_array_equal(percent, [20, 50, np.nan, np.nan])


def test_a_sum_with_a_missing_part_is_missing():
    step = {"step": "sum", "name": "new", "weights": {"a": 2, "b": -1}, "constant": 1}
    np.testing.assert_array_equal(made(step, a=[3, 1], b=[2, None]), [5, np.nan])


def test_a_threshold_is_met_despite_rounding():
    step = {"step": "yes_no", "name": "new", "column": "d", "test": ">=", "values": [0.2]}
    found = made(CHANGE | {"name": "d"}, step, a=[0.1, 0.1, None], b=[0.3, 0.2, 1])
    assert found.fillna("-").tolist() == ["yes", "no", "-"]


def test_yes_or_no_by_levels():
    step = {"step": "yes_no", "name": "new", "column": "a", "values": ["CR", "PR"]}
    assert made(step, a=["cr", "PD", None, "PR"]).fillna("-").tolist() == ["yes", "no", "-", "yes"]
    with pytest.raises(InputError, match=r"has no 'CR' and 'PR'. Its values are 'x'"):
        made(step, a=["x"])
    with pytest.raises(InputError, match="has 99 in row 2"):
        made(step, a=["CR", "99", "PD"])


def test_a_missing_value_code_is_never_taken_as_a_number_unasked():
    columns = {"a": [*range(120, 140), 999], "b": [130] * 21}
    with pytest.raises(InputError, match=r"Step 1 \(change\): Column 'a' has 999 in row 21"):
        made(CHANGE, **columns)
    blank = {"step": "blank", "column": "a"}
    assert np.isnan(made(blank | {"codes": [999]}, CHANGE, **columns).iloc[-1])
    assert made(blank, CHANGE, **columns).iloc[-1] == 130 - 999
    with pytest.raises(InputError, match="'<5' in row 1"):
        made(CHANGE, a=["<5"], b=[1])


@pytest.mark.parametrize(
    "written",
    [
        "2021-03-25",
        "25/03/2021",
        "3/25/2021",
        "25.3.2021",
        "25MAR2021",
        "March 25th, 2021",
        "2021年3月25日",
        20210325,
        "2021-03-25T01:00:00+01:00",
        "25-Mar-2021 12:00 AM",
        pd.Timestamp("2021-03-25"),
    ],
)
def test_dates_as_people_write_them(written):
    days = (date(2021, 3, 25) - date(2020, 1, 2)).days
    found = made(BETWEEN | {"units": "weeks"}, a=["2020-01-02"] * 2, b=[written, None])
    np.testing.assert_allclose(found, [days / 7, np.nan])


def test_an_ambiguous_date_is_never_guessed():
    start = ["2021-01-01"] * 2
    with pytest.raises(InputError, match=r"'03/04/2021' in row 1.*more than one way"):
        made(BETWEEN, a=start, b=["03/04/2021", "05/05/2021"])
    assert made(BETWEEN | {"order": "mdy"}, a=start, b=["03/04/2021", "05/05/2021"])[0] == 62
    assert made(BETWEEN, a=start, b=["03/04/2021", "13/05/2021"])[0] == 92
    with pytest.raises(InputError, match="Write them all one way"):
        made(BETWEEN, a=start, b=["03/14/2021", "13/05/2021"])
    with pytest.raises(InputError, match="century is not written"):
        made(BETWEEN, a=["31-Dec-45"], b=["1946-01-01"])
    stated = BETWEEN | {"order": "dmy", "latest_year": 2025}
    assert made(stated, a=["31-Dec-45"], b=["1946-01-01"])[0] == 1
    for partial in ("2021-03", "Mar 2021", "2021-02-30", 44280, 2021):
        with pytest.raises(InputError, match=r"which is (not a date|a number)"):
            made(BETWEEN, a=["2020-01-01"], b=[partial])


def test_levels_merge_and_take_an_order():
    step = {"step": "levels", "column": "new", "rename": {"CR": "good", "PR": "good", 1: "poor"}}
    found = made(step | {"order": ["poor", "SD", "good"]}, new=["cr", "1", "SD", None, "PR"])
    assert found.cat.codes.tolist() == [2, 0, 1, -1, 2] and found.cat.ordered
    with pytest.raises(InputError, match="leaves out 'SD'"):
        made(step | {"order": ["poor", "good"]}, new=["CR", "SD"])


def test_a_name_or_a_level_never_means_two_things():
    swap = {"step": "levels", "column": "a", "rename": {"1": 0, "2": 1}}
    with pytest.raises(InputError, match="a new level is also an old one"):
        made(swap, a=[1, 2])
    assert made(swap | {"name": "new"}, a=[1, 2]).tolist() == [0, 1]
    with pytest.raises(InputError, match="already a column 'A'"):
        made(CHANGE | {"name": "A"}, a=[1], b=[2])
    with pytest.raises(InputError, match="'new' was the name of another column"):
        made({"step": "rename", "names": {"new": "a"}}, CHANGE, new=[1], b=[2])


def test_labels_follow_a_renamed_column_and_units_a_change():
    table = Dataset(pd.DataFrame({"a": [1], "x": [2]}), {"x": "Weight"}, {"x": "kg"}).to_frame()
    found = Dataset.of(prepare_table(table, [{"step": "rename", "names": {"x": "b"}}, CHANGE]))
    assert (found.labels, found.units) == ({"b": "Weight"}, {"b": "kg", "new": "kg"})
    assert list(table) == ["a", "x"]
