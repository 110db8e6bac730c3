import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import skew
from sklearn.metrics.pairwise import polynomial_kernel

from rwl_core.solver.kernels import Gaussian, Polynomial, Warp
from tests.oracles import printed

X, Z = np.random.default_rng(0).uniform(-1, 1, (2, 40, 3))
SCALES = np.array([1.5, 0.0, 0.3])


@pytest.mark.parametrize("offset", [0, 1e6])
def test_gaussian_is_its_formula_even_far_from_zero(offset):
    found = Gaussian(SCALES)(X + offset, Z + offset)
    assert_allclose(found, printed.gaussian(X, Z, SCALES), atol=1e-9)  # 1e6 leaves ten digits


@pytest.mark.parametrize("degree", [1, 2, 5])
def test_polynomial_is_its_formula(degree):
    assert_allclose(Polynomial(degree)(X, Z), polynomial_kernel(X, Z, degree, gamma=1, coef0=1))


def test_the_warp_evens_out_a_skewed_column_and_leaves_the_others():
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.lognormal(size=300), rng.random(300), rng.random(300) < 0.05])
    warped = Warp.learn(x)(x)
    assert abs(skew(warped[:, 0])) < 0.5 < 2 < skew(x[:, 0])
    assert (np.diff(warped[np.argsort(x[:, 0]), 0]) > 0).all()
    assert_allclose(warped[:, 1:], x[:, 1:])
