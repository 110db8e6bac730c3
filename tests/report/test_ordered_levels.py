"""A covariate's ordered levels are shown from low to high, and described in full."""

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.report.allocation_text import who_gets_what

LEVELS = ["mild", "moderate", "severe", "critical"]


@pytest.fixture(scope="module")
def results():
    rng = np.random.default_rng(0)
    grade, arm = rng.integers(4, size=300), np.arange(300) % 2
    table = pd.DataFrame(
        {
            "severity": pd.Categorical.from_codes(grade, LEVELS, ordered=True),
            "age": rng.normal(60, 8, 300),
            "arm": np.where(arm, "new", "control"),
            "y": arm * (grade - 1.5) * 2 + rng.normal(size=300),
        }
    )
    roles = {"treatment": "arm", "outcome": "y", "better": "higher"}
    analysis = rwl.Analysis(**roles, covariates=["severity", "age"], repeats=1)
    return rwl.run(analysis, table, workers=1)


def test_tables_and_figures_follow_the_order(results):
    curve = results.effects.curves["new"]["severity"]
    assert curve.value.tolist() == LEVELS and curve.estimate.is_monotonic_increasing
    boundary = next(own for name, own in results.figures().items() if "boundary" in name)
    assert list(boundary.layout.xaxis.ticktext) == LEVELS
    points = [own for own in boundary.data if own.type == "scatter" and len(own.x) > 20]
    placed = np.rint(np.concatenate([own.x for own in points])).astype(int)
    severity = results.fit.trial.covariates[0]
    grades = [LEVELS.index(severity.show(raw)) for raw in results.fit.trial.raw[:, 0]]
    assert np.bincount(placed).tolist() == np.bincount(grades).tolist()


def test_a_saved_rule_keeps_the_order(results, tmp_path):
    results.rule.save(tmp_path / "rule.json")
    severity = rwl.load_rule(tmp_path / "rule.json").encoding.covariates[0]
    assert [severity.levels[k] for k in severity.in_order] == LEVELS


def test_the_description_names_every_level_that_gets_the_arm(results):
    assert "whose severity is critical or severe" in who_gets_what(results.fit)
