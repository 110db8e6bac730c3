import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight

from rwl_core.endpoints.survival import Survival
from rwl_core.models.incidence import Curve
from rwl_core.models.response import Response
from tests import trials

HORIZON = 1.55
FRAME = trials.table("survival", 100)
TIED = Response(FRAME["died"].to_numpy(float), FRAME["y"].round(1).to_numpy() + 0.1)
ONES = np.ones(100)


def restricted_mean(response, weights):
    curve = SurvfuncRight(response.time, response.y, freq_weights=weights)
    before = curve.surv_times < HORIZON
    return np.r_[1, curve.surv_prob[before]] @ np.diff(np.r_[0, curve.surv_times[before], HORIZON])


def test_the_weighted_curve_and_its_restricted_mean_match_statsmodels():
    weights = np.random.default_rng(0).uniform(1, 4, 100)
    expected = SurvfuncRight(TIED.time, TIED.y, freq_weights=weights)
    curve = Curve(TIED, weights)
    at_events = np.isin(curve.time, expected.surv_times)
    assert_allclose(curve.share[at_events], expected.surv_prob, atol=1e-12)
    assert_allclose(curve.at_risk[at_events], SurvfuncRight(TIED.time, TIED.y).n_risk)
    value = Survival("y", True, HORIZON).measure.value(TIED, weights)
    assert value == pytest.approx(restricted_mean(TIED, weights))


def test_pseudo_observations_are_the_infinitesimal_jackknife():
    whole = restricted_mean(TIED, ONES)
    slopes = [(restricted_mean(TIED, ONES + h) - whole) / 1e-6 for h in 1e-6 * np.eye(100)]
    found = Curve(TIED, ONES).restricted_times(HORIZON)
    assert_allclose(found, whole + 100 * np.array(slopes), atol=1e-5)
    assert found.mean() == pytest.approx(whole)


def test_pseudo_observations_are_near_the_leave_one_out_jackknife():
    left_out = [restricted_mean(TIED.take(~out), ONES[1:]) for out in np.eye(100, dtype=bool)]
    expected = 100 * restricted_mean(TIED, ONES) - 99 * np.array(left_out)
    # The two differ by terms of order 1/n.
    assert_allclose(Curve(TIED, ONES).restricted_times(HORIZON), expected, atol=0.02)


@pytest.mark.parametrize("horizon", [HORIZON, 1e3])
def test_without_censoring_pseudo_observations_are_the_restricted_times(horizon):
    found = Curve(Response(ONES, TIED.time), ONES).restricted_times(horizon)
    assert_allclose(found, np.minimum(TIED.time, horizon), atol=1e-10)


STATUS = TIED.y.astype(int) * np.resize([1, 2, 1], 100)
COMPETING = Response(1.0 * (STATUS == 1), TIED.time, STATUS == 2)


def test_cumulative_incidences_match_statsmodels():
    weights = np.random.default_rng(0).uniform(1, 4, 100)
    expected = CumIncidenceRight(TIED.time, STATUS, freq_weights=weights)
    curve = Curve(COMPETING, weights)
    assert_allclose(1 - curve.share[1:], expected.cinc[0], atol=1e-12)
    assert_allclose(curve.competing[1:], expected.cinc[1], atol=1e-12)


def test_with_competing_events_pseudo_observations_are_still_the_jackknife():
    whole = Curve(COMPETING, ONES)
    means = [Curve(COMPETING, ONES + h).restricted_mean(HORIZON) for h in 1e-6 * np.eye(100)]
    slopes = (np.array(means) - whole.restricted_mean(HORIZON)) / 1e-6
    expected = whole.restricted_mean(HORIZON) + 100 * slopes
    assert_allclose(whole.restricted_times(HORIZON), expected, atol=1e-5)
