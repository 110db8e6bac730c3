"""The product as its three kinds of user meet it."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import rwl_core as rwl
from tests import hostile, trials
from tests.browser import driver

pytestmark = pytest.mark.xdist_group("journeys")


def fit(visitor, method="RWL, linear kernel"):
    visitor.go("Fit")
    visitor.choose("Method and kernel", method)
    visitor.press("Fit the rule")


def test_every_page_opens_by_deep_link_on_a_cold_server(visit, tmp_path):
    pages = {
        "results": "There is no trial yet",
        "patient": "There is no rule yet",
        "fit": "There is no trial yet",
        "compare": "There is no trial yet",
        "data": "Or use a sample",
        "simulation": "Run the study",
        "learn": "Race the methods",
        "": "Or try a sample",
    }
    with driver.serve(tmp_path) as address:
        visitor = visit(address)
        for path, text in pages.items():
            visitor.open(path)
            visitor.sees(text)
            expect(visitor.page.get_by_test_id("stSidebar").get_by_role("link")).to_have_count(10)


def test_from_an_upload_to_a_saved_rule_on_a_new_server(visit, address, tmp_path):
    trials.table(n=100)[["age", "sex", "arm", "y"]].to_csv(tmp_path / "trial.csv", index=False)
    analyst = visit(address)
    analyst.open("data")
    analyst.upload(tmp_path / "trial.csv")
    analyst.tick("Higher y is better")
    analyst.sees("The rule will aim for higher y.")
    fit(analyst, "RWL, Gaussian kernel")
    analyst.go("Results")
    analyst.sees("The rule did better than giving everyone the same arm")
    analyst.tab("Save and share")
    analyst.sees("holds the trial patients' covariates")
    saved = analyst.download("Download the rule", tmp_path / "rule.json")

    stranger = visit(address)
    stranger.open("results")
    stranger.sees("There is no trial yet")

    def consult(visitor):
        visitor.sees("Nothing is recommended until then")
        visitor.type("age", 66.125)
        visitor.main.get_by_label("sex").select_option("male")
        visitor.sees("The rule recommends new for this patient.")
        visitor.sees("age = 66.125")
        visitor.sees("sex = male")
        return visitor.main.get_by_text("The rule was rebuilt").inner_text()

    analyst.go("Patient")
    firmness = consult(analyst)
    with driver.serve(tmp_path, "--rule", str(saved)) as elsewhere:
        clinician = visit(elsewhere)
        clinician.open()
        assert consult(clinician) == firmness
        printout = clinician.download("Download a page to print", tmp_path / "patient.html")
        clinician.tick("A file of patients")
        clinician.main.locator("input[type=file]").last.set_input_files(tmp_path / "trial.csv")
        listed = pd.read_csv(clinician.download("Download all the rows", tmp_path / "listed.csv"))
    assert listed.recommended.tolist() == rwl.load_rule(saved).recommend(listed).tolist()
    clinician.page.goto(printout.as_uri())
    assert len(re.findall(rb"/Type /Page\b", clinician.page.pdf(format="Letter"))) == 1


def test_markup_in_names_is_shown_as_it_was_written(visit, address, tmp_path):
    file = tmp_path / "__bold__ <u>trial.csv"
    hostile.table().to_csv(file, index=False)
    visitor = visit(address)
    requested = []
    visitor.page.on("request", lambda request: requested.append(request.url))

    def shows_literally(*names):
        text = visitor.main.inner_text()
        assert [name for name in names if name not in text] == []
        assert (
            visitor.main.locator("img, b:text-is('y'), i, u, .katex, a[href*=':9/']").count() == 0
        )

    visitor.open("data")
    visitor.upload(file)
    visitor.choose("Treatment column", "-arm")
    visitor.choose("Outcome column", hostile.OUTCOME)
    visitor.tick(f"Higher {hostile.OUTCOME} is better")
    visitor.press("Take all")
    visitor.tick("Who is in the analysis: exclusions, outcomes and baseline by arm")
    visitor.sees("Baseline characteristics")
    shows_literally(file.name, hostile.AGE, hostile.MARKER, hostile.OLD, hostile.NEW)
    fit(visitor)
    visitor.go("Results")
    visitor.sees("What to do next")
    report = visitor.download("Download the report", tmp_path / "report.html")
    visitor.tab("The rule")
    shows_literally(hostile.AGE, hostile.OUTCOME, hostile.NEW)
    expect(
        visitor.main.locator(".legendtext").get_by_text(f"Received {hostile.NEW}").first
    ).to_be_visible()
    visitor.go("Patient")
    visitor.tick("Pick a trial patient")
    visitor.sees("Where this patient falls")
    shows_literally(hostile.AGE, hostile.MARKER, hostile.NEW)

    visitor.page.goto(report.as_uri())
    expect(
        visitor.page.locator(".legendtext").get_by_text(f"Received {hostile.NEW}").first
    ).to_be_visible()
    assert [url for url in requested if ":9/" in url] == []
