"""Files of every released format version, from simulated trials. They are never regenerated."""

import json
from pathlib import Path

import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.advice.advice import advise
from rwl_core.advice.patients import as_in_trial
from rwl_core.storage import project_schema, schema
from rwl_core.tables.dataset import Dataset

SAVED = Path(__file__).parent / "saved"
ANSWERS = json.loads((SAVED / "answers.json").read_text(encoding="utf-8"))
for version in (2, 3):
    ANSWERS["rules"] |= json.loads((SAVED / f"answers-{version}.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ANSWERS["rules"])
def test_a_saved_rule_answers_as_it_did_when_it_was_saved(name):
    rule, then = rwl.load_rule(SAVED / name), ANSWERS["rules"][name]
    patients = pd.DataFrame(ANSWERS["patients"])
    advice = advise(rule, as_in_trial(rule, Dataset(patients)))
    assert rule.recommend(patients).tolist() == then["recommended"]
    assert rule.decision_function(patients).ravel() == pytest.approx(then["scores"], abs=1e-9)
    assert advice.firmness == pytest.approx(then["firmness"])
    assert advice.expected.ravel() == pytest.approx(then["expected"])
    assert (rule.evidence and [gain.low for gain in rule.evidence.gain.values()]) == then[
        "gain_low"
    ]


def test_a_saved_analysis_opens_whole():
    analysis = rwl.load_analysis(SAVED / "analysis-1.json")
    assert (analysis.reading.decimal, analysis.settings.params) == (",", {"lam": 0.1})
    assert analysis.roles.propensity == {"old": 1, "new": 2}
    assert analysis.roles.missing_codes == {"age": (99,)}


def test_a_saved_analysis_keeps_its_steps_and_design():
    analysis = rwl.load_analysis(SAVED / "analysis-2.json")
    roles = analysis.roles
    assert (roles.cluster, roles.strata, roles.adjust) == ("unit", ("site",), ("sex",))
    assert (roles.competing, roles.weights) == ((2,), "w")
    assert analysis.steps[0]["rename"] == {"east": "north"}


def test_the_current_versions_have_files():
    assert list(SAVED.glob(f"rule-{schema.RULE_VERSION}-*.json"))
    assert (SAVED / f"analysis-{schema.ANALYSIS_VERSION}.json").exists()
    assert list(SAVED.glob(f"project-{project_schema.VERSION}-*.json"))


def test_a_saved_regime_opens_whole():
    regime = rwl.load_rule(SAVED / "rule-2-regime.json")
    histories = {"a1": ["drug"] * 3 + ["talk"] * 2, "responded": [1, 1, 0, 0, 1]}
    patients = pd.DataFrame(histories).assign(x1=0, x2=[1, -1, 1, 1, 1], score=[1, 1, -1, -1, 1])
    expected = ["keep", "taper", "add", "more", "watch"]
    assert regime.recommend(patients, stage=2).tolist() == expected
    assert regime.verdict.startswith("The regime did better") and len(regime.evidence.fixed) == 6


@pytest.mark.parametrize("kind", ["whole", "without-data"])
def test_a_saved_project_keeps_its_confirmation_its_written_rule_and_its_plan(kind):
    (results,) = rwl.load_project(SAVED / f"project-2-{kind}.json")
    analysis = rwl.load_analysis(SAVED / "analysis-3.json")
    assert results.analysis == analysis and results.effects.reference == "old"
    assert (analysis.hold_out, analysis.dropout, analysis.repeats) == ("site=north", 0.1, 1)
    assert results.confirmation.confirmed and results.confirmation.patients == 84
    assert results.against.differ > 0 and results.plan.patients["arms"] > 0


def test_a_first_format_project_counts_each_analysis_once():
    data = json.loads((SAVED / "project-1-whole.json").read_text(encoding="utf-8"))
    (results,) = rwl.load_project(SAVED / "project-1-whole.json")
    assert results.others == len(data["content"]["tried"]) - 1
