"""What must not change a rule, and what must reverse it."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests import trials

NEW = trials.patients(60)
RWL = ["auto", "rwl-linear", "rwl-gaussian", "rwl-vs-linear", "rwl-polynomial"]
# Rounding differs between two such fits, and the slowest solver stops within about 1e-4.
SAME = {"rtol": 0, "atol": 1e-3}


def table(kind="continuous"):
    return trials.table(kind, 80)


def scores(frame, method, kind="continuous", new=NEW, **roles):
    return trials.tune(trials.build(frame, kind, **roles), method).decision_function(new)


@cache
def tuned(method, kind="continuous"):
    return trials.tune(trials.build(table(kind), kind), method)


def usual(method, kind="continuous"):
    found = tuned(method, kind).decision_function(NEW)
    assert found.min() < -0.1 and found.max() > 0.1
    return found


@pytest.mark.parametrize("method", [*RWL, "rwl-vs-gaussian", "l1-pls"])
@pytest.mark.parametrize(("shift", "factor"), [(1e4, 1.0), (0.0, 1e-6)])
def test_the_outcomes_origin_and_units_do_not_matter(method, shift, factor):
    frame = table().assign(y=lambda frame: shift + factor * frame["y"])
    assert_allclose(scores(frame, method), usual(method), **SAME)


@pytest.mark.parametrize("method", ["auto", "rwl-gaussian"])
def test_a_covariates_origin_and_units_do_not_matter(method):
    def in_days(frame):
        return frame.assign(age=365 * frame["age"] - 1e5)

    assert_allclose(scores(in_days(table()), method, new=in_days(NEW)), usual(method), **SAME)


@pytest.mark.parametrize("method", ["auto", "rwl-linear"])
def test_the_units_of_follow_up_do_not_matter(method):
    frame = table("count").assign(years=lambda frame: 365 * frame["years"])
    assert_allclose(scores(frame, method, "count"), usual(method, "count"), **SAME)


@pytest.mark.parametrize("method", [*RWL, "rwl-vs-gaussian", "owl-linear", "l1-pls"])
def test_swapping_the_arms_order_negates_the_score(method):
    assert_allclose(scores(table(), method, arms=["new", "old"]), -usual(method), **SAME)


@pytest.mark.parametrize("method", ["auto", "rwl-linear", "rwl-gaussian"])
@pytest.mark.parametrize("kind", trials.KINDS)
def test_reversing_better_negates_the_score(method, kind):
    better = {"higher": "lower", "lower": "higher"}[trials.ROLES[kind]["better"]]
    assert_allclose(scores(table(kind), method, kind, better=better), -usual(method, kind), **SAME)


@pytest.mark.parametrize("method", ["auto", "rwl-linear"])
def test_counting_the_other_level_of_a_binary_outcome_changes_nothing(method):
    frame = table("binary").assign(y=lambda frame: np.where(frame["y"], "ill", "well"))
    found = scores(frame, method, "binary", better="well")
    assert_allclose(found, usual(method, "binary"), **SAME)


@pytest.mark.parametrize("method", [*RWL, "rwl-vs-gaussian"])
def test_a_score_does_not_depend_on_who_else_is_in_the_batch(method):
    rule, batch = tuned(method), NEW.copy()
    batch.loc[0, "age"], batch.loc[1, "age"] = 1e6, np.nan
    alone = [rule.decision_function(batch[k : k + 1])[0] for k in range(6)]
    assert_allclose(rule.decision_function(batch)[:6], alone, atol=1e-10)


@pytest.mark.parametrize("method", ["auto", "rwl-gaussian"])
def test_the_same_seed_gives_the_same_rule(method):
    assert_array_equal(scores(table(), method), usual(method))
