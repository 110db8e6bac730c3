"""From delimited text to a grid of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from rwl_core.cautions import Kind
from rwl_core.errors import InputError
from rwl_core.tables import limits
from rwl_core.tables.grid import SPARE_ROWS, Grid, Remarks, collect, excerpt, name_lines
from rwl_core.tables.numbers import looks_numeric
from rwl_core.tables.options import DELIMITERS, ReadOptions

_LINE = re.compile(r"[^\r\n]*(?:\r\r?\n|\r|\n)|[^\r\n]+")
_EXCEL_HINT = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_UNSPLIT = re.compile(r"[\t;|]|,(?! )")
# The comma is last, because it is also a decimal mark and a part of ordinary text.
_CANDIDATES = "\t;|,"
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 500_000
_SWALLOWED_ROWS = Kind(
    "swallowed-rows",
    "A quoted cell on {lines} runs over several lines and seems to hold whole rows. Check for a "
    "stray quotation mark.",
)


def split(text: str, options: ReadOptions, remarks: Remarks) -> tuple[Grid, str | None]:
    """The text's cells, and its delimiter (None for a single column)."""
    delimiter = options.separator
    if hint := _EXCEL_HINT.match(text):
        delimiter = delimiter or hint[1]
        text = text[hint.end() :]
        remarks.notes.append("Line 1 only names the delimiter, and was skipped.")
    # Counting is quick, so a file far over the limits is refused before it is parsed.
    lines = max(text.count("\n"), text.count("\r") // 2)
    if '"' not in text:
        limits.check_shape(lines // 2 - SPARE_ROWS, 1)
    delimiter = delimiter or _find_delimiter(text, options.header_row or 1)
    if delimiter is None:
        remarks.notes.append("The file is text with a single column.")
    else:
        if delimiter != " " and text.count(delimiter) > limits.MOST_CELLS:
            raise limits.too_large(f"{limits.MOST_CELLS:,} cells")
        names = {mark: f"{name}s" for name, mark in DELIMITERS.items()}
        remarks.notes.append(
            f"The file is text, separated by {names.get(delimiter, repr(delimiter))}."
        )
    # NUL was removed in decoding, so it splits nothing.
    return collect(_records(text, delimiter or "\x00", remarks)), delimiter


def _find_delimiter(text: str, first_line: int) -> str | None:
    found = islice(_LINE.finditer(text[:_SAMPLE_CHARACTERS]), min(first_line - 1, 10**6), None)
    lines = list(islice((match[0] for match in found if match[0].strip()), _SAMPLE_LINES))
    if len(text) > _SAMPLE_CHARACTERS:
        lines = lines[:-1] or lines
    if not lines:
        return None
    if not _UNSPLIT.search(lines[0]) and all(
        looks_numeric(line) or not re.search("[\t;|,]", line) for line in lines[1:]
    ):
        return " " if _is_spaced(lines) else None
    scores = {}
    for mark in _CANDIDATES:
        rows = _sample_rows(lines, mark)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            continue
        width, agreeing = widths.most_common(1)[0]
        if agreeing == len(rows):
            return mark
        ends_split = len(rows) > 2 and min(map(len, rows[-2:])) > 1
        if ends_split or 2 * widths.total() >= len(rows):
            # The wrong delimiter leaves the right one inside the cells.
            scores[mark] = sum(
                -1 if _UNSPLIT.search(cell) and not looks_numeric(cell) else 1
                for row in rows
                if len(row) == width
                for cell in row
            )
    best = max(scores, key=lambda mark: scores[mark], default=None)
    if (best is None or scores[best] <= 0) and _is_spaced(lines):
        return " "
    return best


def _is_spaced(lines: list[str]) -> bool:
    """Whether spaces make a regular table, as R's write.table does. Two words prove nothing."""
    header, *rows = _sample_rows([line.strip() for line in lines], " ") or [[]]
    widths = set(map(len, rows))
    return (
        len(header) >= (2 if lines[0].startswith('"') else 3)
        and widths in ({len(header)}, {len(header) + 1})
        and any(looks_numeric(cell) for cell in rows[0])
    )


def _sample_rows(lines: list[str], mark: str) -> list[list[str]]:
    try:
        return list(csv.reader(lines, delimiter=mark, skipinitialspace=True))
    except csv.Error:  # a cell too long, because this mark is not the delimiter
        return [line.split(mark) for line in lines]


def _records(text: str, delimiter: str, remarks: Remarks) -> Iterator[tuple[int, list[str]]]:
    """Each record with the number of its first line."""
    current: list[str] = []

    def lines() -> Iterator[str]:
        marks = 0
        for match in _LINE.finditer(text):
            line = match[0].strip(" \r\n") + "\n" if delimiter == " " else match[0]
            marks = line.count(delimiter) + (marks if current else 0)
            if marks > 100 * limits.MOST_COLUMNS:
                raise limits.too_large(f"{limits.MOST_COLUMNS:,} columns")
            current.append(line)
            yield line

    number, swallowing = 1, []
    try:
        for row in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(current) > 1:
                # A stray quotation mark joins lines, and so loses patients: be strict here.
                list(csv.reader(current, delimiter=delimiter, skipinitialspace=True, strict=True))
                if any("\n" in cell and cell.count(delimiter) >= len(row) - 1 > 1 for cell in row):
                    swallowing.append(number)
            yield number, row
            number += len(current)
            current.clear()
    except csv.Error:
        raise InputError(
            f"Line {number} ('{excerpt([current[0][:200]])}') opens a quotation mark that is not "
            "closed where its cell ends, or has a cell too long to read. Correct that line."
        ) from None
    if swallowing:
        remarks.cautions.append(_SWALLOWED_ROWS(lines=name_lines(swallowing)))
