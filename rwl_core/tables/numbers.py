"""From columns of text to columns of numbers, with the decimal mark settled by evidence."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints, Mask
from rwl_core.cautions import Kind
from rwl_core.columns import cells
from rwl_core.errors import InputError
from rwl_core.tables.grid import STORED, Remarks


def _pattern(decimal: str, thousands: str) -> str:
    grouped = "[1-9][0-9]{0,2}(?:[" + thousands + " '’][0-9]{3})+"
    body = f"(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return f"[+-]?(?:{body}(?:[eE][+-]?[0-9]+)?|[iI]nf(?:inity)?|INF)"


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
_NUMERIC = re.compile(f"{STORED}.*|{_WITH_POINT}|{_WITH_COMMA}")
# Zero-padded, or too long for a float to keep every digit.
_CODE = "0[0-9]+|[0-9]{16,}"
_LIST = "[0-9]+(?:,[0-9]+){2,}"
_MARK_NAMES = {".": "point", ",": "comma"}
_BOTH_MARKS = Kind(
    "both-marks",
    "Decimal points were read in {points}, and decimal commas in {commas}. Check that all of these "
    "are numbers.",
)
_THOUSANDS = Kind(
    "thousands",
    "{cell} was read as thousands, since other numbers show that the decimal mark is a {mark}. If "
    "not, set the decimal mark (--decimal).",
)


def looks_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cells.plain_text(cell)) is not None


def respell(typed: str) -> str:
    """A typed number with its decimal comma as a point. One such as 1,234 stays, to be refused."""
    text = cells.plain_text(typed)
    decimal_comma = re.fullmatch("[+-]?[0-9]*,[0-9]+", text) and not re.fullmatch(_WITH_POINT, text)
    return text.replace(",", ".") if decimal_comma else text


@dataclass(frozen=True, eq=False)
class _Column:
    """A column's distinct spellings, and how each could be read."""

    name: str
    codes: Ints
    written: pd.Series
    plain: pd.Series
    missing: Mask
    #: A number whichever the decimal mark is, and the same one.
    sure: Mask
    point: Mask
    comma: Mask
    numeric: bool

    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        proofs = {".": self.point & ~self.comma, ",": self.comma & ~self.point}
        return {mark for mark, proof in proofs.items() if self.numeric and proof.any()}

    def first(self, spellings: Mask, lines: pd.Index) -> str:
        row = int(np.argmax(spellings[self.codes]))
        return f"'{self.written.iloc[self.codes[row]]}' in column '{self.name}' (line {lines[row]})"


def type_columns(
    text: pd.DataFrame, decimal: str | None, delimiter: str | None, remarks: Remarks
) -> pd.DataFrame:
    """Numbers as numbers, the rest as trimmed text, and missing cells as NaN."""
    columns = [_survey(str(name), column) for name, column in text.items()]
    proven = set().union(*(column.marks() for column in columns))
    if decimal or len(proven) == 1:
        file_mark = decimal or next(iter(proven))
        remarks.notes.append(f"The decimal mark is a {_MARK_NAMES[file_mark]}.")
    else:
        file_mark = None
    if len(proven | {decimal or "."}) == 2 and "." in proven and decimal != ".":
        commas = [column.name for column in columns if "," in column.marks()]
        points = [column.name for column in columns if "." in column.marks()]
        others = wording.quoted(commas, 3) or "any others"
        remarks.cautions.append(
            _BOTH_MARKS(*points, *commas, points=wording.quoted(points, 3), commas=others)
        )
    typed, mixed = {}, []
    for column in columns:
        mark = decimal or _settle(column, file_mark, delimiter, text.index, remarks)
        commas_count = decimal != "." and (column.numeric or file_mark == ",")
        typed[column.name], strays = _convert(column, mark, commas_count)
        if column.numeric and strays.any():
            mixed.append(column.first(strays, text.index))
        if column.missing.any() and (order := remarks.level_order.get(column.name)):
            written = text[column.name]
            if any(map(cells.may_be_level, column.plain[column.missing])):
                # Only as a declared category is "NA" told from a missing cell.
                typed[column.name] = pd.Categorical(written.where(written != ""), order)
        elif remarks.independent and not column.numeric and column.missing.any():
            # The rule that these patients are for may have such a level.
            kept = column.missing & [cells.may_be_level(cell) for cell in column.plain]
            if kept.any():
                written = column.written.array.take(column.codes)
                typed[column.name] = pd.Series(written).where(
                    kept[column.codes], typed[column.name]
                )
    if mixed:
        remarks.notes.append(f"Text among numbers was kept as text: {wording.listing(mixed, 4)}.")
    return pd.DataFrame(typed)


def _survey(name: str, column: pd.Series) -> _Column:
    codes, spellings = pd.factorize(column)
    plain = written = pd.Series(spellings).str.strip()
    if not (ascii_only := written.str.isascii()).all():
        plain = written.where(ascii_only, written[~ascii_only].map(cells.plain_text))
    missing = plain.str.lower().isin(cells.MISSING_WORDS).to_numpy()
    stored = plain.str.startswith(STORED).to_numpy()
    if stored.any():
        plain, written = plain.str.removeprefix(STORED), written.str.removeprefix(STORED)
    point = plain.str.fullmatch(_WITH_POINT).to_numpy()
    comma = plain.str.fullmatch(_WITH_COMMA).to_numpy()
    sure = stored | (point & comma & ~plain.str.contains("[.,]").to_numpy())
    number = sure | point | comma
    words = ~number & ~missing
    counts = np.bincount(codes)
    numeric = number.any() and cells.numbers_prevail(
        counts[number].sum(), counts[words].sum(), number.sum(), words.sum()
    )
    if words.any() and plain[words].str.fullmatch(_LIST).any():
        # Beside "1,2,5", the cell "1,2" is a list of ticked answers.
        numeric, comma = False, np.zeros_like(comma)
    return _Column(
        name, codes, written, plain, missing, sure, point & ~sure, comma & ~sure, numeric
    )


def _settle(
    column: _Column, file_mark: str | None, delimiter: str | None, lines: pd.Index, remarks: Remarks
) -> str | None:
    """The decimal mark for cells such as 1,234, which read either way."""
    doubtful = column.point & column.comma
    if not column.numeric or not doubtful.any():
        return None
    own = column.marks()
    mark = next(iter(own)) if len(own) == 1 else file_mark
    with_comma = doubtful & column.plain.str.contains(",", regex=False).to_numpy()
    if mark is None and not own and delimiter == "," and not with_comma.any():
        remarks.notes.append(
            f"{column.first(doubtful, lines)} was read with a decimal point, since commas "
            "separate the cells."
        )
        return "."
    if mark is None:
        raise InputError(
            f"{column.first(doubtful, lines)} could have a decimal mark or a thousands mark, and "
            "nothing in the file settles which. Set the decimal mark (--decimal) to '.' or ','."
        )
    grouped = with_comma if mark == "." else doubtful & ~with_comma
    if grouped.any():
        doubt = _THOUSANDS(column.name, cell=column.first(grouped, lines), mark=_MARK_NAMES[mark])
        if own:
            remarks.notes.append(str(doubt))
        else:
            remarks.cautions.append(doubt)
    return mark


def _convert(column: _Column, mark: str | None, commas_count: bool) -> tuple[object, Mask]:
    """The column's values, and which of its spellings are not numbers."""
    by_comma = column.comma & (~column.point | (mark == ",")) & commas_count
    by_point = column.point & ~by_comma & (column.numeric or mark == ".")
    number = column.sure | by_point | by_comma
    strays = ~number & ~column.missing
    plain = column.plain
    if by_comma.any():
        swapped = plain.str.replace(".", "", regex=False).str.replace(",", ".", regex=False)
        plain = plain.where(~by_comma, swapped)
    plain = plain.str.replace("[, '’]", "", regex=True)
    if strays.any() or plain[column.sure].str.fullmatch(_CODE).any():
        # The numbers are respelt so that `cells.parse_numbers` reads them rightly later.
        respelt = by_comma | (number & column.numeric)
        kept = column.written.where(~respelt, plain).where(~column.missing)
        return kept.array.take(column.codes), strays
    values = np.full(len(plain), np.nan)
    values[number] = plain[number].to_numpy(dtype=object).astype(float)
    if (np.abs(values) < 1e15).all() and not plain.str.contains("[.eE]").any():
        return values.astype(np.int64)[column.codes], strays
    return values[column.codes], strays
