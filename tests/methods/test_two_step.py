import numpy as np
import statsmodels.api as sm
from numpy.testing import assert_allclose

from tests import trials


def setting(kind):
    frame = trials.table(kind).assign(
        age=lambda frame: (frame["age"] - 50) / 20, marker=lambda frame: frame["marker"] / 2 - 1
    )
    x, arm = frame[trials.NUMBERS].to_numpy(), np.where(frame[["arm"]] == "new", 1.0, -1.0)
    return frame, np.hstack([np.ones_like(arm), arm, x, arm * x])


def contrast(design, beta):
    return 2 * (beta[1] + design[:, 2:5] @ beta[5:])


def penalties(design, lam):
    return np.r_[0, 0, lam * design[:, 2:].std(axis=0)]


def check(frame, kind, method, params, expected, beta):
    rule = trials.fit(trials.build(frame, kind), method, params=params, scale=False)
    # statsmodels' coordinate descent is the less exact of the two.
    assert_allclose(rule.decision_function(frame), expected, atol=1e-4)
    assert rule.selected == [name for name, b in zip(trials.NUMBERS, beta[5:], strict=True) if b]
    return rule


def test_l1_pls_matches_statsmodels():
    frame, design = setting("continuous")
    model = sm.OLS(frame["y"].to_numpy(), design)
    beta = model.fit_regularized(alpha=penalties(design, 0.06), cnvrg_tol=1e-10).params
    rule = check(frame, "continuous", "l1-pls", {"lam": 0.06}, contrast(design, beta), beta)
    assert len(rule.selected) < 3


def poisson(frame, design):
    offset = np.log(frame["years"].to_numpy())
    return sm.GLM(frame["y"].to_numpy(), design, sm.families.Poisson(), offset=offset)


def test_poisson_regression_matches_statsmodels_and_favours_fewer_events():
    frame, design = setting("count")
    beta = poisson(frame, design).fit().params
    check(frame, "count", "poisson", {}, -contrast(design, beta), beta)


def test_l1_poisson_matches_statsmodels():
    frame, design = setting("count")
    beta = poisson(frame, design).fit_regularized(alpha=penalties(design, 0.2), maxiter=200).params
    rule = check(frame, "count", "l1-poisson", {"lam": 0.2}, -contrast(design, beta), beta)
    assert len(rule.selected) < 3
