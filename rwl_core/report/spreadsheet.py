"""Tables as CSV or as a workbook, in which no cell can run as a spreadsheet formula."""

import io
import re
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_SIGNED_NUMBER = re.compile(r"\s*[+-]?[\d.,' ]*(e[+-]?\d+)?\s*%?", re.IGNORECASE)


def _field(cell: object, guarded: bool) -> str:
    text = str(cell)
    formula = guarded and isinstance(cell, str) and _FORMULA.match(text)
    text = f"'{text}" if formula and not _SIGNED_NUMBER.fullmatch(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _fields(column: pd.Series, guarded: bool) -> list[str]:
    """Return a column's cells as CSV. Each distinct one is written once, which is much faster."""
    if column.dtype.kind == "M":
        column = column.astype(str).mask(column.isna())
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        # True and 1 would count as one value, and a list cannot be counted at all.
        codes, distinct = np.where(column.isna(), -1, np.arange(len(column))), column
    else:
        codes, distinct = pd.factorize(column)
    write = str if column.dtype.kind in "biuf" else partial(_field, guarded=guarded)
    written: list[str] = np.array([*map(write, distinct.tolist()), ""], object)[codes].tolist()
    return written


def to_csv(table: pd.DataFrame, guarded: bool = True) -> str:
    """If `guarded`, text that a spreadsheet would run gets a leading apostrophe."""
    columns = [[_field(str(name), guarded), *_fields(own, guarded)] for name, own in table.items()]
    # A lone empty cell is quoted, or its row would be read as a blank line.
    lines = [line or '""' for line in map(",".join, zip(*columns, strict=True))]
    return "\r\n".join([*lines, ""])


def to_workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Return an Excel file with a sheet for each table. Text is always stored as text."""
    from openpyxl import Workbook  # slow to import
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Font

    def stored(value: object) -> object:
        if isinstance(value, int | float | np.number | np.bool_) and not np.isinf(value):
            return None if np.isnan(value) else np.array(value).item()
        absent = value is None or value is pd.NA
        return None if absent else ILLEGAL_CHARACTERS_RE.sub("", str(value))

    book, bold, wrapped = Workbook(), Font(bold=True), Alignment(vertical="top", wrap_text=True)
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in (table.columns, *table.itertuples(index=False)):
            sheet.append(list(map(stored, row)))
        for column in sheet.columns:
            texts = [cell for cell in column if isinstance(cell.value, str)]
            for cell in texts:
                cell.data_type, cell.quotePrefix, cell.alignment = "s", True, wrapped
            column[0].font = bold
            longest = max((len(cell.value) for cell in texts), default=0)
            sheet.column_dimensions[column[0].column_letter].width = min(max(longest + 2, 12), 50)
        sheet.freeze_panes = "A2"
    book.save(file := io.BytesIO())
    return file.getvalue()
