"""A real trial with two decisions, from its upload to a patient."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.xdist_group("browser")


@pytest.mark.skipif("RWL_TRIALS" not in os.environ, reason="RWL_TRIALS is not set")
def test_from_an_upload_to_a_patient_at_the_second_decision(visit, address, tmp_path):
    analyst = visit(address)
    analyst.open("data")
    analyst.upload(Path(os.environ["RWL_TRIALS"]) / "calgb8923.csv")
    analyst.choose("Treatment column", "trt1")
    analyst.choose("Outcome column", "alive_1y")
    analyst.tick("alive_1y = 1 is the good outcome")
    analyst.tick("Some patients were randomized again later")
    analyst.choose("Treatment column of decision 2", "trt2")
    for column in ("resp", "resp_time"):
        analyst.choose("Measured after decision 1", column)
    analyst.page.keyboard.press("Escape")
    analyst.sees("from 169 patients with resp recorded as “1”")
    analyst.go("2. Fit")
    analyst.press("Fit the rule")
    analyst.go("3. Results")
    analyst.sees("does not show that the regime beats giving everyone the same sequence")
    analyst.press("See the evidence")
    analyst.sees("Everyone on arm 2, then arm 1")
    analyst.tab("Save and share")
    calculator = analyst.download("Download the calculator", tmp_path / "calculator.html")
    analyst.go("4. Patient")
    analyst.tick("Pick a trial patient")
    analyst.choose("Trial patient", "4 (row 4)")
    analyst.press("Go on to decision 2")
    analyst.sees("in 100 have alive_1y = 1 on arm")

    analyst.page.goto(calculator.as_uri())
    analyst.page.get_by_role("button", name="Go on to decision 2").click()
    analyst.page.get_by_label("Resp", exact=True).select_option("0")
    expect(analyst.page.get_by_role("status")).to_contain_text(
        "only for patients with resp recorded as “1”"
    )
