"""Arms that are doses, from the labels to the report."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import rwl_core as rwl
from rwl_core.cli import main
from rwl_core.evidence import arm_contrasts
from rwl_core.evidence.dose_response import dose_response
from rwl_core.evidence.nested import hold_out
from rwl_core.guess.arm import likely_doses
from rwl_core.models.outcome_model.parts import add_gram, columns_of
from rwl_core.monitor import SILENT
from rwl_core.report.blocks import Figure, first_answer, flattened
from rwl_core.report.sections import findings, related_arms, sections
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.tables.doses import read_doses
from rwl_core.trial.encoding import Encoding
from tests import trials
from tests.related import BY_DOSE, DOSES, ROLES, best_dose, dose_table, run

pytestmark = pytest.mark.quick_refits
NEW = trials.patients(400)


@pytest.fixture(scope="module")
def results():
    return run(dose_table(), BY_DOSE)


def given(rule):
    return np.array(rule.structure.doses)[list(map(rule.arms.index, rule.recommend(NEW)))]


@pytest.mark.parametrize(
    ("labels", "read"),
    [
        (["Placebo", "500 mcg", "1mg"], ((0, 0.5, 1), "mg")),
        (["Drug X 2,5 mg/kg", "drug x 5 mg/kg", "vehicle"], ((2.5, 5, 0), "mg/kg")),
        ([0, 0.5, 2], ((0, 0.5, 2), "")),
        (["10 mg daily", "10 mg weekly", "20 mg daily"], None),
        (["A 10 mg", "B 20 mg", "placebo"], None),
        (["10 mg", "20 mL", "30 mg"], None),
        (["low", "high", "placebo"], None),
        ([-1, 0, 1], None),
    ],
)
def test_labels_are_read_only_if_they_differ_in_amount_alone(labels, read):
    assert read_doses(labels) == read


def test_bare_codes_are_not_taken_for_doses_unasked():
    assert likely_doses("arm", ["placebo", "10 mg", "20 mg"]) and likely_doses("dose", [0, 1, 2])
    assert not likely_doses("arms", [0, 1, 2, 3]) and not likely_doses("dose", [0, 10])


def test_arms_go_in_order_of_dose_and_bad_doses_are_refused():
    table = dose_table(100).replace({"dose": {"10 mg": "5 mg", "40 mg": "100 mg"}})
    trial = rwl.Trial.from_frame(table, **BY_DOSE)
    assert trial.arms == ("placebo", "5 mg", "20 mg", "30 mg", "100 mg")
    stated = dict(zip(trial.arms, range(5), strict=True))
    for doses, said in (
        ({**stated, "5 mg": None}, "Arm '5 mg' needs a dose"),
        ({**stated, "5 mg": 0}, "the same dose"),
        ([0, 1], "must be True, or map"),
    ):
        with pytest.raises(rwl.InputError, match=said):
            rwl.Trial.from_frame(table, **{**BY_DOSE, "doses": doses})
    with pytest.raises(rwl.InputError, match="cannot be read as amounts"):
        rwl.Trial.from_frame(table.replace({"dose": {"5 mg": "warfarin"}}), **BY_DOSE)
    with pytest.raises(rwl.InputError, match="declared as doses"):
        rwl.fit(rwl.Trial.from_frame(table, **ROLES, treatment="dose"), worthwhile=0.1)


def test_the_rule_follows_the_best_dose_and_beats_every_single_one(results):
    assert np.mean(np.abs(given(results.rule) - best_dose(NEW))) < 3.5  # the grid alone costs 2.5
    assert results.evidence.rule_is_better and results.rule.selected == ["age"]
    for gain in results.evidence.gain.values():  # Bonferroni's rule for five doses: 2.576 / 1.96
        assert (gain.high - gain.estimate) / (gain.estimate - gain.low) == pytest.approx(
            1.314, 1e-3
        )


def test_named_rwl_learns_each_step_from_everyone_unless_the_doses_zigzag():
    trial = rwl.Trial.from_frame(dose_table(), **BY_DOSE)
    rule = trials.fit(trial, params={"lam": 0.002})
    assert len({id(pair.scorer) for pair in rule.pair_rules}) == 4
    assert np.mean(np.abs(given(rule) - best_dose(NEW))) < 6
    zigzag = dose_table(effect=lambda frame, dose: 1.0 * (dose == 10) + 0.8 * (dose == 30))
    rule = trials.fit(rwl.Trial.from_frame(zigzag, **BY_DOSE))
    assert "compared on its own" in rule.remarks[0] and np.mean(given(rule) == 10) > 0.7


def test_one_odd_dose_is_still_found():
    table = dose_table(effect=lambda frame, dose: (dose == 20) * (frame.marker - 2))
    rule = rwl.fit(rwl.Trial.from_frame(table, **BY_DOSE), workers=1)
    assert np.mean((given(rule) == 20) == (NEW.marker > 2)) > 0.9


def test_a_price_for_each_unit_gives_the_lowest_dose_that_is_about_as_good():
    table = dose_table(effect=lambda frame, dose: 2 * dose / (3 + dose))
    trial = rwl.Trial.from_frame(table, **BY_DOSE)
    rule = rwl.fit(trial, worthwhile=0.04, workers=1)
    assert rule.constraints.costs == pytest.approx(0.04 * DOSES) and rule.one_arm == "10 mg"
    assert rwl.fit(trial, worthwhile={"dose": 0.04}, workers=1).thresholds == rule.thresholds


def test_only_the_risk_thresholds_that_change_the_dose_are_stated():
    rng, dose = np.random.default_rng(0), np.resize(DOSES, 800)
    x = pd.DataFrame(rng.standard_normal((800, 8))).add_prefix("x")
    risk = expit(0.4 * x.sum(axis=1) - 1.5 - dose / 25)
    frame = x.assign(dose=dose, y=1 * (rng.random(800) < risk))
    trial = rwl.Trial.from_frame(frame, **{**BY_DOSE, "better": "lower", "covariates": list(x)})
    rule = rwl.fit(trial, worthwhile=0.4, workers=1)
    stated = [said for said in rule.remarks if said.startswith("The rule prefers")]
    assert len(stated) == len(set(rule.recommend(frame))) - 1 > 0


def test_the_curve_holds_the_truth_overall_and_along_the_modifier(results):
    response, ages = results.effects.dose_response, results.fit.trial.raw[:, [0]]
    true = np.mean(-(((DOSES - ages + 30) / 15) ** 2), axis=0)
    assert response.shape == "umbrella" and response.p < 0.001
    assert ((response.curve.low < true) & (true < response.curve.high)).all()
    top = response.along["age"].query("dose == 40")
    assert top.high.iloc[0] < 0 < top.low.iloc[-1] and results.effects.varies_p < 0.01


def test_the_largest_contrast_has_the_multivariate_t_tail(results):
    scores, shapes = results.scored.held_out.scores, results.rule.structure.shapes()
    rng = np.random.default_rng(1)
    largest = (shapes @ rng.standard_normal((5, 200_000))).max(axis=0)
    simulated = np.mean(largest / np.sqrt(rng.chisquare(150, 200_000) / 150) > 2)
    assert arm_contrasts.chance_of_largest(scores, shapes, 2) == pytest.approx(simulated, 0.03)


def test_a_harm_is_called_one_and_no_trend_is_not(results):
    for slope, said in ((-0.02, "worsened the outcome"), (0, "does not show that the outcome")):
        table = dose_table(100, effect=lambda frame, dose, slope=slope: slope * dose)
        held_out = hold_out(rwl.Trial.from_frame(table, **BY_DOSE), 0, None, 1, SILENT, 1)
        effects = replace(results.effects, dose_response=dose_response(held_out, []))
        assert said in first_answer(related_arms.average(results, effects)).lead


def test_a_project_and_a_rule_keep_it_all(results, tmp_path):
    results.save(tmp_path / "project.json")
    (opened,) = rwl.load_project(tmp_path / "project.json")
    pd.testing.assert_frame_equal(opened.rule.advise(NEW[:9]), results.rule.advise(NEW[:9]))
    before, after = (own.effects.dose_response for own in (results, opened))
    pd.testing.assert_frame_equal(before.along["age"], after.along["age"])
    assert findings(opened)[:3] == findings(results)[:3]


def test_figures_do_not_multiply_with_the_arms(results):
    blocks = (block for section in sections(results) for block in flattened(section.blocks))
    counts = Counter(block.name for block in blocks if isinstance(block, Figure))
    assert counts["dose-response"] == counts["dose-along"] == counts["residuals"] == 1
    assert max(counts.values()) <= 2


def test_shared_terms_give_the_plain_gram_matrix():
    trial = rwl.Trial.from_frame(dose_table(), **BY_DOSE)
    parts = OutcomeModel(trial, Encoding.learn(trial.covariates, trial.raw)).outcome_fit.parts
    columns = columns_of(parts, trial.arm, np.linspace(0.5, 2, 300), slice(None))
    add_gram(gram := np.zeros((columns.shape[1],) * 2), parts, trial.arm, columns)
    np.testing.assert_allclose(gram, columns.T @ columns, atol=1e-9)


def test_the_command_groups_a_range_of_doses_and_says_what_that_costs(tmp_path, capsys):
    table = dose_table(150)
    table["dose"] = np.r_[np.zeros(30), np.random.default_rng(0).uniform(1, 40, 120)]
    table.to_csv(path := tmp_path / "trial.csv", index=False)
    flags = ["fit", str(path), "--treatment", "dose", "--doses", "--outcome", "y", "--json"]
    flags += ["--better", "higher", "--covariates", "age", "--worthwhile", "0.01"]
    assert main(flags) and "a step that groups them" in capsys.readouterr().err
    assert main([*flags, "--group-doses", "dose,4"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["arms"]["0"] == 30 and len(json.loads(out)["arms"]) == 4
    assert "were grouped, which keeps 9" in err


def test_the_bowel_trial_shows_its_trend(real_trials):
    roles = {"treatment": "dose", "doses": True, "outcome": "resp", "covariates": ["gender"]}
    response = run(real_trials / "bowel_doses.csv", ROLES, **roles).effects.dose_response
    # DoseFinding's vignette has t = 3.208 for its Emax contrast, with a pooled variance.
    assert response.shape == "levelling" and response.statistic == pytest.approx(3.208, abs=0.25)
    assert 0.001 < response.p < 0.003
