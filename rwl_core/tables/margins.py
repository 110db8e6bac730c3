"""The rows around the patients: titles and the header above, units below it, totals at the end."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.cautions import Kind
from rwl_core.columns import cells, patterns
from rwl_core.columns.strings import STRING
from rwl_core.errors import InputError
from rwl_core.tables.grid import STORED, Remarks, excerpt
from rwl_core.tables.spellings import are_numeric
from rwl_core.tables.units import may_be_unit

_SAMPLE_ROWS = 100
_MOST_MARGIN_ROWS = 40
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|mean|average|median"
    r"|mittelwert|moyenne|sd|std|stdev|min|minimum|max|maximum|count|n|итого|всего|合计|合計)"
    r"\s*([:=(].*)?"
)
_DOUBTFUL_HEADER = Kind(
    "doubtful-header",
    "{row} was taken as the column names. If it is not, set the header row (--header-row).",
)
_DOUBTFUL_UNITS = Kind(
    "doubtful-units",
    "{row} seems to hold units, and was skipped. If it is a patient, leave the unknown values "
    "blank.",
)
_SECOND_HEADER = Kind(
    "second-header",
    "{row} has words above every column of numbers, so it was skipped. If it holds the column "
    "names, set the header row (--header-row).",
)
_FOOTER = Kind(
    "footer",
    "The end of the table, {lines} ('{start}'), looks like totals or notes, and was skipped.",
)


class _Sample:
    """Some rows' cells, each one blank, missing, a number or words."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.lines = rows.index.to_list()
        self.text = np.frompyfunc(str.strip, 1, 1)(rows.to_numpy(dtype=object))
        self.filled = self.text != ""
        spelt = pd.Series(self.text.ravel(), dtype=STRING)
        self.number = are_numeric(spelt).reshape(self.text.shape)
        missing = spelt.str.lower().isin(cells.MISSING_WORDS).to_numpy()
        self.word = ~missing.reshape(self.text.shape) & ~self.number

    def quote(self, row: int) -> str:
        return f"Line {self.lines[row]} ('{excerpt(self.text[row])}')"

    def numeric_columns(self, rows: slice) -> np.ndarray:
        return self.number[rows].sum(axis=0) > self.word[rows].sum(axis=0)

    def recurs(self, row: int, others: slice) -> bool:
        """Return whether a word of the row is also in another row, as a patient's levels are."""
        return bool(((self.text[others] == self.text[row]) & self.word[row]).any())

    def has_units(self, row: int) -> bool:
        below = slice(row + 1, None)
        over_numbers = self.text[row, self.numeric_columns(below) & self.word[row]]
        units = sum(map(may_be_unit, over_numbers))
        return (
            2 * units >= max(1, len(over_numbers))
            and not self.number[row].any()
            and not self.recurs(row, below)
        )

    def has_names(self, row: int) -> bool:
        """Return whether the row has a different word above each column of numbers."""
        below = slice(row + 1, None)
        numeric = self.numeric_columns(below)
        names = self.text[row, numeric & self.word[row]]
        return (
            len(set(names)) > numeric.sum() / 2
            and all(name[0] not in "<>≤≥" for name in names)
            and patterns.WORD_CODES.isdisjoint(name.lower() for name in names)
            and not self.number[row].any()
            and not self.recurs(row, below)
        )


def find_header(rows: pd.DataFrame, stated: int | None, remarks: Remarks) -> int:
    """Return the position of the row of column names."""
    if stated is not None and stated not in rows.index:
        raise InputError(
            f"Line {stated} is empty or past the end, so it cannot be the header row "
            f"(--header-row). The first line with anything on it is {rows.index[0]}."
        )
    header = rows.index.get_loc(stated) if stated else _likeliest_header(rows, remarks)
    if header > 0:
        remarks.notes.append(
            f"The column names are on line {rows.index[header]}. What is above them "
            f"('{excerpt(rows.iloc[0])}') was skipped."
        )
    return int(header)


def _likeliest_header(rows: pd.DataFrame, remarks: Remarks) -> int:
    sample = _Sample(rows.iloc[:_SAMPLE_ROWS])
    filled = sample.filled.sum(axis=1)
    half = np.median(filled[len(filled) // 2 :]) / 2
    header = int(np.argmax(filled > half))
    for row in range(header + 1, min(len(filled) - 1, _MOST_MARGIN_ROWS)):
        if sample.number[row].any() and filled[row] > max(2, half):
            break
        set_apart = sample.lines[row] > sample.lines[row - 1] + 1
        names, rivals = (set(sample.text[at]) - {""} for at in (row, header))
        fuller = len(names) > len(rivals) or (set_apart and len(names) == len(rivals))
        if fuller and names != rivals and sample.has_names(row) and not sample.has_units(row):
            header = row
    numeric = sample.numeric_columns(slice(header + 1, None))
    like_a_patient = sample.number[header, numeric].any() and not sample.word[header, numeric].any()
    levels_recur = sample.recurs(header, slice(header + 1, None))
    if like_a_patient and (levels_recur or not _is_sequence(sample.text[header, numeric])):
        raise InputError(
            f"{sample.quote(header)} looks like a patient, not like column names. If the file has "
            "no names, set the header row (--header-row) to 0; otherwise set it to their line."
        )
    if like_a_patient or (filled[:header] > max(2, half)).any():
        remarks.cautions.append(_DOUBTFUL_HEADER(row=sample.quote(header)))
    return header


def _is_sequence(names: np.ndarray) -> bool:
    """Return whether numbers run on evenly, as years or weeks in a header do."""
    if len(names) < 3 or not all(name.isdecimal() and len(name) < 9 for name in names):
        return False
    steps = np.diff([int(name) for name in names])
    return bool(steps[0] > 0 and (steps == steps[0]).all())


def drop_subheads(
    body: pd.DataFrame, remarks: Remarks
) -> tuple[pd.DataFrame, dict[int, str], dict[int, str]]:
    """Return the patients' rows, and any labels and units from the rows above, by position."""
    labels: dict[int, str] = {}
    units: dict[int, str] = {}
    sample = _Sample(body.iloc[:_SAMPLE_ROWS])
    row = 0
    while row < min(2, len(body) - 1):
        where = sample.quote(row)
        numeric = sample.numeric_columns(slice(row + 1, None))
        words = {int(at): sample.text[row, at] for at in np.flatnonzero(sample.word[row])}
        if not "".join(sample.text[row]).strip("-–—"):
            remarks.notes.append(f"{where} holds only dashes, and was skipped.")
        elif sample.has_units(row):
            units = {at: word.strip("()[]") for at, word in words.items() if may_be_unit(word)}
            if all(map(may_be_unit, sample.text[row, sample.word[row]])):
                remarks.notes.append(f"{where} holds units, and was skipped.")
            else:
                remarks.cautions.append(_DOUBTFUL_UNITS(row=where))
        elif len(set(sample.text[row, numeric & sample.word[row]])) > 1 and sample.has_names(row):
            labels = labels or words
            remarks.cautions.append(_SECOND_HEADER(row=where))
        else:
            break
        row += 1
    return body.iloc[row:], labels, units


def drop_footer(body: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    """Drop totals and footnotes from below the last patient."""
    sample = _Sample(body.iloc[-_SAMPLE_ROWS:])
    size = len(sample.lines)
    end = size
    while end > max(1, size - _MOST_MARGIN_ROWS) and _may_be_footer(sample, end - 1):
        end -= 1
    # Only the footer's first row needs evidence, since no patient comes below a footer.
    for row in range(end, size):
        above = body.iloc[: len(body) - size + row]
        if _is_footer(sample, row, above):
            lines = wording.rows(sample.lines[row:], "line")
            remarks.cautions.append(_FOOTER(lines=lines, start=excerpt(sample.text[row])))
            return above
    return body


def _may_be_footer(sample: _Sample, row: int) -> bool:
    if not sample.filled[row].any():
        return True
    first = int(np.argmax(sample.filled[row]))
    if not sample.word[row, first]:
        return first > 0 and row == len(sample.lines) - 1 and not sample.word[row].any()
    label = sample.text[row, first].lower()
    alone = sample.filled[row].sum() == 1 and sample.filled.shape[1] > 1
    return bool(alone or _SUMMARY.fullmatch(label) or label.startswith("```"))


def _is_footer(sample: _Sample, row: int, above: pd.DataFrame) -> bool:
    first = int(np.argmax(sample.filled[row]))
    label = sample.text[row, first]
    if not sample.word[row, first]:
        return len(above) > 2 and _sums(sample, row, above) >= max(2, sample.number[row].sum())
    # "Total" can be a kind of surgery, and "N" a no.
    if (above.iloc[:, first].str.strip().str.lower() == label.lower()).any():
        return False
    set_apart = sample.lines[row] > sample.lines[row - 1] + 1
    among_numbers = sample.numeric_columns(slice(row))[first]
    if _SUMMARY.fullmatch(label.lower()):
        gaps = (sample.filled[:row].all(axis=0) & ~sample.filled[row]).any()
        added_up = len(above) > 1 and _sums(sample, row, above) > 0
        return bool(set_apart or among_numbers or added_up or (gaps and len(label) > 1))
    usual = Counter(len(cell.split()) for cell in sample.text[:row, first]).most_common(1)[0][0]
    sentence = len(label.split()) > usual + (0 if among_numbers else 1)
    return bool(set_apart or sentence or label.startswith(("```", "*", "# ")))


def _sums(sample: _Sample, row: int, above: pd.DataFrame) -> int:
    """Return how many of the row's numbers are the sum of their column."""

    def values(column: pd.Series) -> pd.Series:
        plain = column.str.removeprefix(STORED).str.replace(",", ".", regex=False)
        return pd.to_numeric(plain, errors="coerce").astype(float)

    columns = np.flatnonzero(sample.number[row])[:20]
    stated = values(pd.Series(sample.text[row, columns], dtype=STRING))
    totals = [values(above.iloc[:, column]).sum() for column in columns]
    return int((np.isclose(stated, totals) & (stated.abs() > 1)).sum())
