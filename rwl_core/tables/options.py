"""What the user can state about a file, where the file itself does not settle it."""

from dataclasses import dataclass
from numbers import Integral

from rwl_core.errors import InputError
from rwl_core.options import TEXT, WHOLE, option

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """The options of reading a file. None leaves a choice to the evidence in the file."""

    sheet: str | int | None = option(None, TEXT, "A workbook's sheet, by name or by number from 1.")
    encoding: str | None = option(None, TEXT, "A text encoding, such as 'utf-8' or 'cp1251'.")
    delimiter: str | None = option(
        None, TEXT, "One character, or 'comma', 'semicolon', 'tab', 'bar' or 'space'."
    )
    decimal: str | None = option(None, TEXT, "The decimal mark: '.' or ','.")
    header_row: int | None = option(
        None, WHOLE, "The line or row with the column names, from 1; or 0 if the file has none."
    )

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not '{self.decimal}'.")
        row = self.header_row
        if row is not None and (not isinstance(row, Integral) or row < 0):
            raise InputError(
                f"The header row must be a line number from 1, or 0 for none, not '{row}'."
            )
        mark = self.separator
        if mark is not None and (len(mark) != 1 or mark in '"\r\n' or mark.isalnum()):
            raise InputError(
                f"The delimiter must be one mark such as ';', or one of {', '.join(DELIMITERS)}; "
                f"'{self.delimiter}' is neither."
            )
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"There is no encoding '{self.encoding}'. Usual ones are utf-8, utf-16, "
                    "cp1252 (Western), cp1250 (Central European) and cp1251 (Cyrillic)."
                ) from None

    @property
    def separator(self) -> str | None:
        """The delimiter as a character."""
        if self.delimiter is None:
            return None
        given = str(self.delimiter)
        return {**DELIMITERS, "\\t": "\t", "pipe": "|"}.get(given.lower(), given)
