"""From columns of text to columns of numbers, with the decimal mark settled by evidence."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.cautions import Kind
from rwl_core.columns import cells
from rwl_core.columns.strings import STRING, USUAL_TEXT
from rwl_core.errors import InputError
from rwl_core.tables import durations
from rwl_core.tables.grid import Remarks
from rwl_core.tables.spellings import WITH_POINT, Spellings, survey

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


def respell(typed: str) -> str:
    """Return a typed number with a decimal comma as a point. An unclear 1,234 is left as it is."""
    text = cells.plain_text(typed)
    decimal_comma = re.fullmatch("[+-]?[0-9]*,[0-9]+", text) and not re.fullmatch(WITH_POINT, text)
    return text.replace(",", ".") if decimal_comma else text


def type_columns(
    text: pd.DataFrame, decimal: str | None, delimiter: str | None, remarks: Remarks
) -> pd.DataFrame:
    """Return the table with numbers as numbers, the rest as trimmed text, and missing as NaN."""
    columns = list(survey(text))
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
        # A list of patients may be meant for a rule that has a level such as "NA".
        levels = remarks.categories.get(column.name)
        kept = _like_levels(column, bool(levels) or (remarks.independent and not column.numeric))
        typed[column.name], strays = _convert(column, mark, commas_count, kept)
        ordered = column.name in remarks.ordered and not column.numeric
        if levels and (ordered or kept.any()):
            # Only a categorical column can tell the level "NA" from a missing cell.
            levels = remarks.level_order.get(column.name, levels)
            typed[column.name] = pd.Categorical(
                text[column.name].replace("", None), levels, ordered
            )
        if column.durations and (days := _days(column)) is not None:
            typed[column.name], remarks.units[column.name] = days, durations.UNIT
            remarks.notes.append(f"The durations in '{column.name}' were read as {durations.UNIT}.")
        if column.numeric and strays.any():
            mixed.append(column.first(strays, text.index))
    if mixed:
        remarks.notes.append(f"Text among numbers was kept as text: {wording.listing(mixed, 4)}.")
    return pd.DataFrame(typed)


def _settle(
    column: Spellings,
    file_mark: str | None,
    delimiter: str | None,
    lines: pd.Index,
    remarks: Remarks,
) -> str | None:
    """Return the decimal mark for cells such as 1,234, which read either way."""
    doubtful = column.point & column.comma
    if not column.numeric or not doubtful.any():
        return None
    own = column.marks()
    mark = next(iter(own)) if len(own) == 1 else file_mark
    with_comma = doubtful & np.asarray(pc.match_substring(column.plain, ","))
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
        caution = _THOUSANDS(column.name, cell=column.first(grouped, lines), mark=_MARK_NAMES[mark])
        if own:
            remarks.notes.append(str(caution))
        else:
            remarks.cautions.append(caution)
    return mark


def _days(column: Spellings) -> Floats | None:
    days = durations.from_text(pd.Series(column.plain, dtype=STRING).mask(column.missing))
    return None if days is None else days.to_numpy()[column.codes]


def _like_levels(column: Spellings, wanted: bool) -> Mask:
    like_level = column.missing & wanted
    like_level[like_level] = [
        cells.may_be_level(cell) for cell in column.plain.filter(like_level).to_pylist()
    ]
    return like_level


def _convert(
    column: Spellings, mark: str | None, commas_count: bool, kept: Mask
) -> tuple[object, Mask]:
    """Return the column's values, and a mask of its spellings that are text. `kept` stay text."""
    by_comma = column.comma & (~column.point | (mark == ",")) & commas_count
    by_point = column.point & ~by_comma & (column.numeric or mark == ".")
    number = column.sure | by_point | by_comma
    strays = ~number & ~column.missing
    plain = column.plain
    if by_comma.any():
        swapped = pc.replace_substring(pc.replace_substring(plain, ".", ""), ",", ".")
        plain = pc.if_else(by_comma, swapped, plain)
    plain = pc.replace_substring_regex(plain, "[, '’]", "")
    if strays.any() or column.identifiers or kept.any():
        # The numbers are respelt so that `cells.parse_numbers` reads them rightly later.
        text = pc.if_else(by_comma | (number & column.numeric), plain, column.written)
        text = pc.if_else(column.missing & ~kept, None, text)
        return pd.array(text.take(column.codes), dtype=STRING).astype(USUAL_TEXT), strays
    values = np.full(len(plain), np.nan)
    values[number] = plain.filter(number).to_numpy(zero_copy_only=False).astype(float)
    if (np.abs(values) < 1e15).all() and not pc.match_substring_regex(plain, "[.eE]").true_count:
        return values.astype(np.int64)[column.codes], strays
    return values[column.codes], strays
