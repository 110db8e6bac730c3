"""Faults that only a real browser shows: unsent fields, redraws while typing, and restarts."""

import time

import pytest
from playwright.sync_api import expect

import rwl_core as rwl
from tests import trials
from tests.browser import driver

pytestmark = pytest.mark.xdist_group("journeys")


def field(visitor, label):
    return visitor.main.get_by_label(label).and_(visitor.page.locator("input")).first


def test_a_printout_is_of_a_value_that_was_typed_without_enter(visit, tmp_path):
    trials.fit(trials.trial(covariates=["age"])).save(tmp_path / "rule.json")
    with driver.serve(tmp_path, "--rule", "rule.json") as address:
        clinician = visit(address)
        clinician.open()
        clinician.type("age", 35)
        clinician.sees("points to old")
        for age, arm in (("68", "new"), ("33", "old")):
            field(clinician, "age").fill(age)
            sheet = clinician.download(
                "Download a page to print", tmp_path / "sheet.html"
            ).read_text()
            assert f"points to {arm}" in sheet and f">{age}<" in sheet


def test_names_typed_during_redraws_are_kept_and_reach_a_second_tab(visit, address, tmp_path):
    trials.table().to_csv(tmp_path / "trial.csv", index=False)
    analyst = visit(address)
    analyst.open("data")
    analyst.upload(tmp_path / "trial.csv")
    second = analyst.page.context.new_page()
    second.goto(f"{address}/data")
    analyst.tick("Save these choices, or apply saved ones")
    analyst.tick("Names and units to show")
    names = {
        "arm=new": "the new drug",
        "arm=old": "usual care",
        "y": "pain score",
        "age": "age at entry",
    }
    for key, name in names.items():
        analyst.main.get_by_label(f"Name for {key}", exact=True).click()
        analyst.page.keyboard.type(name, delay=40)
    saved = analyst.download("Save the analysis", tmp_path / "analysis.json")
    assert rwl.load_analysis(saved).labels == names
    expect(second.get_by_text("Higher pain score is better")).to_be_visible()
    analyst.main.get_by_label("Unit of age", exact=True).press_sequentially("years")
    analyst.go("Fit")
    expect(second.locator('input[aria-label="Unit of age"][value="years"]')).to_have_count(1)
    expect(second.get_by_label("Unit of age", exact=True)).to_have_count(1)


def test_kept_work_is_back_after_a_kill_and_other_work_is_said_to_be_lost(visit, tmp_path):
    port, kept = driver.free_port(), tmp_path / "kept"
    with driver.serve(tmp_path, "--keep", "kept", port=port, kill=True) as address:
        analyst = visit(address)
        analyst.open("data")
        analyst.press("A curved boundary")
        analyst.tick("Lower response is better")
        deadline = time.monotonic() + 60
        while not any(b"lower" in path.read_bytes() for path in kept.glob("work-*.json")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        analyst.page.goto("about:blank")  # an open tab would reconnect, and be the first visitor
    with driver.serve(tmp_path, "--keep", "kept", port=port, kill=True):
        other_browser = visit(address)
        other_browser.open("data")
        other_browser.sees("The rule will aim for lower response")
        other_browser.page.get_by_role("button", name="Forget everything").click()
        other_browser.page.get_by_role("button", name="Drop it now").click()
        other_browser.sees("A curved boundary")
        other_browser.settle()
        assert list(kept.iterdir()) == []
        analyst.open("results")
        analyst.sees("the work that you had open was lost")
