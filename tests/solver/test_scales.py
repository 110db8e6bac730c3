import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from rwl_core.solver import dc
from rwl_core.solver.scales import minimise_scales, profile, starting_scales
from rwl_core.solver.screen import marginal_evidence
from tests.oracles import printed

LAM1, LAM2 = 0.15, 0.1


def circle(n, p):
    rng = np.random.default_rng(0)
    x, arm = rng.uniform(-1, 1, (n, p)), rng.choice([-1.0, 1.0], n)
    residuals = 3 * arm * (0.7 - x[:, 0] ** 2 - x[:, 1] ** 2) + 0.3 * rng.standard_normal(n)
    return x, arm, residuals / (n * 0.5)


def joint(theta, x, arm, weights):
    """The paper's objective in (v, b, η) together, and its gradient."""
    v, b, eta = theta[: len(x)], theta[len(x)], theta[len(x) + 1 :]
    kernel = printed.gaussian(x, x, eta)
    u = arm * (kernel @ v + b)
    pull = arm * weights * (printed.phi_slope(u, 1) - printed.phi_slope(u, 0))
    by_kernel = np.outer(LAM2 / 2 * v + pull, v) * kernel
    by_eta = LAM1 - np.einsum("ik,ikj->j", by_kernel, (x[:, None] - x) ** 2)
    value = LAM1 * eta.sum() + LAM2 / 2 * v @ kernel @ v + weights @ printed.ramp(u)
    return value, np.r_[kernel @ (LAM2 * v + pull), pull.sum(), by_eta]


def test_the_gradient_matches_finite_differences():
    scales, problem = np.array([0.8, 0.5, 0.2, 0.1]), circle(60, 4)
    _, gradient, solution = profile(*problem, LAM1, LAM2, scales, None, dc.EXACT)

    def value(at):
        return profile(*problem, LAM1, LAM2, at, solution.point, dc.EXACT)[0]

    differences = [(value(scales + h) - value(scales - h)) / 2e-4 for h in 1e-4 * np.eye(4)]
    assert_allclose(gradient, differences, atol=1e-5)  # the step squared, times the curvature


def test_agrees_with_a_plain_joint_solver():
    x, arm, weights = circle(60, 4)
    start = starting_scales(x, arm * weights)
    found = minimise_scales(x, arm, weights, LAM1, LAM2, start, exact=True)
    plain = minimize(
        joint,
        np.r_[np.zeros(61), start],
        args=(x, arm, weights),
        jac=True,
        method="L-BFGS-B",
        bounds=[(None, None)] * 61 + [(0, None)] * 4,
        options={"ftol": 1e-13, "gtol": 1e-8, "maxiter": 3000},
    )
    theta = np.r_[found.points[-1].coef, found.points[-1].intercept, found.scales[-1]]
    assert found.converged
    assert len(found.objectives) > 2 and (np.diff(found.objectives) < 0).all()
    assert found.objectives[-1] == pytest.approx(joint(theta, x, arm, weights)[0], abs=1e-9)
    assert found.objectives[-1] <= plain.fun + 1e-6
    assert_allclose(found.scales[-1], plain.x[61:], atol=0.01)  # the joint solver is the slow one
    assert_array_equal(found.scales[-1] == 0, plain.x[61:] == 0)
    assert found.scales[-1][:2].all() and not found.scales[-1].all()


def test_the_screen_finds_a_circle_among_many_columns():
    x, arm, weights = circle(200, 30)
    assert set(np.argsort(-marginal_evidence(x, arm * weights))[:2]) == {0, 1}
