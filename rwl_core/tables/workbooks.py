"""From an Excel workbook to the grid of one of its sheets."""

import datetime
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, repeat
from typing import Any

from rwl_core.tables import archive, limits, packing
from rwl_core.tables.grid import UNCALCULATED, Remarks, spell

_ROWS_TO_JUDGE = 200
_CELLS_TO_JUDGE = 20_000
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_ZERO_PADDED = re.compile("00+")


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
    pending, content = archive.inspect(content, remarks), archive.as_transitional(content)
    import openpyxl

    def worksheets(results: bool) -> list[Any]:
        options = {"read_only": True, "data_only": results, "keep_links": False}
        return list(openpyxl.load_workbook(io.BytesIO(content), **options).worksheets)

    sheets = worksheets(True)
    return [
        Sheet(own.title, own.sheet_state == "visible", partial(_xlsx_rows, own, formulas, pending))
        for own, formulas in zip(sheets, worksheets(False) if pending else sheets, strict=True)
    ]


def choose_sheet(sheets: list[Sheet], wanted: str | int | None, remarks: Remarks) -> Sheet:
    """Return the sheet asked for, or else the first visible one that holds a table."""
    tables = []
    if wanted is None:
        shapes = [(sheet, _table_likeness(sheet)) for sheet in sheets]
        best = max(shapes, key=lambda pair: (pair[1] > 0, pair[0].visible, pair[1]))[0]
        tables = [
            best.name,
            *(sheet.name for sheet, shape in shapes if shape and sheet is not best),
        ]
    name = packing.choose([sheet.name for sheet in sheets], wanted, tables, remarks)
    remarks.notes.append(f"The file is an Excel workbook, and the sheet is '{name}'.")
    return next(sheet for sheet in sheets if sheet.name == name)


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


def _xlsx_rows(sheet: Any, formulas: Any, pending: set[object]) -> Iterator[list[str]]:
    """Yield each row's cells. Any of the `formulas` whose result is `pending` is marked."""
    # Some programs declare too small a range, which would cut the table short.
    sheet.reset_dimensions()
    formulas.reset_dimensions()
    visited, written = 0, formulas.iter_rows() if pending else repeat(())
    for cells, own in zip(sheet.iter_rows(), written, strict=False):
        visited += len(cells)
        limits.check_cells(visited)
        row = ["" if cell.value is None else _xlsx_cell(cell) for cell in cells]
        for at, (cell, source) in enumerate(zip(cells, own, strict=False)):
            if source.data_type == "f" and cell.value in pending and cell.data_type == "n":
                row[at] = UNCALCULATED
        yield _trim(row)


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
