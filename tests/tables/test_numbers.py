import numpy as np
import pytest

from rwl_core.columns import cells
from rwl_core.errors import InputError
from rwl_core.tables import ReadOptions, read_file
from rwl_core.tables.numbers import respell


def read(values, other="a", delimiter=";", **options):
    lines = [f"x{delimiter}other", *(f'"{value}"{delimiter}"{other}"' for value in values)]
    return read_file("\n".join(lines).encode(), "trial.csv", ReadOptions(**options))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1,234,567", "2,000"], [1234567, 2000]),
        (["1\xa0234,5", "1'000"], [1234.5, 1000]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["−1,5", "1,5E+03", "１２"], [-1.5, 1500, 12]),
        (["1", "NA", ".", "N/A", " "], [1, np.nan, np.nan, np.nan, np.nan]),
    ],
)
def test_a_column_shows_its_own_decimal_mark(written, meant):
    np.testing.assert_array_equal(read(written).table.x, meant)


@pytest.mark.parametrize(("value", "delimiter"), [("1,234", ","), ("1,234", ";"), ("1.234", "\t")])
def test_an_ambiguous_number_asks_for_the_decimal_mark(value, delimiter):
    with pytest.raises(InputError, match=rf"'{value}' in column 'x' \(line 3\).*--decimal"):
        read(["7", value], delimiter=delimiter)
    for decimal in ".,":
        table = read(["7", value], delimiter=delimiter, decimal=decimal).table
        assert table.x[1] == (1.234 if decimal in value else 1234)


def test_other_columns_settle_an_ambiguous_number():
    assert read(["1,234"], other="0,5").table.x[0] == 1.234
    grouped = read(["1,234"], other="0.5")
    assert grouped.table.x[0] == 1234
    assert "thousands" in grouped.warnings[0]
    assert read(["1.234"], delimiter=",").table.x[0] == 1.234


def test_a_column_typed_with_both_marks():
    file = read(["1,5", "2.5"])
    assert file.table.x.tolist() == [1.5, 2.5]
    assert file.warnings
    with pytest.raises(InputError, match="--decimal"):
        read(["1,5", "2.5", "1,234"])


def test_numbers_beside_a_stray_stay_readable():
    column = read(["7,5", "<5", "1.200,5", "1.300", ""]).table.x
    values, text = cells.parse_numbers(column)
    np.testing.assert_array_equal(values, [7.5, np.nan, 1200.5, 1300, np.nan])
    assert column[text].tolist() == ["<5"]


@pytest.mark.parametrize(
    "written",
    [
        ["007", "12"],
        ["12345678901234567890", "12345678901234567891"],
        ["1,2", "1,2,5", "3"],
        ["31.01.2024", "01.02.2024"],
        ["10³", "5"],
    ],
)
def test_codes_lists_and_dates_stay_text(written):
    assert read(written).table.x.tolist() == written


def test_text_keeps_each_cell_as_written():
    written = ["1,50", "NA", "", "1.200,0"]
    file = read(written, other="007")
    assert file.text.to_dict("list") == {"x": written, "other": ["007"] * 4}
    assert file.text.index.equals(file.table.index)


@pytest.mark.parametrize(
    ("typed", "spelt"),
    [("0,95", "0.95"), (" −1,2", "-1.2"), ("0,125", "0.125"), ("1,234", "1,234")],
)
def test_a_typed_decimal_comma_is_read_unless_it_could_be_thousands(typed, spelt):
    assert respell(typed) == spelt
