import numpy as np
import pandas as pd
import pytest

from rwl_core.errors import InputError
from rwl_core.trial import allocation
from rwl_core.trial.design import Design

ARMS, ARM = ("old", "new"), np.tile([0, 1, 1], 100)
DESIGN = Design.simple(ARM)
RECEIVED = np.where(ARM == 1, 2 / 3, 1 / 3)


def from_column(values):
    return allocation.from_column(pd.Series(values, name="p"), ARMS, DESIGN, other_arms=False)


def test_shares_a_ratio_and_a_column_agree():
    np.testing.assert_allclose(DESIGN.propensity, RECEIVED)
    for values, warnings in (
        allocation.from_ratio({"OLD": 1, "new": 2}, ARMS, DESIGN),
        from_column(RECEIVED),
    ):
        np.testing.assert_allclose(values, RECEIVED)
        assert not warnings


def test_a_reversed_ratio_is_pointed_out():
    assert "order" in str(allocation.from_ratio({"old": 2, "new": 1}, ARMS, DESIGN)[1][0])


def test_a_ratio_needs_every_arm():
    with pytest.raises(InputError, match="arm 'new'"):
        allocation.from_ratio({"old": 1}, ARMS, DESIGN)


def test_a_column_with_one_arms_probability_is_read_that_way():
    values, warnings = from_column(np.full(len(ARM), 2 / 3))
    np.testing.assert_allclose(values, RECEIVED)
    assert "arm 'new'" in str(warnings[0])


@pytest.mark.parametrize("bad", [0, 1, np.nan])
def test_impossible_propensities(bad):
    with pytest.raises(InputError, match=r"'p'.*row 5"):
        from_column(np.where(np.arange(len(ARM)) == 5, bad, RECEIVED))
