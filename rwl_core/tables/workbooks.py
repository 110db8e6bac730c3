"""From an Excel workbook to the grid of one of its sheets."""

import datetime
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from rwl_core import wording
from rwl_core.cautions import Kind
from rwl_core.errors import InputError
from rwl_core.tables import archive, limits
from rwl_core.tables.grid import Remarks, spell

_ROWS_TO_JUDGE = 200
_CELLS_TO_JUDGE = 20_000
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_ZERO_PADDED = re.compile("00+")
_OTHER_SHEETS = Kind(
    "other-sheets",
    "Sheet '{sheet}' was read, and not {others}. For another one, set the sheet (--sheet).",
)


@dataclass(frozen=True)
class Sheet:
    name: str
    visible: bool
    rows: Callable[[], Iterable[list[str]]]


def open_sheets(content: bytes, kind: str, remarks: Remarks) -> list[Sheet]:
    if kind == "xls":
        import xlrd

        book = xlrd.open_workbook(
            file_contents=content, ragged_rows=True, formatting_info=True, logfile=io.StringIO()
        )
        return [
            Sheet(sheet.name, sheet.visibility == 0, partial(_xls_rows, sheet, book))
            for sheet in book.sheets()
        ]
    archive.inspect(content, remarks)
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=True, keep_links=False
    )
    return [
        Sheet(sheet.title, sheet.sheet_state == "visible", partial(_xlsx_rows, sheet))
        for sheet in book.worksheets
    ]


def choose_sheet(sheets: list[Sheet], wanted: str | int | None, remarks: Remarks) -> Sheet:
    """Return the sheet asked for, or else the first visible one that holds a table."""
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        shapes = [(sheet, _table_likeness(sheet)) for sheet in sheets]
        chosen = max(shapes, key=lambda pair: (pair[1] > 0, pair[0].visible, pair[1]))[0]
        if others := [sheet.name for sheet, shape in shapes if shape and sheet is not chosen]:
            remarks.cautions.append(_OTHER_SHEETS(sheet=chosen.name, others=wording.quoted(others)))
    else:
        known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        known |= {sheet.name.strip().casefold(): sheet for sheet in sheets}
        if (key := str(wanted).strip().casefold()) not in known:
            raise InputError(
                f"The workbook has no sheet '{wanted}'. Set the sheet (--sheet) to one of "
                f"{wording.quoted(names, 20)}."
            )
        chosen = known[key]
    remarks.notes.append(f"The file is an Excel workbook, and the sheet is '{chosen.name}'.")
    return chosen


def _table_likeness(sheet: Sheet) -> int:
    """Return 0 for an empty sheet, 1 for a list or a note, 2 for words only, and 3 for data."""
    rows, seen = [], 0
    for row in islice(sheet.rows(), _ROWS_TO_JUDGE):
        rows.append(list(filter(None, row)))
        if (seen := seen + len(rows[-1])) > _CELLS_TO_JUDGE:
            break
    wide = [row for row in rows if len(row) > 1]
    if len(wide) < 2:
        return int(any(rows))
    numbered = sum(
        any(cell.lstrip("\x01-").replace(".", "").isdigit() for cell in row) for row in wide
    )
    return 3 if 2 * numbered >= len(wide) else 2


def _xlsx_rows(sheet: Any) -> Iterator[list[str]]:
    # Some programs declare too small a range, which would cut the table short.
    sheet.reset_dimensions()
    visited = 0
    for cells in sheet.iter_rows():
        visited += len(cells)
        limits.check_cells(visited)
        yield _trim(["" if cell.value is None else _xlsx_cell(cell) for cell in cells])


def _xlsx_cell(cell: Any) -> str:
    text = spell(cell.value)
    # The sheet shows the identifier 7 as 007 under such a format.
    if text.isdigit() and _ZERO_PADDED.fullmatch(cell.number_format or ""):
        return text.zfill(len(cell.number_format))
    return text


def _xls_rows(sheet: Any, book: Any) -> Iterator[list[str]]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            shown_as = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            if _ELAPSED.search(shown_as):
                return datetime.timedelta(seconds=round(cell.value * 86_400, 3))
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for cells in sheet.get_rows():
        yield _trim([spell(value(cell)) for cell in cells])


def _trim(row: list[str]) -> list[str]:
    """Return the row without its trailing blanks, which formatting often adds far to the right."""
    while row and not row[-1]:
        row.pop()
    return row
