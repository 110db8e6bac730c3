import numpy as np
import pytest
from numpy.testing import assert_allclose

from rwl_core.solver import loss
from tests.oracles import printed

U = np.linspace(-3, 3, 121)


def test_the_losses_are_the_papers():
    assert_allclose(loss.smoothed_ramp(U), printed.ramp(U), atol=1e-14)
    for s in (0, 1):
        assert_allclose(loss.convex_part(U, s), printed.phi(U, s), atol=1e-14)


@pytest.mark.parametrize(
    ("function", "slope"),
    [(loss.smoothed_ramp, loss.smoothed_ramp_slope), (loss.convex_part, loss.convex_part_slope)],
)
def test_slopes_match_finite_differences(function, slope):
    step = 1e-6  # where two parabolas join, the difference is off by about this
    assert_allclose(slope(U), (function(U + step) - function(U - step)) / (2 * step), atol=2 * step)
