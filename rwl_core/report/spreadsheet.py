"""Tables as CSV in which no cell can run as a spreadsheet formula."""

import re

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"\s*[+-]?[\d.,' ]*(e[+-]?\d+)?\s*%?", re.IGNORECASE)


def _as_text(cell: object) -> object:
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def to_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run gets a leading apostrophe; numbers stay as they are."""
    safe = table.astype(object).map(_as_text)
    text: str = safe.to_csv(
        index=False, header=[str(_as_text(str(name))) for name in table], lineterminator="\r\n"
    )
    return text
