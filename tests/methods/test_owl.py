import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from tests import trials
from tests.oracles import printed


def hinge(features, arm, weights, lam):
    """Minimise Σ weight·slack + λ‖w‖², with slack ≥ 0 and slack ≥ 1 − a·f, as a primal program."""
    n, p = features.shape
    margins = np.column_stack([arm[:, None] * features, arm, np.eye(n)])
    found = minimize(
        lambda z: weights @ z[p + 1 :] + lam * z[:p] @ z[:p],
        np.r_[np.zeros(p + 1), np.ones(n)],
        jac=lambda z: np.r_[2 * lam * z[:p], 0, weights],
        method="SLSQP",
        bounds=[(None, None)] * (p + 1) + [(0, None)] * n,
        constraints={"type": "ineq", "fun": lambda z: margins @ z - 1, "jac": lambda z: margins},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return features @ found.x[:p] + found.x[p]


@pytest.mark.parametrize(("better", "shift"), [("higher", 0), ("lower", 2)])
@pytest.mark.parametrize("method", ["owl-linear", "owl-gaussian"])
def test_agrees_with_a_plain_hinge_solver(method, better, shift):
    frame = trials.table(n=40).assign(age=lambda frame: (frame["age"] - 50) / 20)
    trial = trials.build(frame, better=better, propensity={"old": 0.4, "new": 0.6})
    params = {**trials.PARAMS[method], "shift": shift}
    features = trial.raw
    if "sigma" in params:
        values, vectors = np.linalg.eigh(printed.gaussian(features, features, params["sigma"] ** 2))
        features = vectors * np.sqrt(np.maximum(values, 0))
    reward = trial.response.y * (1 if better == "higher" else -1)
    weights = (reward - reward.min() + shift) / (40 * trial.propensity)
    rule = trials.fit(trial, method, params=params, scale=False)
    expected = hinge(features, 2.0 * trial.arm - 1, weights, params["lam"])
    assert np.ptp(expected) > 0.5
    assert_allclose(rule.decision_function(frame), expected, atol=1e-3)  # libsvm stops at 1e-5


def test_with_next_to_no_penalty_it_stops_and_says_so():
    rule = trials.fit(trials.trial("count", 20), "owl-linear", params={"lam": 1e-12})
    assert not rule.converged
