"""Titles, headers, units, footers and ragged rows."""

import pandas as pd
import pytest

from rwl_core.errors import InputError
from rwl_core.tables import ReadOptions, read_file

HEADER, BODY = "id,arm,age,cd4\n", "P1,old,41,300\nP2,new,52,410\nP3,old,38,290\n"


def read(text, **options):
    return read_file(text.encode(), "trial.csv", ReadOptions(**options))


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("My trial\n\n" + HEADER + BODY, "on line 3"),
        ("My trial,,,\nExported,2024-01-31,,\nRows,3,,\n" + HEADER + BODY, "on line 4"),
        ("Patient,Patient,Baseline,Baseline\n" + HEADER + BODY, "on line 2"),
        ("# made by A, B, and C\n" + HEADER + BODY, "on line 2"),
        (HEADER + ",,years,cells/µl\n" + BODY, "units"),
        (HEADER + "Patient,Group,Age at entry,CD4 count\n" + BODY, "Line 2"),
        (HEADER + BODY + "Total,,131,1000\n", "line 5"),
        (HEADER + BODY + ",,131,1000\n", "line 5"),
        (HEADER + BODY + "Mean,,43.7,333\nSD,,7.4,67\n", "lines 5 and 6"),
        (HEADER + BODY + "Source: the trial's own database\n", "line 5"),
        (HEADER + BODY.replace("\nP2", "\n,,,\nP2"), "line 3"),
        (HEADER + BODY.replace("P3", HEADER + "P3"), "line 4"),
        ((HEADER + BODY).replace(",", ",,"), "3 empty columns"),
    ],
)
def test_margins_are_skipped_and_reported(text, remark):
    file = read(text)
    assert file.table.to_csv(index=False, lineterminator="\n") == HEADER + BODY
    assert remark in " ".join(file.notes + file.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "surgery,age\nPartial,60\nTotal,70\n",
        "smoker,age,cd4\nY,60,300\nY,61,310\nN,70,\n",
        "arm,age,crp\nold,unknown,<5\nold,41,7\nnew,52,9\n",
        "id,age,cd4\nP1,41,300\nP2,52,410\nP3,,\n",
        "sex,stage\nmale,early\nfemale,late\n",
    ],
)
def test_unusual_patients_are_not_taken_for_margins(text):
    assert read(text).text.to_csv(index=False, lineterminator="\n") == text


def test_blank_repeated_and_non_latin_headers():
    file = read("age,age,,age (2), 年齢 \n1,2,3,4,5\n")
    assert list(file.table) == ["age", "age (3)", "column 3", "age (2)", "年齢"]
    assert file.table.iloc[0].tolist() == [1, 2, 3, 4, 5]
    assert "age (3)" in file.warnings[0]


@pytest.mark.parametrize("header", ['"","age","cd4"\n', '"age","cd4"\n'])
def test_row_names_from_r(header):
    table = read(header + '"1",41,300\n"2",52,410\n').table
    expected = pd.DataFrame({"row name": [1, 2], "age": [41, 52], "cd4": [300, 410]})
    pd.testing.assert_frame_equal(table, expected)


def test_unquoted_decimal_commas_are_not_taken_for_row_names():
    with pytest.raises(InputError, match="more cells on lines 2 and 3"):
        read("age,weight\n41,70,5\n52,81,2\n")


def test_ragged_rows():
    with pytest.raises(InputError, match="more cells on line 3"):
        read(HEADER + BODY.replace("new", "new, high"))
    short = read(HEADER + BODY.replace(",410", ""))
    assert short.table.cd4.isna().tolist() == [False, True, False]
    assert "line 3" in short.warnings[0]


def test_a_file_with_no_header_is_refused_unless_one_is_stated():
    with pytest.raises(InputError, match=r"Line 1 .* looks like a patient.*--header-row"):
        read(BODY)
    assert list(read(BODY, header_row=2).table) == ["P2", "new", "52", "410"]
    with pytest.raises(InputError, match="Line 9"):
        read(BODY, header_row=9)


@pytest.mark.parametrize(("text", "message"), [("", "empty"), (HEADER, "no rows")])
def test_a_file_with_no_patients(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_row_of_units_that_could_be_a_patient_draws_a_warning():
    assert not read(HEADER + ",,years,cells/µl\n" + BODY).warnings
    assert "If it is a patient" in read(HEADER + "P0,,(not done),(not done)\n" + BODY).warnings[0]


def test_a_row_of_dashes_for_units_is_no_patient():
    file = read_file(b"id,age,sex\n,-,\n1,50,F\n2,60,M\n", "a", independent=True)
    assert file.table.age.tolist() == [50, 60]
