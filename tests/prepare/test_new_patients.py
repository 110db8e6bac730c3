import json

import numpy as np
import pandas as pd
import pytest

from rwl_core import InputError, prepare_table
from rwl_core.columns import cells
from rwl_core.prepare import for_patients, needed_for
from rwl_core.tables.dataset import Dataset
from tests import exports

LONG = exports.visits(exports.patients()).assign(born="1960-01-01", seen="2020-01-01")
TRIAL = prepare_table(
    LONG,
    [
        {"step": "keep", "column": "Kennung", "test": "!=", "values": [777]},
        {"step": "levels", "column": "sex", "rename": {"F": "female", "M": "male"}},
        {"step": "blank", "column": "pain", "codes": [999]},
        {"step": "widen", "patient": "Kennung", "visit": "week"},
        {"step": "sum", "name": "risk", "weights": {"age": 0.5, "pain_week_0": 1}},
        {"step": "yes_no", "name": "high", "column": "risk", "test": ">", "values": [80]},
        {"step": "yes_no", "name": "woman", "column": "sex", "values": ["female"]},
        {"step": "time_between", "name": "t", "start": "born", "end": "seen", "units": "days"},
        {"step": "change", "name": "fall", "before": "pain_week_0", "after": "pain_week_12"},
    ],
)
STEPS = Dataset.of(TRIAL).steps


@pytest.mark.parametrize("steps", [STEPS, needed_for(STEPS, ["high", "woman", "sex"])])
def test_new_patients_get_what_the_trials_patients_got(steps):
    raw = TRIAL[["age", "pain_week_0"]].assign(sex=TRIAL.sex.str[0].str.upper())
    made = for_patients(steps, raw[::-1], ["high", "woman", "sex"])
    assert made.index.equals(raw.index[::-1]) and "fall" not in made
    for name in ("high", "woman", "sex"):
        assert made[name].tolist() == TRIAL[name][::-1].tolist()


def test_a_rule_keeps_only_what_it_needs_and_nothing_about_a_patient():
    kept = needed_for(STEPS, ["high"])
    assert [step["step"] for step in kept] == ["blank", "sum", "yes_no"]
    assert kept[0]["column"] == "pain_week_0" and "777" not in json.dumps(kept)
    assert needed_for(STEPS, ["age"]) == ()


def test_prepared_columns_are_accepted():
    patients = pd.DataFrame({"HIGH": ["no"], "sex": ["female"]})
    assert for_patients(STEPS, patients, ["high", "sex"]).iloc[0].tolist() == ["no", "female"]


def test_an_unreadable_cell_spoils_only_its_row_and_stays_unreadable():
    patients = pd.DataFrame(
        {"age": ["60", "sixty", "60", None], "pain_week_0": [60, 60, 999, 60], "sex": list("FMX.")}
    )
    made = for_patients(STEPS, patients, ["risk", "high", "woman"])
    values, unreadable = cells.parse_numbers(made.risk)
    np.testing.assert_array_equal(values, [90, np.nan, np.nan, np.nan])
    assert unreadable.tolist() == [False, True, False, False]
    assert made.high.fillna("-").tolist() == ["yes", "risk: age: sixty", "-", "-"]
    assert made.woman.fillna("-").tolist() == ["yes", "no", "sex: X", "-"]


def test_one_patients_date_does_not_settle_anothers():
    patients = pd.DataFrame({"born": ["25/12/2019", "03/04/2019"], "seen": "2020-01-01"})
    assert for_patients(STEPS, patients, ["t"]).t.tolist() == [7, "born: 03/04/2019"]


def test_a_column_that_cannot_be_made_names_its_sources():
    with pytest.raises(InputError, match=r"no column 'high'. Add it, or add 'pain_week_0'"):
        for_patients(STEPS, pd.DataFrame({"age": [50]}), ["high"])
    assert list(for_patients(STEPS, pd.DataFrame({"age": [50]}), ["sex", "other"])) == ["age"]
