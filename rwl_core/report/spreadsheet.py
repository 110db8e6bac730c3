"""Tables as CSV or as a workbook, in which no cell can run as a spreadsheet formula."""

import io
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"\s*[+-]?[\d.,' ]*(e[+-]?\d+)?\s*%?", re.IGNORECASE)


def _as_text(cell: object) -> object:
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def to_csv(table: pd.DataFrame, guarded: bool = True) -> str:
    """If `guarded`, text that a spreadsheet would run gets a leading apostrophe."""
    write = _as_text if guarded else lambda cell: cell
    header = [str(write(str(name))) for name in table]
    return str(
        table.astype(object).map(write).to_csv(index=False, header=header, lineterminator="\r\n")
    )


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
