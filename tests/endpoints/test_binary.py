import numpy as np
import pytest

import rwl_core as rwl
from tests import trials


def build(low, high, better):
    frame = trials.table("binary")
    return trials.build(frame.assign(y=np.where(frame["y"], high, low)), "binary", better=better)


@pytest.mark.parametrize(
    ("low", "high"), [(0, 1), (2, 10), ("no", "yes"), ("0_no", "1_yes"), ("0 = alive", "1 = dead")]
)
def test_higher_means_the_plainly_higher_value(low, high):
    event = "y" if high == "yes" else f"y = {high}"
    assert build(low, high, "higher").endpoint.words.goal == f"more patients with {event}"


@pytest.mark.parametrize(
    ("low", "high"), [("5-9", "10+"), ("6 months", "12 months"), ("50%", "100%"), ("mild", "bad")]
)
def test_other_values_must_be_named(low, high):
    with pytest.raises(rwl.InputError, match="Say which value"):
        build(low, high, "higher")
    assert build(low, high, high).endpoint.words.goal in (
        f"more patients with y = {high}",
        f"fewer patients with y = {low}",
    )


def test_a_measurement_with_its_unit_written_in_is_not_taken_for_yes_or_no():
    frame = trials.table()
    with pytest.raises(rwl.InputError, match="should hold numbers"):
        trials.build(frame.assign(y=frame.y.map("{:.1f}%".format)), outcome_type=None)
