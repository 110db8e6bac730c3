from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.rules.inputs import ranked, titles
from rwl_core.rules.scorers import LinearScorer, TableScorer
from tests import trials


def automatic(contrast, n=160):
    return trials.fit(trials.trial(n=n, contrast=contrast, covariates=trials.EVERYTHING), "auto")


def test_a_line_gets_a_linear_rule_in_its_one_covariate():
    rule = automatic(trials.by_age)
    assert isinstance(rule.pair_rules[0].scorer, LinearScorer)
    assert rule.selected == ["age"]
    assert rule.remarks[0].startswith("A linear rule in age")
    assert trials.share_right(rule) > 0.95


def test_a_pure_interaction_gets_a_curved_rule():
    def contrast(table):
        return trials.by_age(table) * table["noise"].to_numpy() * 2

    rule = automatic(contrast)
    assert isinstance(rule.pair_rules[0].scorer, TableScorer)
    assert set(rule.selected) == {"age", "noise"}
    assert trials.share_right(rule, contrast) > 0.85


def test_an_effect_in_one_level_of_a_category_is_found():
    def contrast(table):
        return np.where(table["site"] == "north", 0.6, -0.6)

    assert trials.share_right(automatic(contrast), contrast) == 1


def test_the_same_benefit_for_all_gets_one_arm_and_no_covariates():
    rule = automatic(lambda table: np.full(len(table), 0.5))
    assert (rule.selected, rule.one_arm) == ([], "new")
    assert rule.remarks[0].startswith("The same arm was chosen for everyone")


def measured(y, arm, x, better="higher"):
    frame = pd.DataFrame(x).add_prefix("x")
    roles = {"covariates": list(frame), "arms": None, "better": better}
    return trials.fit(trials.build(frame.assign(arm=arm, y=y), **roles), "auto"), frame


def test_deaths_are_not_pulled_in_as_outliers():
    rng, arm = np.random.default_rng(0), np.arange(2000) % 2
    alive = rng.permutation(2000) % 100 >= 8 - 6 * arm
    days = alive * (80 - arm + 3 * rng.standard_normal(2000))
    rule, patients = measured(days, arm, rng.standard_normal((2000, 3)))
    plain = days[arm == 1].mean() - days[arm == 0].mean()
    assert rule.benefit(patients).estimate.mean() == pytest.approx(plain, rel=0.05)
    assert rule.one_arm == 1


def test_a_small_noisy_arm_does_not_look_like_a_varying_benefit():
    personalised = 0
    for rng in map(np.random.default_rng, range(8)):
        arm = 1 * (np.arange(800) % 5 > 0)
        y = 0.7 * arm + (2.5 - 1.5 * arm) * rng.standard_normal(800)
        personalised += measured(y, arm, rng.standard_normal((800, 5)))[0].one_arm is None
    assert personalised <= 1


def test_a_few_harmed_levels_of_many_are_found():
    rng, arm, level = np.random.default_rng(0), np.arange(1500) % 2, np.arange(1500) // 100
    y = arm * np.where(level % 5 == 2, -0.5, 0.4) + rng.standard_normal(1500)
    rule, patients = measured(y, arm, {0: np.array(list("abcdefghijklmno"))[level]})
    assert np.mean(rule.recommend(patients) == (level % 5 != 2)) > 0.9


def test_of_many_covariates_the_rule_keeps_few_and_lists_the_strongest_first():
    rng, arm = np.random.default_rng(0), np.arange(200) % 2
    x = rng.standard_normal((200, 200))
    rule, _ = measured(arm * (x[:, 3] + 2 * x[:, 150]) + rng.standard_normal(200), arm, x)
    assert titles(rule, ranked(rule)) == ["x150", "x3"] and "in x150 and x3" in rule.remarks[0]


@pytest.mark.parametrize("column", ["sex", "site", "pancreatic_stent"])
def test_a_stray_full_stop_changes_no_recommendation(column):
    frame = pd.read_csv(Path(__file__).parents[2] / "sample_data" / "indomethacin.csv")
    frame.loc[0, column] += "."
    roles = {"treatment": "treatment", "outcome": "pancreatitis", "better": "no"}
    trial = rwl.Trial.from_frame(frame, covariates=list(frame)[3:], **roles)
    assert trials.fit(trial, "auto").one_arm == "indomethacin"
