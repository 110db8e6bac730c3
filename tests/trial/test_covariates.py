import numpy as np
import pandas as pd
import pytest

from rwl_core.errors import InputError
from rwl_core.trial.covariates import learn_covariate


def learn(values, as_category=False, codes=(), name="x"):
    return learn_covariate(pd.Series(values, name=name), as_category, codes)


def test_a_number_has_its_range_without_missing_codes():
    covariate, values = learn([41, 99, 38, 52], codes=[99])
    assert (covariate.low, covariate.high, covariate.is_category) == (38, 52, False)
    np.testing.assert_array_equal(values, [41, np.nan, 38, 52])


def test_new_patients_match_levels_whatever_their_case():
    covariate, _ = learn(["No ", "no", "None", "Yes", "007"], as_category=True)
    values, unusable = covariate.parse(pd.Series([" NO", "none", 7, "maybe", None]))
    assert [covariate.label(value) for value in values] == ["No", "None", "007", None, None]
    assert unusable.tolist() == [False, False, False, True, False]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["7", "9", "<5", "12"], "'<5'"),
        (["2020-01-13", "2020-02-03"] * 20, "dates"),
        (["13/01/2020", "3 Feb 2020", "04MAR2020"] * 20, "dates"),
        (pd.to_datetime(["2020-01-13"]), "dates"),
        ([f"note {number}" for number in range(40)], "free text"),
        ([1.0, np.inf], "infinite"),
    ],
)
def test_what_never_becomes_a_category_unasked(values, message):
    with pytest.raises(InputError, match=message):
        learn(values)


def test_dates_in_another_language_are_known_by_the_name():
    with pytest.raises(InputError, match="dates"):
        learn(["sty-91", "lut-91", "kwi-91", "maj-91"] * 9, name="visit_date")


def test_numbers_marked_as_a_category():
    assert learn([3, 1, 2], as_category=True)[0].levels == (1, 2, 3)
