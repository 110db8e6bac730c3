import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rwl_core.solver import dc
from rwl_core.solver.spaces import FeatureSpace, KernelSpace
from tests.oracles import printed

pytestmark = pytest.mark.filterwarnings("error")

# The oracle's L-BFGS stops near 1e-8 in the gradient, and the objective is flat at its minimum.
OBJECTIVE, SCORE = 1e-6, 2e-3


def problem(n=50, p=4, seed=0):
    rng = np.random.default_rng(seed)
    x, arm = rng.uniform(-1, 1, (n, p)), rng.choice([-1.0, 1.0], n)
    residuals = arm * (2 * x[:, 0] - x[:, 1] + 0.2) + 0.7 * rng.standard_normal(n)
    return x, arm, residuals / (n * 0.5)


def space_for(x, kernel):
    design = printed.gaussian(x, x, 0.6) if kernel else x
    return design, (KernelSpace if kernel else FeatureSpace)(design)


def scores(design, point):
    return design @ point.coef + point.intercept


def assert_matches_printed(x, arm, weights, lam, kernel, l1=0.0):
    design, space = space_for(x, kernel)
    (found,) = dc.minimise(space, arm, weights, [lam], [l1])
    objective, expected, coef = printed.dc(design, arm, weights, lam, kernel=kernel, l1=l1)
    assert found.converged
    assert found.objectives[-1] == pytest.approx(objective, abs=OBJECTIVE)
    assert_allclose(scores(design, found.point), expected, atol=SCORE)
    return found.point.coef, coef


@pytest.mark.parametrize("kernel", [False, True])
@pytest.mark.parametrize("lam", [0.5, 0.1])
def test_agrees_with_the_printed_algorithm(kernel, lam):
    assert_matches_printed(*problem(), lam, kernel)


@pytest.mark.parametrize(("l1", "lam"), [(0.2, 0.1), (0.1, 0.3), (0.3, 0.0)])
def test_the_elastic_net_has_the_printed_algorithms_exact_zeros(l1, lam):
    found, expected = assert_matches_printed(*problem(80, 10), lam, False, l1)
    assert 0 < np.count_nonzero(expected) < 10
    assert_array_equal(found == 0, expected == 0)


@pytest.mark.parametrize(("kernel", "l1"), [(False, 0.0), (False, 0.05), (True, 0.0)])
@pytest.mark.parametrize("lam", [0.1, 1e-3])
def test_the_objective_never_rises_and_is_that_of_each_steps_function(kernel, l1, lam):
    x, arm, weights = problem(120)
    design, space = space_for(x, kernel)
    (found,) = dc.minimise(space, arm, weights, [lam], [l1], keep_path=True)
    recomputed = [
        lam / 2 * at.coef @ (design @ at.coef if kernel else at.coef)
        + l1 * np.abs(at.coef).sum()
        + weights @ printed.ramp(arm * scores(design, at))
        for at in found.path
    ]
    assert len(recomputed) > 2
    assert (np.diff(found.objectives) <= 0).all()
    assert_allclose(found.objectives, recomputed, rtol=0, atol=1e-9)
    assert_array_equal(found.path[-1].coef, found.point.coef)


@pytest.mark.parametrize("kernel", [False, True])
@pytest.mark.parametrize("lam", [1.0, 1e-2, 1e-4])
def test_the_solution_is_stationary(kernel, lam):
    x, arm, weights = problem(150, seed=1)
    design, space = space_for(x, kernel)
    (found,) = dc.minimise(space, arm, weights, [lam])
    u = arm * scores(design, found.point)
    pull = arm * weights * (printed.phi_slope(u, 1) - printed.phi_slope(u, 0))
    slope = design.T @ pull + lam * (design @ found.point.coef if kernel else found.point.coef)
    assert np.abs([*slope, pull.sum()]).max() < 1e-6  # ten times the solver's last move


@pytest.mark.parametrize("kernel", [False, True])
def test_penalties_solved_together_give_what_each_gives_alone(kernel):
    x, arm, weights = problem()
    lams = [1.0, 0.1, 0.01]
    design, space = space_for(x, kernel)
    for lam, found in zip(lams, dc.minimise(space, arm, weights, lams), strict=True):
        (alone,) = dc.minimise(space_for(x, kernel)[1], arm, weights, [lam])
        assert_allclose(scores(design, found.point), scores(design, alone.point), atol=1e-5)


@pytest.mark.parametrize("kernel", [False, True])
class TestAwkwardProblems:
    def test_all_residuals_zero(self, kernel):
        x, arm, weights = problem()
        design, space = space_for(x, kernel)
        (found,) = dc.minimise(space, arm, 0 * weights, [0.1])
        assert found.converged
        assert not scores(design, found.point).any()

    def test_some_residuals_zero(self, kernel):
        x, arm, weights = problem()
        weights[::3] = 0
        assert_matches_printed(x, arm, weights, 0.2, kernel)

    def test_repeated_rows(self, kernel):
        x, arm, weights = problem()
        assert_matches_printed(np.sign(x), arm, weights, 0.3, kernel)

    def test_more_columns_than_patients(self, kernel):
        x, arm, weights = problem(20, 60)
        assert_matches_printed(x / 3, arm, weights, 0.3, kernel)

    @pytest.mark.parametrize("start", [None, 5.0])
    def test_no_patient_on_the_curved_part_of_the_loss(self, kernel, start):
        """Everyone favours one arm, so the minimum is h = 0 with b ≥ 1, at no loss."""
        x, arm, weights = problem()
        weights = arm * np.abs(weights)
        design, space = space_for(x, kernel)
        at = start and dc.Point(np.full(space.dimension, 0.01), start)
        (found,) = dc.minimise(space, arm, weights, [0.1], start=at)
        assert found.converged
        assert found.objectives[-1] == pytest.approx(2 * weights[weights < 0].sum(), abs=1e-9)
        assert scores(design, found.point).min() > 1 - 1e-6


def test_a_singular_kernel_cannot_take_the_objective_below_its_least_value():
    """When every scale is 0 the kernel is all ones, and the start is some other kernel's."""
    for seed in range(40):
        x, arm, weights = problem(seed=seed)
        (start,) = dc.minimise(space_for(x, True)[1], arm, weights, [0.05])
        ones = KernelSpace(np.ones((50, 50)))
        (found,) = dc.minimise(ones, arm, weights, [0.05], start=start.point)
        assert found.objectives[-1] >= 2 * weights[weights < 0].sum()
