import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics.pairwise import polynomial_kernel

from rwl_core.solver.kernels import Gaussian, Polynomial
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
