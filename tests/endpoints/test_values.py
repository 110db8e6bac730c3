import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from rwl_core.endpoints.binary import Binary
from rwl_core.endpoints.continuous import Continuous
from rwl_core.endpoints.count import Count
from rwl_core.endpoints.survival import Survival
from rwl_core.models.response import Response
from tests import trials


@pytest.mark.parametrize(
    ("outcome", "y", "time", "expected"),
    [
        (Continuous("y", False), [2, 5, 9, 1], [1, 1, 1, 1], (2 + 2 * 5 + 1) / 4),
        (Binary("y", False), [1, 0, 1, 0], [1, 1, 1, 1], 25),
        (Count("y", False), [3, 1, 9, 0], [2, 1, 1, 6], (3 + 2 * 1) / (2 + 2 * 1 + 6)),
        (Survival("y", True, 5), [1, 0, 1, 1], [1, 2, 3, 4], 1 + 3 * 0.75),
    ],
)
def test_values_by_hand(outcome, y, time, expected):
    response = Response(np.array(y, dtype=float), np.array(time, dtype=float))
    assert outcome.measure.value(response, np.array([1.0, 2, 0, 1])) == pytest.approx(expected)
    assert np.isnan(outcome.measure.value(response, np.zeros(4)))


@pytest.mark.parametrize(("better", "side"), [("higher", "greater"), ("lower", "less")])
@pytest.mark.parametrize("kind", ["continuous", "binary"])
def test_the_papers_test_is_a_one_sided_t_test(kind, better, side):
    trial = trials.trial(kind, better=better)
    y, group = trial.response.y, trial.raw[:, 1] > 2.5
    expected = stats.ttest_ind(y[group], y[~group], alternative=side).pvalue
    assert trial.endpoint.measure.p_value(trial.response, group) == pytest.approx(expected)


@pytest.mark.parametrize(("better", "tail"), [("higher", stats.norm.sf), ("lower", stats.norm.cdf)])
def test_for_counts_it_is_walds_test_in_a_poisson_regression(better, tail):
    trial = trials.trial("count", better=better)
    response, group = trial.response, trial.raw[:, 2] > 0.2
    glm = sm.GLM(
        response.y, sm.add_constant(group * 1.0), sm.families.Poisson(), exposure=response.time
    )
    expected = tail(glm.fit(tol=1e-12).tvalues[1])
    assert trial.endpoint.measure.p_value(response, group) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("kind", trials.KINDS)
def test_there_is_no_p_value_without_two_groups(kind):
    trial = trials.trial(kind)
    assert np.isnan(
        trial.endpoint.measure.p_value(trial.response, np.ones(trial.n_used, dtype=bool))
    )
