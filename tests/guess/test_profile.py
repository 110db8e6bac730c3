import numpy as np
import pandas as pd
import pytest

from rwl_core.guess.profile import ColumnProfile, profile_columns

AGES = [*range(30, 80)] * 2


def profile(values, name="x"):
    return profile_columns(pd.DataFrame({name: values}))[0]


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("age", AGES, "number"),
        ("x", ["01", "02", "03"] * 9, "number"),
        ("x", ["None", "low"], "category"),
        ("x", [True, False], "category"),
        ("x", range(100), "identifier"),
        ("patient_id", [5, 5, 80, 80, 900], "identifier"),
        ("x", [f"{7 * number:04}" for number in range(50)], "identifier"),
        ("x", [f"P-{number}" for number in range(50)], "identifier"),
        ("x", ["31.01.2024", "01.02.2024"], "date"),
        ("visit_date", [45000, 45100], "date"),
        ("x", [f"seen on ward {number}" for number in range(50)], "text"),
        ("x", ["No", "no ", None], "constant"),
        ("x", ["NA", "."], "empty"),
    ],
)
def test_kinds(name, values, kind):
    assert profile(values, name).kind == kind


def test_numbers_with_stray_text():
    found = profile(["7", "7", "9", "<5", "ND", None])
    assert found == ColumnProfile("x", "mixed", 1, 4, ("7", "9", "<5", "ND"), ("ND",), ("<5", "ND"))


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*AGES, 99, 99, 99], (99,)),
        ([*AGES, -9, -1, 998, 999], (-9, -1, 998, 999)),
        ([1, 2, 1, 2, 9], (9,)),
        ([*np.linspace(-5, 5, 30), -999], (-999,)),
        ([*range(20, 100)], ()),
        ([*AGES, 85, 91, 99], ()),
        ([-1, 1], ()),
        ([-1, 0, 1], ()),
        ([*range(10)], ()),
        ([*range(-9, 5)], ()),
    ],
)
def test_missing_codes_must_stand_apart(values, codes):
    assert profile(values).missing_codes == codes
