from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rwl_core.evidence import subgroups
from rwl_core.evidence.curves import arm_curves
from rwl_core.evidence.effects import effects_of
from tests import trials

PAIR = (0, 1)
BENEFITS = np.sort(2 * trials.by_age(trials.table(n=300)))


@pytest.fixture(scope="module")
def held_out():
    """A lower outcome is better here, so that a missing change of sign would show."""
    frame = trials.table(n=300)
    trial = trials.build(frame.assign(y=-frame["y"]), better="lower")
    return trials.evaluate(trial, repeats=2).held_out


def assert_near(table, truth):
    """Within three standard errors."""
    errors = (table["high"] - table["low"]) / 4
    assert (np.abs(table["estimate"] - truth) <= 3 * errors).all()
    assert errors.max() < 0.25


def test_benefit_within_each_recommended_group(held_out):
    table = subgroups.benefit_by_recommendation(held_out, PAIR)
    assert list(table["recommended"]) == ["old", "new"]
    assert table["patients"].sum() == pytest.approx(300, abs=1)
    assert_near(table, [BENEFITS[BENEFITS < 0].mean(), BENEFITS[BENEFITS > 0].mean()])


def test_benefit_by_fifth_of_the_predicted_one(held_out):
    table = effects_of(held_out).calibration["new"]
    assert_near(table, table["predicted"])
    assert list(table["patients"]) == [60] * 5
    assert_near(table, BENEFITS.reshape(5, -1).mean(axis=1))


@pytest.mark.parametrize("scarce", [0, 1])
def test_gain_by_share_treated(held_out, scarce):
    table = subgroups.gain_by_share(held_out, PAIR, scarce)
    best_first = BENEFITS[::-1] if scarce else -BENEFITS
    assert_near(table, np.cumsum([0, *best_first])[::15] / 300)
    fixed = held_out.scores.totals.mean(axis=(0, 1))
    assert_allclose(table["estimate"].iloc[[0, -1]], [0, fixed[scarce] - fixed[1 - scarce]])


def test_the_order_of_the_file_cannot_pose_as_a_finding():
    held_out = trials.evaluate(trials.build(trials.table(n=200).sort_values("age"))).held_out
    table = effects_of(replace(held_out, utility=0 * held_out.utility)).calibration["new"]
    assert table["estimate"].abs().max() < 1  # in the file's order they would reach 2.4


def test_each_group_survives_longer_on_the_arm_recommended_to_it(held_out):
    assert arm_curves(held_out.trial) == {}
    groups = subgroups.recommended_groups(trials.evaluate(trials.trial("survival", 200)).held_out)
    assert set(groups) == {0, 1}
    for recommended, group in groups.items():
        curves = [banded.curve for banded in arm_curves(group).values()]
        at_one = [curve.share[curve.time <= 1][-1] for curve in curves]
        assert at_one[recommended] > at_one[1 - recommended] + 0.2
