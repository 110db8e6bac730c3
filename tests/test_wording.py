import pytest

from rwl_core import wording


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (-0.0, "0"),
        (0.012345, "0.0123"),
        (-1.5, "-1.50"),
        (1234567.8, "1,234,568"),
        (1.234e-20, "1.23e-20"),
        (float("inf"), "inf"),
    ],
)
def test_number(value, text):
    assert wording.number(value) == text


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ((403.21, 390.4, 416.02), ["403", "390", "416"]),
        ((1000.012, 1000.034), ["1,000.012", "1,000.034"]),
        ((1.0, -0.02, 2.0), ["1.00", "−0.02", "2.00"]),
        ((0.0, 0.0), ["0.0", "0.0"]),
        ((1e-20, 3e-20), ["1e-20", "3e-20"]),
    ],
)
def test_alike(values, texts):
    assert wording.alike(*values) == texts


def test_lists():
    assert [wording.listing(items) for items in ("", "a", "ab")] == ["", "a", "a and b"]
    assert wording.listing("abcde", 3) == "a, b, c and 2 more"
    assert wording.quoted([0, "b"]) == "'0' and 'b'"
    assert (wording.rows([4]), wording.rows([4, 9])) == ("row 4", "rows 4 and 9")
    assert (wording.counted(1, "event"), wording.counted(1200, "event")) == (
        "1 event",
        "1,200 events",
    )


def test_a_bare_code_is_called_an_arm():
    assert [wording.arm(label) for label in ("placebo", 1, "Y")] == ["placebo", "arm 1", "arm Y"]


def test_a_name_keeps_its_small_first_letter_and_reorders_nothing():
    assert [wording.sentence(name) for name in ("eGFR is", "age")] == ["eGFR is", "Age"]
    assert wording.inert("y\u202e 0.68 \u2067") == "y 0.68 "
    assert wording.inert("\u05d0 5 \u05d1: 1 to 2") == "\u05d0 5 \u05d1\u200e: 1 to 2"
