import numpy as np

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
