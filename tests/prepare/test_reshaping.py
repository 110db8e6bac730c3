import io

import numpy as np
import pandas as pd
import pytest

from rwl_core import DataWarning, InputError, prepare_table
from rwl_core.prepare import redcap
from rwl_core.tables.dataset import Dataset
from tests import exports

pytestmark = pytest.mark.filterwarnings("error")

WIDE = exports.patients()
WIDEN = {"step": "widen", "patient": "Kennung", "visit": "week"}
DICTIONARY = pd.read_csv(io.StringIO(exports.DICTIONARY))


def test_visits_in_any_order_become_the_table_that_they_came_from():
    made = prepare_table(exports.visits(WIDE).sample(frac=1, random_state=0), [WIDEN])
    expected = WIDE.rename(columns=lambda name: name.replace("at_", "pain_week_"))
    pd.testing.assert_frame_equal(
        made.set_index("Kennung").sort_index(), expected.set_index("Kennung").sort_index()
    )


def test_what_is_first_recorded_later_keeps_its_visit_in_its_name():
    long = exports.visits(WIDE)
    long = long.assign(
        height=long.age.where(long.week == 0), weight=long.age.where(long.week == 12)
    )
    long["week"] = long.week.map({0: "Baseline", 6: "Week 6", 12: "Week 12"})
    made = prepare_table(long[::-1], [WIDEN])
    assert {"height", "weight_Week_12", "pain_Baseline"} <= set(made) and "weight" not in made


def test_two_values_for_one_visit_are_refused_and_a_blank_visit_is_reported():
    long = exports.visits(WIDE)
    with pytest.raises(InputError, match=r"Rows 1 and 241 are of one patient.*differ in 'pain'"):
        prepare_table(pd.concat([long, long[:1].assign(pain=1)]), [WIDEN])
    with pytest.warns(DataWarning, match="'week' is blank in row 2,"):
        made = prepare_table(long.assign(week=long.week.mask(long.index == 1)), [WIDEN])
    assert made.pain_week_6.isna().tolist() == [True] + [False] * 79


@pytest.mark.parametrize("dictionary_first", [True, False])
def test_redcap_with_its_dictionary(dictionary_first):
    def label(table):
        return prepare_table(table, [redcap.dictionary_step(DICTIONARY, Dataset.of(table))])

    def widen(table):
        return prepare_table(table, [redcap.read_export(table).widening])

    export = exports.redcap(WIDE)
    made = widen(label(export)) if dictionary_first else label(widen(export))
    at = np.arange(80)
    arms = {"control": "Waiting list", "drug": "Coaching, by phone"}
    assert made.allocation.tolist() == WIDE.arm.map(arms).tolist()
    np.testing.assert_array_equal(made.mood_baseline, WIDE.at_0)
    np.testing.assert_array_equal(made.mood_week_12, WIDE.at_12.mask(at % 10 == 0))
    np.testing.assert_array_equal(made.harms_count, (at % 3 == 0) * 1 + (at == 0))
    assert set(made.harm_week_12_1.dropna()) == {"Rash", "Nausea"} and "harm_week_12_2" not in made
    np.testing.assert_array_equal(made.sleep, at % 4)
    dataset = Dataset.of(made)
    assert dataset.labels["mood_week_12"] == "Mood total, week 12"
    assert dataset.labels["illness___1"] == "Other conditions: Diabetes"
    assert (dataset.labels["age"], dataset.units["age"]) == ("Age", "years")
    assert dataset.value_labels["sleep"][3] == "Always"


def test_redcap_arms_share_their_events_and_become_a_column():
    export = pd.DataFrame(
        {
            "Record ID": [1, 1, 2, 2],
            "Event Name": [
                "Entry (Arm 1: Diet)",
                "Month 3 (Arm 1: Diet)",
                "Entry (Arm 2: Drug)",
                "Month 3 (Arm 2: Drug)",
            ],
            "kg": [80, 78, 90, 85],
        }
    )
    assert prepare_table(export, [redcap.read_export(export).widening]).to_dict("list") == {
        "Record ID": [1, 2],
        "kg_Entry": [80, 90],
        "kg_Month_3": [78, 85],
        "redcap_arm": ["Arm 1: Diet", "Arm 2: Drug"],
    }


def test_summaries_skip_blanks_and_follow_the_order_given():
    long = pd.DataFrame(
        {"id": [1, 1, 1, 2], "day": ["2020-03-01", "2020-01-01", "2020-02-01", "2020-01-01"]}
    ).assign(y=[None, 4, 2, None], sex=["F", "F", "F", "M"])
    hows = {"first": 4, "last": 2, "sum": 6, "mean": 3, "min": 2, "max": 4, "count": 2}
    summaries = [{"column": "y", "how": how} for how in hows]
    step = {"step": "summarise", "patient": "id", "order_by": "day", "summaries": summaries}
    made = prepare_table(long, [step])
    assert made.iloc[0].tolist() == [1, "F", *hows.values()]
    assert made.iloc[1, 2:-1].isna().all() and made.y_count[1] == 0


@pytest.mark.parametrize("start", ["tstart", None])
def test_start_and_stop_rows_give_a_count_and_a_time_to_the_first_event(start):
    long, infections = exports.periods(WIDE)
    step = {"step": "events", "patient": "Kennung", "start": start, "stop": "tstop"}
    step |= {"event": "status", "event_value": 1}
    made = prepare_table(long.sample(frac=1, random_state=0), [step])
    assert len(made) == 80 and "status" not in made
    for row in made.itertuples():
        times, end = infections[row.Kennung], 300 + row.age
        assert (row.events, row.follow_up) == (len(times), end)
        assert (row.time_to_first_event, row.any_event) == (min([*times, end]), bool(times))


def test_overlapping_periods_are_refused_and_a_gap_is_not_counted_as_no_event():
    step = {"step": "events", "patient": "id", "start": "a", "stop": "b", "event": "e"}
    step["event_value"] = 1
    long = pd.DataFrame({"id": [1, 1, 2], "a": [0, 5, 0], "b": [5, 8, 7], "e": [1, None, 0]})
    with pytest.warns(DataWarning, match="blanks for 1 patient"):
        assert prepare_table(long, [step]).events.isna().tolist() == [True, False]
    with pytest.raises(InputError, match=r"overlaps.*row 2"):
        prepare_table(long.assign(a=0), [step])


def test_carrying_down_stops_at_the_edge_of_a_patient():
    table = pd.DataFrame({"id": [1, 1, 2, 2, 2], "arm": ["a", None, None, "b", "NA"]})
    step = {"step": "carry_down", "column": "arm"}
    assert prepare_table(table, [step]).arm.tolist() == list("aaabb")
    assert prepare_table(table, [step | {"within": "id"}]).arm.fillna("-").tolist() == list("aa-bb")


@pytest.mark.parametrize(
    ("test", "values", "kept"),
    [
        ("=", ["2"], [1]),
        ("!=", [2], [0, 2, 3]),
        (">=", [2], [1, 2]),
        ("<", ["2"], [0]),
        ("known", [], [0, 1, 2]),
        ("missing", [], [3]),
    ],
)
def test_keeping_rows(test, values, kept):
    table = pd.DataFrame({"row": range(4), "x": [1, 2, 3, None]})
    step = {"step": "keep", "column": "X", "test": test, "values": values}
    assert prepare_table(table, [step]).row.tolist() == kept
