"""Confirming a rule on a fresh file whose columns are named differently."""

import numpy as np
import pytest

from rwl_core.simulation.paper import PAPER_SCENARIOS

pytestmark = pytest.mark.xdist_group("browser")


def test_a_samples_rule_is_saved_and_confirmed_under_other_names(visit, address, tmp_path):
    analyst = visit(address)
    analyst.open("data")
    analyst.press("A curved boundary")
    analyst.go("Fit")
    analyst.press("Fit the rule")
    analyst.go("Results")
    analyst.tab("Save and share")
    saved = analyst.download("Download the rule", tmp_path / "rule.json")
    fresh = PAPER_SCENARIOS[3].table(200, 5, np.random.default_rng(5))
    fresh = fresh.rename(columns={"x1": "baseline_a", "x2": "baseline_b"})
    fresh.replace({"arm": {1: "treated", -1: "control"}}).to_csv(
        tmp_path / "sequel.csv", index=False
    )

    other = visit(address)
    other.open("data")
    other.upload(tmp_path / "sequel.csv")
    other.tick("Higher outcome is better")
    other.go("Confirm and plan")
    other.upload(saved)
    other.choose("Its “treated” means", "treatment")
    other.press("Match this column")
    for name, column in (("x1", "baseline_a"), ("x2", "baseline_b")):
        other.choose("Column to match", name)
        other.choose("The second trial calls it", column)
        other.press("Match this column")
    other.sees("Take 'x2' from 'baseline_b'.")
    other.press("Confirm the rule")
    other.sees("The rule was confirmed in sequel.csv")
    other.go("Patient")
    other.sees("The rule was confirmed in sequel.csv")
