"""From files that need preparing to a verdict, with no other program."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests import exports, trials

pytestmark = pytest.mark.xdist_group("browser")


def test_a_redcap_export_and_its_dictionary_reach_a_verdict(visit, address, tmp_path):
    exports.redcap(exports.patients()).to_csv(tmp_path / "export.csv", index=False)
    (tmp_path / "fields.csv").write_text(exports.DICTIONARY)
    analyst = visit(address)
    analyst.open("data")
    analyst.upload([tmp_path / "fields.csv", tmp_path / "export.csv"])
    analyst.press("Apply the dictionary, and make a row per patient")
    analyst.sees("became 80 patients")
    analyst.tick("Prepare the data")
    analyst.choose("Step to add", "Change or percent change")
    analyst.choose("Earlier value", "mood_baseline")
    analyst.choose("Later value", "mood_week_12")
    analyst.sees("Known in 72 of 80 rows")
    analyst.press("Add this step")
    analyst.choose("Outcome column", "mood change")
    analyst.tick("Lower mood change is better")
    analyst.go("Fit")
    analyst.choose("Method and kernel", "RWL, linear kernel")
    analyst.press("Fit the rule")
    analyst.go("Results")
    analyst.sees("Coaching, by phone did best")


def test_choices_outlast_a_change_of_their_names(visit, address, tmp_path):
    trials.table()[["age", "sex", "arm", "y"]].to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "book.csv").write_text("variable,label,values\ny,pain,\narm,,new=aspirin\n")
    analyst = visit(address)
    analyst.open("data")
    analyst.upload(tmp_path / "trial.csv")
    analyst.tick("Lower y is better")
    analyst.tick("Names and units to show")
    uploader = analyst.main.get_by_test_id("stFileUploader").filter(has_text="A data dictionary")
    uploader.locator("input").set_input_files(tmp_path / "book.csv")
    analyst.sees("aspirin (new)")
    expect(analyst.main.get_by_role("radio", name="Lower pain is better")).to_be_checked()
    analyst.tick("These data are simulated")
    analyst.sees("Simulated data")
    analyst.sees("The rule will aim for lower pain.")


@pytest.mark.skipif("RWL_RAW" not in os.environ, reason="RWL_RAW does not name the real files")
def test_a_real_trial_in_four_workbooks_is_analysed_by_its_clinics(visit, address):
    analyst = visit(address)
    analyst.open("data")
    analyst.upload(sorted(Path(os.environ["RWL_RAW"]).glob("clinics_*.xlsx")))
    analyst.press("Join them")
    analyst.press("SBP 12 Months")
    analyst.tick("Lower SBP 12 Months is better")
    analyst.press("Yes, analyse by Site Number")
    analyst.go("Fit")
    analyst.choose("Method and kernel", "RWL, linear kernel")
    analyst.press("Fit the rule")
    analyst.go("Results")
    analyst.press("See the evidence")  # which is offered once the results are in
    analyst.tab("The rule")
    analyst.sees("the 32 groups of 'Site Number' are independent")
