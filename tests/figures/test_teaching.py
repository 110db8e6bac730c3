import numpy as np
import pytest

from rwl_core.figures.teaching import decomposition_chart, losses_at


@pytest.mark.parametrize("margin", [-2.0, -0.5, 0.5])
def test_the_convex_stand_in_touches_the_loss_and_lies_above_it(margin):
    _, convex, ramp, stand_in, tangent = decomposition_chart(margin).data
    assert np.interp(margin, ramp.x, convex.y - tangent.y) == pytest.approx(0, abs=1e-9)
    gap = stand_in.y - ramp.y
    assert gap.min() > -1e-12 and np.diff(stand_in.y, 2).min() > -1e-12
    assert np.interp(margin, ramp.x, gap) == pytest.approx(0, abs=1e-9)


def test_the_three_losses_by_hand():
    assert losses_at(-2.0) == {"Hinge": 3, "Ramp": 2, "Smoothed ramp": 2}
    assert losses_at(0.5) == {"Hinge": 0.5, "Ramp": 0.5, "Smoothed ramp": 0.25}
