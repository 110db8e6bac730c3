import io

import numpy as np
import pandas as pd
import pytest

from rwl_core import prepare_table
from rwl_core.guess.reshaping import offers
from rwl_core.guess.reshaping_joins import Beside
from rwl_core.samples import SAMPLES
from rwl_core.tables import read_path
from rwl_core.tables.dataset import Dataset
from tests import exports

WIDE = exports.patients()
LONG = exports.visits(WIDE)


def offered(table, **files):
    others = [Beside(name, None, Dataset(other)) for name, other in files.items()]
    return offers(Dataset.of(table), others)


def accept_all(table, **files):
    while found := offered(table, **files):
        table = prepare_table(table, found[0].steps, files)
    return table


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.file)
def test_a_clean_table_draws_no_offer(sample):
    assert offers(read_path(sample.path).dataset) == []


@pytest.mark.parametrize("visit", ["week", "Messung"])
def test_visits(visit):
    made = accept_all(LONG.rename(columns={"week": visit}))
    assert len(made) == 80 and made[f"pain_{visit}_12"].sum() == WIDE.at_12.sum()


def test_visits_on_days_of_their_own_are_summarised():
    days = LONG.week * 7 + np.random.default_rng(0).integers(0, 30, 240)
    made = accept_all(LONG.drop(columns="week").assign(day=days)[::-1])
    assert (made.pain_first.sum(), made.pain_last.sum()) == (WIDE.at_0.sum(), WIDE.at_12.sum())


def test_start_and_stop_rows_whatever_their_names():
    long, infections = exports.periods(WIDE)
    made = accept_all(long.rename(columns={"tstart": "von", "tstop": "bis", "status": "z"}))
    assert made.events.tolist() == list(map(len, infections.values()))
    unclear = offered(long.rename(columns={"status": "censored"}))
    assert [offer.steps[0]["event_value"] for offer in unclear] == [0, 1]


def test_redcap_and_its_dictionary_are_one_offer():
    export, fields = exports.redcap(WIDE), pd.read_csv(io.StringIO(exports.DICTIONARY))
    (offer,) = offered(export, fields=fields)
    assert [step["step"] for step in offer.steps] == ["dictionary", "widen"]
    assert len(accept_all(export, fields=fields)) == 80


def test_adam_from_either_file():
    subjects, times = exports.adam(WIDE)
    assert "ADSL" in offered(times)[0].sentence and not offered(times)[0].steps
    expected = times[:80].merge(subjects).query("ITTFL == 'Y'").reset_index(drop=True)
    for made in (accept_all(times, adsl=subjects), accept_all(subjects, adtte=times)):
        pd.testing.assert_frame_equal(made, expected, check_like=True)


def test_adam_measurements_are_spread_by_their_planned_visit():
    rows = LONG.rename(columns={"Kennung": "USUBJID", "arm": "TRTP", "pain": "AVAL"})
    rows = rows.assign(AVISITN=rows.week, AVISIT="Week " + rows.week.astype(str), PARAMCD="A")
    unplanned = rows[::9].assign(AVISITN=np.nan, AVISIT=None, AVAL=0)
    table = pd.concat([rows, unplanned, rows.assign(PARAMCD="B", AVAL=1)]).drop(columns="week")
    assert accept_all(table).AVAL_Week_12.sum() == WIDE.at_12.sum()


def test_files_are_joined_in_the_order_that_their_keys_allow():
    people, outcomes, sites = exports.clinics()
    (offer,) = offered(outcomes, sites=sites, people=people)
    assert [step["file"] for step in offer.steps] == ["people", "sites"]
    assert (
        accept_all(outcomes, sites=sites, people=people).arm.tolist() == ["control", "drug"] * 120
    )


def test_equal_numbers_or_another_version_are_no_reason_to_join():
    numbered = WIDE.assign(id=range(80))
    assert offered(numbered, doses=pd.DataFrame({"mg": range(80), "cost": 1})) == []
    assert offered(numbered, older=numbered.assign(age=1)) == []


def test_an_arm_written_once():
    ordered = WIDE.sort_values("arm", ignore_index=True)
    made = accept_all(ordered.assign(arm=ordered.arm.mask(ordered.arm.duplicated())))
    assert made.arm.tolist() == ordered.arm.tolist()
