"""Tables as CSV in which no cell can run as a spreadsheet formula."""

import re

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
