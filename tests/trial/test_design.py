import numpy as np
import pytest
from scipy import stats

from rwl_core.trial.design import Design


def interval(totals, time):
    n = totals.shape[1]
    return Design.simple(np.arange(n) % 2).interval(totals, time)


VALUES = np.random.default_rng(0).normal(3, 2, 400)


def test_one_split_gives_the_usual_interval_of_a_mean():
    found = interval(VALUES[None], np.ones((1, 400)))
    expected = stats.ttest_1samp(VALUES, 0).confidence_interval()
    assert found.estimate == pytest.approx(VALUES.mean())
    # It has fewer degrees of freedom, which at this size is worth under 1% of the width.
    assert found.high - found.low == pytest.approx(expected.high - expected.low, rel=0.01)


def test_repeats_never_narrow_it_and_their_disagreement_widens_it():
    ones = np.ones(400)
    single, same, apart = (
        interval(np.array(splits), ones)
        for splits in ([VALUES], [VALUES] * 3, [VALUES - 1, VALUES + 1])
    )
    assert (same.low, same.high) == pytest.approx((single.low, single.high))
    assert apart.estimate == pytest.approx(single.estimate)
    assert apart.high - apart.estimate > 1.96


def test_a_rates_interval_covers_the_truth_95_times_in_100():
    rng, covered = np.random.default_rng(0), []
    for _ in range(1000):
        time = rng.exponential(size=(1, 200))
        found = interval(rng.poisson(2 * time) * 1.0, time)
        covered.append(found.low < 2 < found.high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.021)  # three standard errors


def test_a_handful_of_patients_cannot_make_a_claim():
    assert interval((np.arange(400) < 5)[None] * 1.0, np.ones(400)).low < 0


def test_nobody_gives_no_estimate():
    assert np.isnan(interval(np.zeros((2, 5)), np.zeros((2, 5))).estimate)
