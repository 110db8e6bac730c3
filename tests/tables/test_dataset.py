"""What is known of a table's columns, from files and from frames."""

import datetime
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

import rwl_core as rwl
from rwl_core.cli import main
from rwl_core.columns import cells
from rwl_core.tables import ReadOptions, read_file, read_path
from rwl_core.tables.dataset import Dataset

pytestmark = pytest.mark.quick_refits
GRADES = dict(enumerate(["none", "slight", "moderate", "severe", "worst"]))
WRITERS = [pyreadstat.write_sav, pyreadstat.write_dta]


@pytest.mark.parametrize("write", [*WRITERS, pyreadstat.write_xport])
def test_variable_labels_and_their_units_travel_with_the_frame(tmp_path, write):
    written = {
        "age": "Age at entry (years)",
        "egfr": "Filtration, in mL/min/1.73 m2",
        "smokes": "Smokes (y/n)",
        "sbp": "Pressure (sitting)",
        "id": "id",
    }
    write(pd.DataFrame(1.0, [0, 1], list(written)), tmp_path / "a", column_labels=written)
    dataset = Dataset.of(rwl.read_table(tmp_path / "a").head(1))
    assert dataset.units == {"age": "years", "egfr": "mL/min/1.73 m2"}
    assert dataset.labels == {
        "age": "Age at entry",
        "egfr": "Filtration",
        "smokes": "Smokes (y/n)",
        "sbp": "Pressure (sitting)",
    }


def test_a_row_of_units_gives_units():
    file = read_file(b"arm,weight,sbp\n,kg,(mmHg)\na,70,120\nb,80,130\n", "a")
    assert file.dataset.units == {"weight": "kg", "sbp": "mmHg"}


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize(
    ("name", "words", "score"),
    [
        ("q3", list(GRADES.values()), True),
        ("q4", ["Strongly disagree", "Disagree", "Agree", "Strongly agree"], True),
        ("ecog", ["Active", "Restricted", "Ambulatory"], True),
        ("arm", ["none", "low", "high"], False),
        ("g", ["No drug", "Low dose", "High dose"], False),
        ("pain", ["none", "mild", "severe", "not known"], False),
        ("region", ["West", "East", "North"], False),
        ("better", ["no", "yes"], False),
    ],
)
def test_a_score_keeps_its_numbers_and_a_category_its_order(tmp_path, write, name, words, score):
    labels, codes = dict(enumerate(words)), list(range(len(words)))
    write(pd.DataFrame({name: codes}), tmp_path / "a", variable_value_labels={name: labels})
    dataset = read_path(tmp_path / "a").dataset
    assert dataset.table[name].tolist() == (codes if score else words)
    assert dataset.value_labels == ({name: labels} if score else {})
    assert dataset.level_order == ({} if score else {name: tuple(words)})
    assert dataset.in_words([name.upper()])[name].tolist() == words


def test_spss_says_what_is_ordinal_and_what_is_missing(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"x": [1, 2, 3, 9]}),
        tmp_path / "a",
        variable_value_labels={"x": {1: "bed", 2: "sits", 3: "runs", 9: "unknown"}},
        variable_measure={"x": "ordinal"},
        missing_ranges={"x": [9]},
    )
    np.testing.assert_array_equal(read_path(tmp_path / "a").table.x, [1, 2, 3, np.nan])


def test_a_label_that_reads_na_is_a_level_from_the_file_to_a_saved_rule(tmp_path, capsys):
    random = np.random.default_rng(0)
    region, arm = np.tile([1, 2, 3], 60), random.integers(0, 2, 180)
    y = np.where(region == 2, 3, -3) * arm + random.normal(size=180)
    pyreadstat.write_sav(
        pd.DataFrame({"region": region, "arm": arm, "y": y}),
        tmp_path / "a.sav",
        variable_value_labels={
            "region": {1: "EU", 2: "NA", 3: "APAC"},
            "arm": {0: "old", 1: "new"},
        },
    )
    table = rwl.read_table(tmp_path / "a.sav")
    assert (table.region == "NA").sum() == 60
    assert not cells.is_missing(table.region).any()
    assert cells.is_missing(table.region, ["NA"]).sum() == 60
    trial = rwl.Trial.from_frame(
        table, treatment="arm", outcome="y", covariates=["region"], better="higher"
    )
    rwl.fit(trial, "l1-pls", workers=1).save(tmp_path / "rule.json")
    patients = pd.DataFrame({"id": [1, 2, 3], "region": ["NA", "EU", None]})
    assert list(rwl.load_rule(tmp_path / "rule.json").recommend(patients)) == ["new", "old", "old"]
    patients.to_csv(tmp_path / "new.csv", index=False)
    main(["predict", str(tmp_path / "rule.json"), str(tmp_path / "new.csv")])
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert printed.filter(like="recommend").iloc[:2, 0].tolist() == ["new", "old"]


def test_na_in_plain_text_is_still_missing():
    assert cells.read_levels(pd.Series(["EU", "NA", "n/a"])).labels == ("EU",)
    assert read_file(b"id,region\n1,EU\n2,NA\n", "a").table.region.isna().tolist() == [False, True]


def test_a_file_with_no_header():
    content = b"61\tF\tdrug\t1.5\n70\tM\tcontrol\t2.5\n55\tF\tdrug\t0.5\n"
    with pytest.raises(rwl.InputError, match=r"\(--header-row\) to 0"):
        read_file(content, "a")
    table = read_file(content, "a", ReadOptions(header_row=0)).table
    assert list(table) == ["column 1", "column 2", "column 3", "column 4"]
    assert table["column 1"].tolist() == [61, 70, 55]
    with pytest.raises(rwl.InputError, match="more cells on line 4"):
        read_file(content + b"1\tF\tx\ty\t2\n", "a", ReadOptions(header_row=0))


def test_another_librarys_frame():
    table = pa.table({"arm": ["a", None], "stay": [datetime.timedelta(hours=36), None]})
    dataset = Dataset.of(table)
    assert dataset.table.arm.isna().tolist() == [False, True]
    np.testing.assert_array_equal(dataset.table.stay, [1.5, np.nan])
    with pytest.raises(rwl.InputError, match="DataFrame"):
        Dataset.of([[1, 2]])


@pytest.mark.parametrize("dtype", ["timedelta64[ns]", object, "duration[s][pyarrow]"])
def test_durations_become_days_and_the_users_frame_is_left_alone(dtype):
    frame = pd.DataFrame({"stay": pd.to_timedelta(["6h", None, "2D"]).astype(dtype)})
    before = frame.copy()
    dataset = Dataset.of(frame)
    np.testing.assert_array_equal(dataset.table.stay, [0.25, np.nan, 2])
    assert dataset.units == {"stay": "days"}
    pd.testing.assert_frame_equal(frame, before)
