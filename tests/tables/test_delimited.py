"""Delimited text: delimiters, line ends, quotation marks and encodings."""

import pandas as pd
import pytest

from rwl_core.errors import InputError
from rwl_core.tables import ReadOptions, read_file

CLEAN = "arm,age,weight\nold,41,70.5\nnew,52,81.25\nNone,38,\n"
EXPECTED = pd.DataFrame(
    {"arm": ["old", "new", "None"], "age": [41, 52, 38], "weight": [70.5, 81.25, None]}
)


def read(text, encoding="utf-8", **options):
    return read_file(text.encode(encoding), "trial.csv", ReadOptions(**options))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n")),
        CLEAN.rstrip(),
        CLEAN + ",,\n \n\x1a",
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("70.5", '"70,5"').replace("81.25", '"81,25"'),
        CLEAN.replace("old", " old\x00\x00"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Trial A, 2024\nSites 1, 2, 3\n" + CLEAN.replace(",", ";").replace(".", ","),
        '"arm" "age" "weight"\n"old" 41 70.5\n"new" 52 81.25\n"None" 38 NA\n',
    ],
)
def test_ordinary_forms_give_the_clean_table(text):
    pd.testing.assert_frame_equal(read(text).table, EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_option(encoding):
    file = read(CLEAN.replace("age", "возраст"), encoding)
    pd.testing.assert_frame_equal(file.table, EXPECTED.rename(columns={"age": "возраст"}))
    assert not file.warnings


def test_a_western_code_page_is_read_and_shown_for_checking():
    file = read("Größe;Dosis µg\n170;5\n", "cp1252")
    assert list(file.table) == ["Größe", "Dosis µg"]
    assert "Größe" in file.warnings[0] and "--encoding" in file.warnings[0]


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Плацебо", "cp1251"),
        ("Ж", "cp1251"),
        ("安慰剂", "gbk"),
        ("男", "gbk"),
        ("Białystok", "cp1250"),
    ],
)
def test_an_unsettled_code_page_asks_for_the_option(word, encoding):
    content = f"arm,age\n{word},41\n".encode(encoding)
    with pytest.raises(InputError, match=f"Line 2 .*'{word}'.*--encoding"):
        read_file(content, "trial.csv")
    assert read_file(content, "trial.csv", ReadOptions(encoding=encoding)).table.arm[0] == word


def test_a_western_byte_in_utf8_is_repaired_with_a_warning():
    file = read_file("name,age\nZoë Müller,1\n".encode() + b"Ren\xe9,2\n", "trial.csv")
    assert file.table.name.tolist() == ["Zoë Müller", "René"]
    assert "line 3" in file.warnings[0]


def test_a_wrong_encoding_names_the_line():
    with pytest.raises(InputError, match="Line 2 is not valid utf-8"):
        read_file(b"a\n\xe9\n", "trial.csv", ReadOptions(encoding="utf-8"))


def test_commas_in_names_do_not_hide_the_semicolon():
    table = read("weight, kg;height, m\n70,5;1,8\n81,2;1,7\n").table
    assert table.to_dict("list") == {"weight, kg": [70.5, 81.2], "height, m": [1.8, 1.7]}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x\n41\n", [41]),
        ("x\n70,5\n81,2\n", [70.5, 81.2]),
        ("x\nstage 1\nstage 2\n", ["stage 1", "stage 2"]),
        ('x\n"a, b"\nc\n', ["a, b", "c"]),
    ],
)
def test_a_single_column(text, values):
    assert read(text).table.to_dict("list") == {"x": values}


def test_a_stated_delimiter():
    assert read("a:b\n1:2\n", delimiter=":").table.to_dict("list") == {"a": [1], "b": [2]}


def test_quoted_cells_keep_delimiters_and_line_breaks():
    table = read('note,age\n"said ""no"",\nthen left",41\nfine,52\n').table
    assert table.note.tolist() == ['said "no",\nthen left', "fine"]


def test_an_unclosed_quotation_mark_never_swallows_patients():
    with pytest.raises(InputError, match=r"Line 3.*quotation mark"):
        read(CLEAN.replace("new", '"new'))
    paired = read('arm,age,note\nold,41,"\nnew,52,x\nold,38,"\nnew,60,y\n')
    assert "line 2" in paired.warnings[0]
