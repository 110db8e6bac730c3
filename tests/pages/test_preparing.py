"""Preparing a table on the Data page, without a browser."""

import numpy as np
import pandas as pd
import pytest

from rwl_core.analysis.analysis import analysis_to_bytes
from tests import exports, trials
from tests.pages.test_pages import Session

pytestmark = pytest.mark.quick_refits
WIDE = exports.patients()


class Preparer(Session):
    def files(self, which=0, **tables):
        files = [
            (f"{name}.csv", table.to_csv(index=False).encode(), "text/csv")
            for name, table in tables.items()
        ]
        self.app.file_uploader[which].set_value(files)
        self.run()

    def add(self, kind, *answers):
        self.set("selectbox", "Step to add", kind)
        for answer in answers:
            self.set(*answer)
        self.press("Add this step")

    @property
    def table(self):
        return self.workspace.draft.source.dataset.table


@pytest.fixture
def page():
    session = Preparer()
    session.go("data")
    return session


def test_the_adam_pair_is_prepared_saved_and_replayed(page):
    subjects, times = exports.adam(WIDE)
    page.files(adsl=subjects, adtte=times)
    page.press("Join it")
    page.press("Keep OS")
    assert page.widget("multiselect", "Which values").value == [0]
    page.set("radio", "Which is better", "higher")
    source, trial = page.workspace.draft.source, page.workspace.draft.trial
    deaths = ((times.CNSR[:80] == 0) & (subjects.ITTFL == "Y")).sum()
    assert (trial.n_used, trial.response.y.sum()) == (70, deaths)

    saved = analysis_to_bytes(page.workspace.analysis)
    page.files(newer=times)
    page.press("Use ")
    page.upload(saved, "analysis.json", which=-1)
    assert "also needs 'adsl.csv'" in page.says("info")
    page.upload(subjects.to_csv(index=False).encode(), "subjects.csv", which=-1)
    assert (
        page.workspace.draft.source.steps == source.steps
        and page.workspace.draft.trial.n_used == 70
    )


def test_a_step_asks_about_a_code_keeps_the_roles_and_can_be_undone(page):
    page.files(trial=WIDE.assign(at_0=WIDE.at_0.mask(WIDE.index == 0, 999)))
    page.set("selectbox", "Outcome column", "at_12")
    page.set("radio", "Which is better", "lower")
    roles = page.workspace.draft.trial.roles
    page.add(
        "Change or percent change",
        ("selectbox", "Earlier value", "at_0"),
        ("selectbox", "Later value", "at_12"),
        ("radio", "Does 999 in 'at_0' mean missing?", "Yes, it is a code"),
    )
    np.testing.assert_array_equal(page.table["at change"], [np.nan, *(WIDE.at_12 - WIDE.at_0)[1:]])
    assert page.workspace.draft.trial.roles == roles
    page.press("Undo the last step")
    assert "at change" not in page.table


def test_a_file_with_no_header_is_named_and_keeps_its_steps_when_read_again(page):
    page.upload(WIDE[["age", "arm", "at_12"]].to_csv(index=False, header=False).encode())
    page.set("checkbox", "The file has no header", True)
    page.set("text_input", "column 2", "arm")
    page.press("Add this step")
    page.set("selectbox", "Delimiter", "comma")
    assert page.table.arm.tolist() == WIDE.arm.tolist()


def test_another_file_can_be_the_first_and_an_offer_declined(page):
    people, _, sites = exports.clinics()
    page.files(sites=sites, people=people)
    page.press("Not needed")
    assert "Not in use: 'sites.csv'" in page.says("markdown")
    page.add("Join another file or sheet")
    assert page.table.arm.tolist() == ["control", "drug"] * 120
    page.set("selectbox", "The file to start from", "sites.csv")
    page.press("Use ")
    pd.testing.assert_frame_equal(page.table, sites)


def test_every_other_form_makes_its_step(page):
    long = exports.periods(WIDE)[0].assign(born="1960-01-01", seen="2020-01-01")
    page.files(trial=long.rename(columns={"Kennung": "id"}))
    column, number = ("selectbox", "Column"), ("text_input", "Number")
    page.add("Carry a value down", (*column, "arm"))
    page.add("Blank the codes that mean missing", (*column, "age"), ("text_input", "Codes", "50"))
    page.add("Keep some rows", (*column, "age"), (*number, "40"))
    page.add("Merge, rename or order levels", (*column, "sex"), ("text_input", "F", "female"))
    dates = ("selectbox", "Earlier date", "born"), ("selectbox", "Later date", "seen")
    page.add("Time between two dates", *dates)
    page.add("Weighted sum", ("multiselect", "Columns to add", ["age", "days between"]))
    page.add("Yes or no, by a threshold or levels", (*column, "age"), (*number, "65"))
    page.add("A row per patient, by summaries", ("multiselect", "Columns to summ", ["tstop"]))
    page.press("Undo the last step")
    page.add("A row per patient, from visits", ("multiselect", "Visit", ["tstart"]))
    page.press("Undo the last step")
    page.add(
        "A row per patient, from start and stop times",
        ("selectbox", "Stop time", "tstop"),
        ("selectbox", "Status", "status"),
        ("selectbox", "Value that means", 1),
    )
    kept = WIDE[(WIDE.age >= 40) & (WIDE.age != 50)]
    assert page.table.follow_up.tolist() == (300 + kept.age).tolist()
    assert page.table.total.tolist() == (21915 + kept.age).tolist()
    assert (page.table["age >= 65"] == "yes").tolist() == (kept.age >= 65).tolist()
    assert set(page.table.sex) == {"female", "M"}


def test_matching_pooled_trials_brings_back_the_covariates_that_it_makes_usable():
    first, second = (
        trials.table(n=n, seed=n)[["age", "sex", "arm", "y"]].assign(trial=f"T{n}")
        for n in (60, 90)
    )
    stacked = pd.concat([first, second.rename(columns={"age": "yrs"})])
    (session := Session()).load(table=stacked)
    session.workspace.edit(study="trial")
    assert "age" not in session.workspace.analysis.covariates
    session.run()
    session.set("selectbox", "Column to match", "age")
    session.set("selectbox", "This trial calls it", "yrs")
    session.press("Match this column")
    assert set(session.workspace.analysis.covariates) == {"age", "sex"}
