"""Factorial trials, from the columns to the saved files."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import rwl_core as rwl
from rwl_core.cli import main
from rwl_core.evidence.factorial import interaction_table
from rwl_core.evidence.nested import hold_out
from rwl_core.monitor import SILENT
from rwl_core.report.command import repeat_command
from rwl_core.report.sections import findings
from rwl_core.trial.margins import arm_sizes, pooled
from rwl_core.trial.unadjusted import plain_gain
from tests import trials
from tests.related import BY_FACTOR, factor_table, run

pytestmark = pytest.mark.quick_refits
NEW = trials.patients(300)


@pytest.fixture(scope="module")
def results():
    return run(factor_table(), BY_FACTOR)


def test_arms_are_tuples_with_nothing_given_first(results):
    rule = results.rule
    assert rule.arms == (("N", "none"), ("N", "low"), ("Y", "none"), ("Y", "low"))
    assert rule.arm_names[1] == "no aspirin + heparin low"
    assert set(results.effects.average) == set(rule.arms[1:]) and results.evidence.rule_is_better
    assert results.analysis.replace(treatment="aspirin").crossed == ()


@pytest.mark.parametrize("method", ["auto", "rwl-linear"])
def test_each_factor_has_its_own_rule(method):
    rule = trials.fit(rwl.Trial.from_frame(factor_table(), **BY_FACTOR), method)
    aspirin, heparin = map(np.array, zip(*rule.recommend(NEW), strict=True))
    assert np.mean((aspirin == "Y") == (NEW.age > 50)) > 0.9 and (heparin == "low").all()
    assert len({id(pair.scorer) for pair in rule.pair_rules}) == 2


@pytest.mark.parametrize("method", ["auto", "rwl-linear"])
def test_factors_that_cancel_are_chosen_together(method):
    table = factor_table(effect=lambda frame, a, h: (a != h) + a * (frame.age - 50) / 40)
    rule = trials.fit(rwl.Trial.from_frame(table, **BY_FACTOR), method)
    assert set(rule.recommend(NEW)) == {("Y", "none"), ("N", "low")}


def test_an_interaction_is_found():
    table = factor_table(120, effect=lambda frame, a, h: 1.0 * a * h)
    held_out = hold_out(rwl.Trial.from_frame(table, **BY_FACTOR), 0, None, 1, SILENT, 1)
    assert interaction_table(held_out).p[0] < 0.001


def test_of_three_factors_only_the_two_that_interact_are_joined():
    table = factor_table(400, effect=lambda frame, a, h: (a != h) + a * (frame.age - 50) / 40)
    table["diet"] = np.random.default_rng(0).integers(2, size=400)
    table["y"] += table.diet * (table.marker - 2)
    roles = {**BY_FACTOR, "treatment": ["aspirin", "diet", "heparin"]}
    rule = rwl.fit(rwl.Trial.from_frame(table, **roles), workers=1)
    aspirin, diet, heparin = map(np.array, zip(*rule.recommend(NEW), strict=True))
    assert ((aspirin == "Y") != (heparin == "low")).all() and np.mean(
        diet == (NEW.marker > 2)
    ) > 0.9
    assert {"Aspirin and heparin share one rule", "Diet has its own rule"} <= {
        remark.partition(",")[0] for remark in rule.remarks
    }


def test_effects_and_the_interaction_agree_with_a_regression(results):
    table, effects = factor_table(), results.effects
    coded = table.assign(a=(table.aspirin == "Y") - 0.5, h=(table.heparin == "low") - 0.5)
    oracle = smf.ols("y ~ a * h + a * I(age - age.mean()) + marker", coded).fit()
    gain = effects.factors["heparin"].average["low"]
    assert gain.estimate == pytest.approx(oracle.params["h"], abs=0.03)
    assert gain.margin == pytest.approx(1.96 * oracle.bse["h"], rel=0.15)
    assert effects.interactions.p[0] == pytest.approx(oracle.pvalues["a:h"], abs=0.15)
    first, second = effects.within.query("factor == 'heparin'").estimate
    assert second - first == pytest.approx(oracle.params["a:h"], abs=0.05)
    assert (first + second) / 2 == pytest.approx(gain.estimate)
    assert effects.factors["aspirin"].modifiers["Y"].covariate[0] == "age"
    assert effects.factors["aspirin"].varies_p < 0.01 < effects.factors["heparin"].varies_p


def test_a_factors_plain_effect_is_standardised_to_the_other_factor():
    trial = rwl.Trial.from_frame(table := factor_table()[:150], **BY_FACTOR)
    means = table.groupby(["aspirin", "heparin"]).y.mean()
    expected = (means["Y"] - means["N"]) @ table.heparin.value_counts(normalize=True)
    own = pooled(trial, trial.structure.margin([0], arm_sizes(trial)))
    assert plain_gain(own, 1, 0).estimate == pytest.approx(expected)


def test_a_tiny_cell_does_not_move_the_other_combinations():
    table = factor_table(400, effect=lambda frame, a, h: 0 * a)
    rare = table.groupby("aspirin").head(6).index
    table.loc[rare, "heparin"] = "high"
    table.loc[rare, "y"] += np.where(table.aspirin[rare] == "Y", 0.4, -0.4)
    rule = rwl.fit(rwl.Trial.from_frame(table, **BY_FACTOR), workers=1)
    assert abs(rule.benefit(NEW, ("Y", "none"), ("N", "none")).estimate.mean()) < 0.12


def test_costs_and_contraindications_can_name_a_level_or_a_combination():
    never = {"heparin=low": [("marker", ">", 3)], ("Y", "low"): [("age", ">", 65)]}
    trial = rwl.Trial.from_frame(factor_table(), **BY_FACTOR, never=never, reference=("Y", "none"))
    rule = rwl.fit(trial, worthwhile={"aspirin=Y": 0.5, ("Y", "low"): 0.1}, workers=1)
    assert rule.constraints.costs == (0, 0, 0.5, 0.6) and trial.reference == 2
    advice = rule.advise(NEW)
    assert (advice.recommended_heparin[NEW.marker > 3] == "none").all()
    assert set(advice.recommended[NEW.age > 65]) == {("Y", "none")}
    assert advice.advantage_heparin[NEW.marker > 3].isna().all()
    with pytest.raises(rwl.InputError, match="cannot be set for a factor's level"):
        rwl.fit(trial, budget={"aspirin=Y": 0.3})


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"doses": True}, "cannot be combined with several factors"),
        ({"received": "sex"}, "cannot be combined with several factors"),
        ({"later": [rwl.Stage("sex")]}, "factorial trial cannot be combined"),
        ({"treatment": ["aspirin", "heparin", "sex", "site"]}, "At most 3 factors"),
        ({"treatment": ["aspirin", "heparin", "site"]}, "make 12 combinations"),
        ({"treatment": ["aspirin", "copy"]}, "needs every combination"),
        ({"treatment": ["aspirin", "noise"]}, "Column 'noise' has"),
        ({"treatment": ["aspirin", "aspirin"]}, "Give each column one role"),
        ({"arms": [("N", "none"), ("Y", "none")]}, "levels of every factor"),
    ],
)
def test_what_cannot_be_analysed_is_refused(options, said):
    table = factor_table().assign(copy=lambda frame: frame.aspirin)
    with pytest.raises(rwl.InputError, match=said):
        rwl.Trial.from_frame(table, **{**BY_FACTOR, **options})


def test_the_command_confirms_saves_and_predicts(tmp_path, capsys):
    table = factor_table(300).assign(y=lambda frame: frame.y.mask(frame.index % 9 == 0))
    table.to_csv(path := tmp_path / "trial.csv", index=False)
    rule, project = tmp_path / "rule.json", tmp_path / "project.json"
    flags = "--treatment aspirin,heparin --outcome y --better higher --covariates age,marker "
    flags += "--reference N+none --hold-out site=west --evaluate --repeats 1 --json"
    saving = ["--out", rule, "--save-project", project]
    assert main(["fit", str(path), *flags.split(), *map(str, saving)]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["confirmation"]["confirmed"] and "Y+low" in found["evidence"]["gain"]
    assert found["effects"]["factors"]["heparin"]["arms"]["low"]["average"]["low"] > 0
    (opened,) = rwl.load_project(project)
    assert "Heparin low did better than no heparin" in findings(opened)[0].answer.lead
    assert "--crossed-with heparin" in repeat_command("trial.csv", opened.analysis)
    assert main(["predict", str(rule), str(path)]) == 0
    advice = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert (advice.recommended == advice.recommended_aspirin + "+low").all()
