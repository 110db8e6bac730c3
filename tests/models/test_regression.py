import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from rwl_core.models.regression import LOGISTIC, NORMAL, POISSON, regress
from tests import trials


def test_the_ridges_fit_is_exactly_leave_one_out():
    trial = trials.trial(n=30, contrast=lambda table: 0)
    x, y = trial.raw, trial.response.y
    weights = np.resize([0.5, 1.5], 30)
    model = regress(NORMAL, x, y, lambda _: np.ones(30), weights, shrink=True)
    z = x / x.std(axis=0)
    expected = [
        Ridge(model.ridge).fit(z[~out], y[~out], weights[~out]).predict(z[out])[0]
        for out in np.eye(30, dtype=bool)
    ]
    assert_allclose(model.linear, expected, atol=1e-8)


@pytest.mark.parametrize(
    ("kind", "family", "theirs"),
    [("binary", LOGISTIC, sm.families.Binomial()), ("count", POISSON, sm.families.Poisson())],
)
def test_a_glm_has_statsmodels_coefficients(kind, family, theirs):
    trial = trials.trial(kind)
    x, y, time, ones = trial.raw, trial.response.y, trial.response.time, np.ones(trial.n_used)
    glm = sm.GLM(y, sm.add_constant(x), theirs, offset=np.log(time)).fit(tol=1e-12)
    model = regress(family, x, y, lambda _: time, ones)
    assert_allclose([model.intercept, *model.coefficients], glm.params, atol=1e-7)
