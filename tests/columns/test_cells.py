import numpy as np
import pandas as pd
import pytest

from rwl_core.columns import cells
from rwl_core.errors import InputError


@pytest.mark.parametrize("same", [("No ", "no", "ＮＯ"), (1, 1.0, "1", "1.0"), ("é", "e\u0301")])
def test_spellings_of_one_level(same):
    (key,) = set(map(cells.level_key, same))
    assert key is not None


@pytest.mark.parametrize("pair", [("007", 7), ("10³", 103), ("None", None)])
def test_different_levels(pair):
    assert cells.level_key(pair[0]) != cells.level_key(pair[1])


def test_levels_take_the_commonest_spelling_and_sort_numbers_first():
    levels = cells.read_levels(pd.Series(["no ", "No", "No", "10", "9", "N/A", 99, None]), [99])
    assert levels.labels == ("9", "10", "No")
    assert levels.codes.tolist() == [2, 2, 2, 1, 0, -1, -1, -1]


def test_numbers_apart_from_text_and_missing_codes():
    column = pd.Series(["1.5", "<5", ".", "99"], index=[1, 2, 3, 4], name="crp")
    values, text = cells.parse_numbers(column, [99])
    np.testing.assert_array_equal(values, [1.5, np.nan, np.nan, np.nan])
    assert text.tolist() == [False, True, False, False]
    with pytest.raises(InputError, match=r"'crp'.*'<5' in row 2"):
        cells.read_numbers(column)
