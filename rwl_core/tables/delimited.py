"""From delimited text to a grid of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from rwl_core import wording
from rwl_core.cautions import Kind
from rwl_core.errors import InputError
from rwl_core.tables import limits
from rwl_core.tables.grid import Grid, Remarks, collect, excerpt
from rwl_core.tables.options import DELIMITERS, ReadOptions
from rwl_core.tables.spellings import looks_numeric

_LINE = re.compile(r"[^\r\n]*(?:\r\r?\n|\r|\n)|[^\r\n]+")
_EXCEL_HINT = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_UNSPLIT = re.compile(r"[\t;|]|,(?! )")
# The comma is last, because it is also a decimal mark and a part of ordinary text.
_CANDIDATES = "\t;|,"
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 500_000
_MOST_LINES_COUNTED = 3 * limits.MOST_ROWS
_SWALLOWED_ROWS = Kind(
    "swallowed-rows",
    "A quoted cell on {lines} runs over several lines and seems to hold whole rows. Check for a "
    "stray quotation mark.",
)
_CUT_SHORT = Kind(
    "cut-short",
    "The file may be incomplete: it ends in the middle of line {line}. Check that line, and the "
    "number of patients.",
)


def split(text: str, options: ReadOptions, remarks: Remarks) -> tuple[Grid, str | None]:
    """Return the text's cells, and its delimiter (None for a single column)."""
    delimiter = options.separator
    if hint := _EXCEL_HINT.match(text):
        delimiter = delimiter or hint[1]
        text = text[hint.end() :]
        remarks.notes.append("Line 1 only names the delimiter, and was skipped.")
    delimiter = delimiter or _find_delimiter(text, options.header_row or 1)
    if delimiter is None:
        remarks.notes.append("The file is text with a single column.")
    else:
        names = {mark: f"{name}s" for name, mark in DELIMITERS.items()}
        remarks.notes.append(
            f"The file is text, separated by {names.get(delimiter, repr(delimiter))}."
        )
    mark = delimiter or "\x00"  # NUL was removed in decoding, so it splits nothing
    _refuse_too_many_rows(text, mark)
    grid = collect(_records(text, mark, remarks))
    if not text.rstrip(" ").endswith(("\n", "\r")):
        _check_ending(grid, remarks)
    return grid, delimiter


def _refuse_too_many_rows(text: str, delimiter: str) -> None:
    """Count the rows without parsing them, which takes ten times as long."""
    start = islice(_records(text, delimiter, Remarks()), _SAMPLE_LINES // 10)
    width = max((len(row) for _, row in start if "".join(row).strip()), default=1)
    most = min(limits.MOST_ROWS, limits.MOST_CELLS // width)
    content = text.encode(errors="replace")
    if b"\n" not in content:
        content = content.replace(b"\r", b"\n")
    blank, rows, quoted = f' \t\r\n"{delimiter}'.encode(), -1, False
    for line in islice(io.BytesIO(content), _MOST_LINES_COUNTED):
        if b'"' in line:
            quoted ^= line.count(b'"') % 2 == 1
        if not quoted and line.strip(blank) and (rows := rows + 1) > most:
            limits.check_shape(rows, width)


def _check_ending(grid: Grid, remarks: Remarks) -> None:
    """Warn if a last line without a line end seems to stop in the middle of its row."""
    width, line = grid.widths.iloc[-1], grid.widths.index[-1]
    *above, last = grid.cells.iloc[1:, width - 1].to_list() or [""]
    others = set(above) - {last}
    longer = [cell for cell in others if len(cell) > len(last)]
    begun = not looks_numeric(last) and any(cell.startswith(last) for cell in longer)
    stump = len(above) >= 10 and last not in above and (begun or len(longer) == len(others))
    if stump or width < grid.widths.median():
        remarks.cautions.append(_CUT_SHORT(line=line))
    else:
        remarks.notes.append(f"The last line, {line}, has no line end. Check that it is whole.")


def _find_delimiter(text: str, first_line: int) -> str | None:
    matches = islice(_LINE.finditer(text[:_SAMPLE_CHARACTERS]), min(first_line - 1, 10**6), None)
    lines = list(islice((match[0] for match in matches if match[0].strip()), _SAMPLE_LINES))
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
    """Return whether spaces split the lines into a regular table, as R's write.table does."""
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
    """Yield each record with the number of its first line."""
    current: list[str] = []
    ran_out = False

    def lines() -> Iterator[str]:
        nonlocal ran_out
        marks = 0
        for match in _LINE.finditer(text):
            line = match[0].strip(" \r\n") + "\n" if delimiter == " " else match[0]
            marks = line.count(delimiter) + (marks if current else 0)
            if marks > 100 * limits.MOST_COLUMNS:
                raise limits.too_large(f"{limits.MOST_COLUMNS:,} columns")
            current.append(line)
            yield line
        ran_out = True  # while a row is still being read, only if a quotation is open

    number, swallowing = 1, []
    try:
        for row in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(current) > 1 or ran_out:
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
            "closed where its cell ends, or has a cell too long to read. Correct that line, and "
            "check that the file is not incomplete."
        ) from None
    if swallowing:
        remarks.cautions.append(_SWALLOWED_ROWS(lines=wording.rows(swallowing, "line")))
