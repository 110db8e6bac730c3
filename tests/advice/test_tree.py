import operator
import re

import numpy as np
import pytest

from rwl_core.advice.tree import agreement, leaves, summarise_as_tree, tree_table
from rwl_core.trial.covariates import to_frame
from tests import trials

SIGNS = {"≤": operator.le, ">": operator.gt, "=": operator.eq, "≠": operator.ne}


def meets(patients, condition):
    name = condition.split()[0]
    missing = patients[name].isna().to_numpy()
    if condition in (f"{name} measured", f"{name} not measured"):
        return missing == ("not" in condition)
    sign, value, also = re.fullmatch(r"\w+ (.) (\S+)( or not measured)?", condition).groups()
    value = float(value.replace(",", "")) if name in trials.NUMBERS else value
    return SIGNS[sign](patients[name], value).to_numpy() | (missing & bool(also))


def check(rule, raw, depth):
    """Follow the printed conditions by hand."""
    tree = summarise_as_tree(rule, raw, depth)
    filled = np.where(rule.encoding.unknown(raw), rule.encoding.fill, raw)
    patients = to_frame(rule.encoding.covariates, filled)
    given = np.full(len(raw), None)
    for path, leaf in leaves(tree):
        reached = np.all([np.ones(len(raw), bool), *(meets(patients, c) for c in path)], axis=0)
        assert len(path) <= depth
        assert reached.sum() == leaf.patients
        given[reached] = rule.arms[leaf.arm]
    assert agreement(tree) == pytest.approx(np.mean(given == rule.recommend(patients)))
    assert tree_table(rule, tree)["Patients"].sum() == len(raw)
    return tree


@pytest.mark.parametrize("depth", [2, 3])
def test_the_printed_conditions_give_the_stated_agreement(fitted, case, depth):
    trial, rule = fitted(case)
    assert agreement(check(rule, trial.raw, depth)) >= 0.8


def test_a_rule_on_categories_is_told_by_their_levels():
    def contrast(table):
        return np.where((table["site"] == "north") & (table["sex"] == "male"), 3, -1)

    trial = trials.trial(contrast=contrast, covariates=["sex", "site"])
    rule = trials.fit(trial, "rwl-gaussian")
    paths = [set(path) for path, leaf in leaves(check(rule, trial.raw, 2)) if leaf.arm == 1]
    assert paths == [{"site = north", "sex = male"}]
