import datetime
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from rwl_core.errors import InputError
from rwl_core.tables import ReadOptions, limits, list_sheets, read_file, read_path

# Made-up patients, written with xlwt: a cover sheet, then a title above the table.
XLS = Path(__file__).parent / "files" / "trial.xls"
ROWS = [
    ["A small trial"],
    [],
    ["id", "arm", "weight", "entered", "smoker"],
    ["007", "None", 70.5, datetime.date(2020, 1, 13), True],
    ["008", "new", 1.234, datetime.date(2020, 2, 3), False],
    ["009", "new", None, datetime.date(2020, 3, 4), False],
]


def workbook(edit=lambda sheet: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        edit(sheet)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_the_sheet_with_the_table_is_read(kind):
    if kind == "xls":
        file = read_path(XLS)
    else:
        file = read_file(workbook(About=[["Made-up patients"]], Trial=ROWS), "misnamed.csv")
    assert (file.sheets, file.sheet) == (("About", "Trial"), "Trial")
    assert file.table.fillna({"weight": -1}).to_dict("list") == {
        "id": ["007", "008", "009"],
        "arm": ["None", "new", "new"],
        "weight": [70.5, 1.234, -1],
        "entered": ["2020-01-13", "2020-02-03", "2020-03-04"],
        "smoker": ["TRUE", "FALSE", "FALSE"],
    }
    assert file.text.weight.tolist() == ["70.5", "1.234", ""]
    assert "--sheet" in file.warnings[0]


def test_choosing_a_sheet():
    content = workbook(First=ROWS, Second=[["age"], [41]], Blank=[])
    assert list_sheets(content) == ("First", "Second", "Blank")
    assert list_sheets(b"age\n41\n") == ()
    for sheet in ("second", 2, "2"):
        assert read_file(content, "a.xlsx", ReadOptions(sheet=sheet)).table.age.tolist() == [41]
    for sheet in ("Third", "Blank"):
        with pytest.raises(InputError, match="'First', 'Second' and 'Blank'"):
            read_file(content, "a.xlsx", ReadOptions(sheet=sheet))


def test_the_decimal_mark_applies_only_to_numbers_typed_as_text():
    content = workbook(Trial=[["x"], [1.234], ["2,5"], ["1.234"]])
    assert read_file(content, "a.xlsx").table.x.tolist() == [1.234, 2.5, 1234]


def test_an_identifier_padded_by_its_format():
    def pad(sheet):
        sheet["A2"].number_format = "000"

    assert read_file(workbook(pad, Trial=[["id"], [7]]), "a.xlsx").table.id.tolist() == ["007"]


def test_cells_that_only_seem_blank_are_pointed_out():
    rows = [["arm", "x"], ["old", 1], [None, 2], ["new", "=B2+B3"]]
    file = read_file(workbook(lambda sheet: sheet.merge_cells("A2:A3"), Trial=rows), "a.xlsx")
    assert "merged" in file.warnings[0]
    assert "never calculated" in file.warnings[1]


@pytest.mark.parametrize(
    ("part", "filler", "message"),
    [
        ("xl/styles.xml", b" ", "formatting"),
        ("xl/worksheets/sheet1.xml", b"<c/>", "columns"),
        ("xl/worksheets/sheet1.xml", b"<row></row>", "rows"),
    ],
)
def test_a_small_file_that_unpacks_to_too_much(part, filler, message):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.writestr(part, filler * (12_000_000 // len(filler)))
    with pytest.raises(InputError, match=f"over the limit .*{message}"):
        read_file(stream.getvalue(), "a.xlsx")


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="when unpacked"):
        read_file(workbook(Trial=ROWS), "a.xlsx")


def test_damaged_workbooks():
    for content in (workbook(Trial=ROWS), XLS.read_bytes()):
        with pytest.raises(InputError, match="damaged"):
            read_file(content[:700], "a.xlsx")


def test_the_librarys_own_warnings_stay_inside(recwarn):
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Trial=ROWS))) as old,
        zipfile.ZipFile(stream, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</worksheet>", extension))
    assert len(read_file(stream.getvalue(), "a.xlsx").table) == 3
    assert not recwarn.list
    with pytest.warns(UserWarning, match="Data Validation"):
        openpyxl.load_workbook(stream)
