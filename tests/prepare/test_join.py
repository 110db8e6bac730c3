import pandas as pd
import pytest

from rwl_core import DataWarning, InputError, prepare_table
from rwl_core.tables.dataset import Dataset
from tests import exports

pytestmark = pytest.mark.filterwarnings("error")


def join(first, second, key="id", **more):
    step = {"step": "join", "file": "b.csv", "key": key} | more
    return prepare_table(pd.DataFrame(first), [step], {"b.csv": pd.DataFrame(second)})


def test_the_arm_comes_by_site_under_another_name():
    people, _, sites = exports.clinics()
    joined = join(people, sites, "Site Number", other_key="Site")
    expected = people.merge(sites, left_on="Site Number", right_on="Site").drop(columns="Site")
    pd.testing.assert_frame_equal(joined, expected)


def test_unmatched_keys_are_named_on_both_sides_and_blanks_match_nothing():
    with pytest.warns(DataWarning) as said:
        joined = join({"id": ["a", "B ", "c", None]}, {"id": ["b", "A", "z", None], "y": range(4)})
    assert joined.y.tolist()[:2] == [1, 0] and joined.y[2:].isna().all()
    assert "no match for 2 rows ('id': 'c', a blank)" in str(said[0].message)
    assert "2 rows of 'b.csv' ('id': 'z', a blank)" in str(said[1].message)


def test_a_spreadsheets_lost_zeros_still_match_but_not_between_texts():
    assert join({"id": [7, 12]}, {"id": ["012", "007"], "y": [1, 2]}).y.tolist() == [2, 1]
    with pytest.raises(InputError, match=r"No key matches: 'id' has '7', 'x'.*'007'"):
        join({"id": ["7", "x"]}, {"id": ["007"], "y": [1]})


def test_repeated_keys():
    with pytest.warns(DataWarning, match="several rows for 1 key"):
        assert len(join({"id": [1, 2]}, {"id": [1, 1, 2], "y": [5, 6, 7]})) == 3
    assert len(join({"id": [1, 1, 2]}, {"id": [1, 1, 2], "y": [5, 5, 7]})) == 3
    with pytest.raises(InputError, match="Both tables have several rows for '1'"):
        join({"id": [1, 1]}, {"id": [1, 1], "y": [5, 6]})
    both = {"id": [1, 1], "week": [0, 6]}
    assert join(both, both | {"y": [5, 6]}, ["id", "week"]).y.tolist() == [5, 6]


def test_a_shared_column_is_kept_twice_only_if_it_differs():
    first = {"id": [1, 2], "age": [50, 60], "sbp": [140, 150]}
    with pytest.warns(DataWarning, match=r"Both tables have 'SBP'.*'SBP \(b\)'"):
        joined = join(first, {"id": [2, 1], "AGE": [60.0, None], "SBP": [130, 120]})
    assert joined.to_dict("list") == first | {"SBP (b)": [120, 130]}


def test_labels_and_units_of_both_tables_are_kept(tmp_path):
    first = Dataset(pd.DataFrame({"id": [1], "a": [2]}), {"a": "Age"}, {"a": "years"}).to_frame()
    second = Dataset(pd.DataFrame({"id": [1], "w": [3]}), {"w": "Weight"}, {"w": "kg"}).to_frame()
    step = {"step": "join", "key": "id", "file": "b"}
    joined = Dataset.of(prepare_table(first, [step], {"b": second}))
    assert joined.labels == {"a": "Age", "w": "Weight"}
    assert joined.units == {"a": "years", "w": "kg"}
    assert joined.steps == (step,)


def test_a_join_stays_within_the_limits(monkeypatch):
    monkeypatch.setattr("rwl_core.tables.limits.MOST_CELLS", 5)
    with pytest.raises(InputError, match="limit of 5 cells"):
        join({"id": [1, 2]}, {"id": [1, 2], "y": [1, 2], "z": [1, 2]})


@pytest.mark.parametrize("name", ["../b.csv", "/b.csv", "..", "C:b.csv", "a\\b.csv"])
def test_a_step_cannot_name_another_folder(name):
    with pytest.raises(InputError, match="no folder"):
        join({"id": [1]}, {"id": [1]}, file=name)
