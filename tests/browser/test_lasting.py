"""Work outlasts a reload and a restart, and is nobody else's."""

import re

import pytest
from playwright.sync_api import expect

from tests import trials
from tests.browser import driver
from tests.browser.test_journeys import fit

pytestmark = pytest.mark.xdist_group("journeys")
VERDICT = "The rule did better than giving everyone the same arm"


def test_reloads_a_second_browser_a_project_and_a_restart(visit, tmp_path):
    trials.table(n=250)[["age", "sex", "arm", "y"]].to_csv(tmp_path / "mine.csv", index=False)
    holds = [tmp_path / "Fitting", tmp_path / "Evaluating"]
    for hold in holds:
        hold.touch()
    with driver.serve(tmp_path, held=True) as address:
        analyst = visit(address)
        analyst.open("data")
        analyst.upload(tmp_path / "mine.csv")
        analyst.tick("Higher y is better")
        analyst.sees("The rule will aim for higher y.")
        analyst.open("data")
        analyst.sees("The rule will aim for higher y.")
        fit(analyst)
        for hold in holds:
            running = analyst.page.get_by_text(re.compile(rf"{hold.name}: [3-9]\d%"))
            expect(running).to_be_visible()
            analyst.page.reload()
            expect(running).to_be_visible()
            analyst.go("Data")
            analyst.sees("mine.csv")
            expect(running).to_be_visible()
            analyst.go("Results")
            hold.unlink()
        analyst.sees(VERDICT)
        analyst.open("results?tab=Save+and+share")
        analyst.sees("Download the rule")
        stranger = visit(address)
        stranger.page.goto(analyst.page.url)
        stranger.sees("There is no trial yet")

        analyst.open("analyses")
        analyst.tick("Include the data")
        analyst.sees("The file will hold patient data")
        project = analyst.download("Save project", tmp_path / "project.json")
        analyst.page.get_by_role("button", name="Forget everything").click()
        analyst.page.get_by_role("button", name="Drop it now").click()
        analyst.sees("There is no analysis yet")
        analyst.open("results")
        analyst.sees("There is no trial yet")

    with driver.serve(tmp_path, str(project)) as restarted:
        analyst = visit(restarted)
        analyst.open()
        analyst.sees(VERDICT)
        analyst.go("Data")
        analyst.sees("The rule will aim for higher y.")
        analyst.go("Fit")
        analyst.sees("The rule is fitted")
        stranger = visit(restarted)
        stranger.open("results")
        stranger.sees("There is no trial yet")
