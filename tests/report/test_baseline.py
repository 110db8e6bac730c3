import numpy as np
import pandas as pd
import pytest

from rwl_core.report.baseline import baseline_table, flow_counts, outcome_table
from tests import trials


def test_the_baseline_table(build):
    table = pd.DataFrame(
        {
            "arm": ["a"] * 5 + ["b"] * 5,
            "age": [40, 45, 50, 55, 60, 50, 55, 60, 65, 70],
            "sex": ["f", "f", "m", "m", None, "f", "m", "m", "m", "m"],
            "weight": [1, 2, 3, 4, 100, 2, 3, 4, 5, 6],
            "flag": [0, 1, 0, 1, 0] * 2,
            "cd4": [3, 1, 4, 1, 5, 9, 2, 6, 5, 3],
        }
    )
    rows = baseline_table(build(table, "flag")).set_index("Characteristic").T.to_dict("list")
    assert rows == {
        "Patients": ["5", "5", ""],
        "age, mean (SD)": ["50.0 (7.9)", "60.0 (7.9)", "1.26"],
        "sex = f, n (%)": ["2 (50.0%)", "1 (20.0%)", "0.58"],
        "sex = m, n (%)": ["2 (50.0%)", "4 (80.0%)", "0.58"],
        "sex missing, n (%)": ["1 (20.0%)", "0 (0.0%)", ""],
        "weight, median [IQR]": ["3.0 [2.0, 4.0]", "4.0 [3.0, 5.0]", "0.58"],
        "flag = 1, n (%)": ["2 (40.0%)", "2 (40.0%)", "0.00"],
    }


def test_arms_named_like_the_other_columns(table, build):
    trial = build(table.assign(arm=["Characteristic", "Total"] * 100))
    assert baseline_table(trial).columns.is_unique
    assert list(flow_counts(trial)) == ["Patients", "Characteristic", "Total (arm)", "Total"]


def test_exclusions_by_reason_and_arm(table, build):
    table.loc[[0, 1], "arm"] = [None, "other"]
    table.loc[[2, 3, 4], "cd4"] = np.nan
    flow = flow_counts(build(table, arms=["old", "new"])).set_index("Patients")
    assert list(flow) == ["old", "new", "other", "No arm", "Total"]
    assert flow.T.to_dict("list") == {
        "In the files": [99, 99, 1, 1, 200],
        "Left out: no arm recorded": [0, 0, 0, 1, 1],
        "Left out: arm not chosen": [0, 0, 1, 0, 1],
        "Analysed": [99, 99, 0, 0, 198],
        "Analysed, with an outcome": [97, 98, 0, 0, 195],
        "Analysed, with no outcome": [2, 1, 0, 0, 3],
    }
    patients = baseline_table(build(table, arms=["old", "new"])).iloc[0]
    assert patients[["old", "new"]].tolist() == ["99", "99"]


def test_the_outcome_by_arm_is_the_crude_one():
    frame = trials.table("count")
    table = outcome_table(trials.build(frame, "count")).set_index("Outcome")
    totals = frame.groupby("arm")[["y", "years"]].sum()
    assert table.loc["y, total"].astype(int).to_dict() == totals.y.to_dict()
    rate = totals.y["new"] / totals.years["new"]
    assert float(table.loc["Crude rate", "new"]) == pytest.approx(rate, rel=5e-3)  # three digits


def test_a_grade_is_counted_by_value():
    frame = trials.table().assign(grade=[1, 2, 3] * 40)
    table = baseline_table(trials.build(frame, covariates=["grade"]))
    assert list(table.Characteristic[1:]) == [f"grade = {k}, n (%)" for k in (1, 2, 3)]
