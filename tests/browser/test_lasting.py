"""Work outlasts a reload and a restart, and is nobody else's."""

import pytest

from tests import trials
from tests.browser import driver
from tests.browser.test_journeys import fit

pytestmark = pytest.mark.xdist_group("browser")
VERDICT = "The rule did better than giving everyone the same arm"


def test_reloads_a_second_browser_a_project_and_a_restart(visit, address, tmp_path):
    trials.table(n=250)[["age", "sex", "arm", "y"]].to_csv(tmp_path / "mine.csv", index=False)
    analyst = visit(address)
    analyst.open("data")
    analyst.upload(tmp_path / "mine.csv")
    analyst.tick("Higher y is better")
    analyst.open("data")
    analyst.sees("The rule will aim for higher y.")
    fit(analyst, "RWL, Gaussian kernel")
    analyst.page.reload()
    analyst.page.get_by_text("Evaluating:").wait_for()
    analyst.open("results")
    analyst.sees(VERDICT)
    analyst.sees("Download the rule")
    stranger = visit(address)
    stranger.page.goto(analyst.page.url)
    stranger.sees("There is no trial yet")

    analyst.open("analyses")
    analyst.tick("Include the data")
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
