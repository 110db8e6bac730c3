import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.metrics.pairwise import polynomial_kernel
from sklearn.preprocessing import PolynomialFeatures

from tests import trials
from tests.oracles import printed

RATIO = {"old": 1 / 3, "new": 2 / 3}


@pytest.mark.parametrize("method", ["rwl-linear", "rwl-polynomial", "rwl-interactions"])
def test_from_the_table_to_the_scores_under_unequal_allocation(method):
    frame = trials.table(n=50)
    x, propensity = frame[trials.NUMBERS].to_numpy(), frame["arm"].map(RATIO).to_numpy()
    x = 2 * (x - x.min(axis=0)) / np.ptp(x, axis=0) - 1
    residuals = sm.WLS(frame["y"].to_numpy(), sm.add_constant(x), 1 / propensity).fit().resid
    design = {
        "rwl-linear": x,
        "rwl-polynomial": polynomial_kernel(x, x, 2, gamma=1, coef0=1),
        "rwl-interactions": PolynomialFeatures(
            3, interaction_only=True, include_bias=False
        ).fit_transform(x),
    }[method]
    objective, expected, _ = printed.dc(
        design,
        np.where(frame["arm"] == "new", 1, -1),
        residuals / residuals.std() / (50 * propensity),
        trials.PARAMS[method]["lam"],
        kernel=method == "rwl-polynomial",
    )
    rule = trials.fit(trials.build(frame, propensity=RATIO), method)
    assert rule.pair_rules[0].objectives[-1] == pytest.approx(objective, abs=1e-6)
    assert_allclose(rule.decision_function(frame), expected, atol=2e-3)  # the oracle's precision
    followed = rule.recommend(frame) == frame["arm"]
    assert rule.matching_factor == pytest.approx(np.mean(followed / propensity))


@pytest.mark.parametrize("method", ["auto", "rwl-linear", "rwl-gaussian", "l1-pls"])
def test_three_arms_each_go_to_those_they_suit_in_whatever_order_they_are_listed(method):
    new = trials.patients(300)
    best = np.array(["a", "b", "c"])[trials.three_arm_means(new).argmax(axis=1)]
    rule, turned = (
        trials.fit(trials.three_arm_trial(arms=list(arms)), method) for arms in ("abc", "cab")
    )
    assert np.mean(rule.recommend(new) == best) > 2 / 3  # one arm for all would get a third
    assert_allclose(
        turned.decision_function(new)[:, [1, 2, 0]], rule.decision_function(new), atol=1e-3
    )
