"""A value that was not measured is information, unlike one that is only not known yet."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.advice.advice import advise
from tests import trials

pytestmark = pytest.mark.quick_refits
USUAL = {"age": 50.0, "marker": 2.0, "noise": 0.0, "sex": "male", "site": "east"}


@cache
def untested_are_harmed(name):
    untested = np.arange(300) % 4 == 0
    frame = trials.table(n=300, contrast=lambda table: np.where(untested, -0.4, 0.4))
    return trials.build(
        frame.assign(**{name: frame[name].mask(untested)}), covariates=["age", name]
    )


@cache
def rule_on(name):
    return trials.fit(untested_are_harmed(name), "auto")


def with_values(name, *values):
    return pd.DataFrame([USUAL | {name: value} for value in values], dtype=object)


@pytest.mark.parametrize("name", ["marker", "sex", "site"])
def test_the_unmeasured_get_their_own_arm_and_benefit(name, tmp_path):
    rule_on(name).save(tmp_path / "rule.json")
    rule = rwl.load_rule(tmp_path / "rule.json")
    patients = with_values(name, USUAL[name], None, " Not Measured")
    assert list(rule.recommend(patients)) == ["new", "old", "old"]
    benefit = rule.benefit(patients)
    assert list(benefit.estimate) == pytest.approx([0.8, -0.8, -0.8], abs=0.3)  # 2.5 errors
    assert benefit.low[0] > 0 > benefit.high[1]


def test_a_named_method_and_the_subgroups_see_them_too():
    trial = untested_are_harmed("marker")
    assert list(trials.fit(trial).recommend(with_values("marker", 2, None))) == ["new", "old"]
    table = rwl.estimate_effects(trial, repeats=1, workers=1).subgroups["new"]
    assert table[table.subgroup == "not measured"].high.item() < 0


def test_an_empty_cell_in_a_file_is_taken_as_not_measured_but_questioned():
    advice = advise(rule_on("marker"), with_values("marker", None, "not measured"))
    assert advice.status == ["depends on unknowns", "rule unproven"]
    assert "taken as not measured" in " ".join(advice.warnings[0]) and not advice.warnings[1]


def test_a_value_that_is_said_to_be_unknown_is_only_not_known_yet():
    rule = rule_on("marker")
    advice = rule.advise(with_values("marker", "Unknown", "not measured"), reasons=True)
    assert list(advice.recommended) == ["", "old"]
    assert re.search(r"marker = not measured: [\d.]+ towards old", advice.reasons[1])
    benefit = rule.benefit(with_values("marker", "unknown", 2))
    assert list(benefit.estimate) == pytest.approx([0.8, 0.8], abs=0.3)
