"""From a grid to a row for each patient and a name for each column."""

import re
import unicodedata

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.cautions import Kind
from rwl_core.errors import InputError
from rwl_core.tables import margins
from rwl_core.tables.grid import Grid, Remarks, excerpt

ROW_NAMES = "row name"
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\u200b\ufeff]")
NESTED = Kind(
    "nested-columns",
    "There are lists, records or bytes in {columns}, not single values, so they were skipped.",
)
_SHARED_NAMES = Kind(
    "shared-names",
    "Some columns share a name. The later ones were named {columns}.",
)
_SHORT_HEADER = Kind(
    "short-header",
    "The header is one cell shorter than every row, as R writes it, so the first cell of each row "
    "was taken as its name. Check that the columns line up.",
)
_EXTRA_CELLS = Kind(
    "extra-cells",
    "There are extra, empty cells at the end of {lines}. Check that no value there has slipped "
    "into the next column.",
)
_FEWER_CELLS = Kind(
    "fewer-cells",
    "There are fewer cells on {lines} than in the header. The last columns were taken as missing: "
    "check that no cell is left out before them.",
)


def arrange(
    grid: Grid, header_row: int | None, delimiter: str | None, remarks: Remarks
) -> pd.DataFrame:
    """Return the patients' cells under unique names, indexed by line.

    `delimiter` is None for a sheet, whose cells cannot slip into the wrong column.
    """
    if header_row == 0:
        return _without_header(grid, delimiter, remarks)
    position = margins.find_header(grid.cells, header_row, remarks)
    header, body = grid.cells.iloc[position], grid.cells.iloc[position + 1 :]
    body = _drop_repeated_headers(body, header, remarks)
    if body.empty:
        raise InputError(
            f"The file has column names ('{excerpt(header)}') but no rows below them. "
            "Export it again with the patients, or set the header row (--header-row)."
        )
    body, labels, units = margins.drop_subheads(body, remarks)
    body = margins.drop_footer(body, remarks)
    names = [" ".join(_INVISIBLE.sub("", name).split()) for name in header]
    if delimiter is not None:
        names = _align(
            names, body, grid.widths, int(grid.widths.iloc[position]), delimiter, remarks
        )
    if empty := [line for line in grid.empty_lines if header.name < line < body.index[-1]]:
        remarks.notes.append(
            f"There is nothing on {wording.rows(empty, 'line')}, so no patient was read there."
        )
    used = [at for at, name in enumerate(names) if name or _filled(body.iloc[:, at]).any()]
    if dropped := len(names) - len(used):
        remarks.notes.append(f"Skipped {wording.counted(dropped, 'empty column')} with no name.")
    if not used:
        raise InputError("The file has no columns. Save or export it again.")
    if not names[used[0]] and body.iloc[:, used[0]].is_unique:
        names[used[0]] = ROW_NAMES
        remarks.notes.append(f"The first column has no name, and was named '{ROW_NAMES}'.")
    unique = dict(zip(used, unique_names({at: names[at] for at in used}, remarks), strict=True))
    remarks.labels = {unique[at]: label for at, label in labels.items() if at in unique}
    remarks.units = {unique[at]: unit for at, unit in units.items() if at in unique}
    return body.iloc[:, used].set_axis(list(unique.values()), axis=1)


def _without_header(grid: Grid, delimiter: str | None, remarks: Remarks) -> pd.DataFrame:
    body = margins.drop_footer(grid.cells, remarks)
    names = [f"column {at + 1}" for at in range(body.shape[1])]
    if delimiter is not None:
        usual = int(grid.widths.mode().max())
        spare = [""] * (len(names) - usual)
        names = names[:usual]
        _align(names + spare, body, grid.widths, usual, delimiter, remarks)
    remarks.notes.append("The file has no header, so its columns were numbered.")
    return body.iloc[:, : len(names)].set_axis(names, axis=1)


def unique_names(headers: dict[int, str], remarks: Remarks) -> list[str]:
    """Return a different name for each column, from its header and its position from 0."""
    written = {at: unicodedata.normalize("NFC", name) for at, name in headers.items()}
    reserved = set(written.values())
    names: dict[str, None] = {}
    copies: dict[str, int] = {}
    blank: list[str] = []
    repeated: list[str] = []
    for at, header in written.items():
        name = stem = header or f"column {at + 1}"
        while name in names or (name != header and name in reserved):
            copies[stem] = copies.get(stem, 1) + 1
            name = f"{stem} ({copies[stem]})"
        names[name] = None
        if name != header:
            (repeated if header else blank).append(name)
    if blank:
        remarks.notes.append(f"Columns with no name were named {wording.quoted(blank)}.")
    if repeated:
        remarks.cautions.append(_SHARED_NAMES(*repeated))
    return list(names)


def _filled(column: pd.Series) -> np.ndarray:
    return (column.str.strip() != "").to_numpy()


def _drop_repeated_headers(body: pd.DataFrame, header: pd.Series, remarks: Remarks) -> pd.DataFrame:
    """Return the rows without repeats of the header, which files joined end to end have."""
    if (header != "").sum() < 2:
        return body
    repeats = np.ones(len(body), dtype=bool)
    for at, name in enumerate(header):
        repeats &= (body.iloc[:, at] == name).to_numpy()
        if not repeats.any():
            return body
    lines = wording.rows(body.index[repeats], "line")
    remarks.notes.append(f"The header is repeated on {lines}, so it was skipped there.")
    return body[~repeats]


def _align(
    names: list[str],
    body: pd.DataFrame,
    widths: pd.Series,
    expected: int,
    delimiter: str,
    remarks: Remarks,
) -> list[str]:
    """Return the names lined up with the cells, or refuse rows whose cells have slipped."""
    widths = widths[body.index]
    if (widths == expected + 1).all() and _has_row_names(body, expected, delimiter):
        remarks.cautions.append(_SHORT_HEADER())
        return ["", *names[:-1]]
    named = max((at + 1 for at, name in enumerate(names) if name), default=0)
    long = (widths > expected).to_numpy()
    if long.any():
        beyond = np.any([_filled(body.iloc[:, at]) for at in range(named, len(names))], axis=0)
        slipped = body.index[long & beyond]
        if remarks.independent and slipped.size < len(body):
            # A slipped row may end in a blank cell too, unless most rows of the file end so.
            marked = long if 2 * long.sum() <= len(body) else long & beyond
            remarks.long += body.index[marked].to_list()
            long = long & ~marked
        elif slipped.size:
            raise InputError(
                f"There are more cells on {wording.rows(slipped, 'line')} than the {expected} in "
                f"the header ('{excerpt(body.loc[slipped[0]])}'). Put quotation marks around any "
                f"value with {delimiter!r} in it, or set the delimiter (--delimiter) or the header "
                "row (--header-row)."
            )
        if long.any() and not long.all():
            remarks.cautions.append(_EXTRA_CELLS(lines=wording.rows(body.index[long], "line")))
    if (short := (widths < named).to_numpy()).any():
        remarks.short += body.index[short].to_list()
        remarks.cautions.append(_FEWER_CELLS(lines=wording.rows(body.index[short], "line")))
    return names


def _has_row_names(body: pd.DataFrame, last: int, delimiter: str) -> bool:
    first = body.iloc[:, 0]
    if not (first.is_unique and _filled(first).all() and _filled(body.iloc[:, last]).any()):
        return False
    if delimiter != ",":
        return True
    # An unquoted decimal comma also adds a cell to every row, and leaves two runs of digits.
    whole = [body.iloc[:, at].str.fullmatch("-?[0-9]+").all() for at in range(last + 1)]
    halves = any(whole[at] and whole[at + 1] for at in range(last))
    return not halves or first.to_list() == [str(row + 1) for row in range(len(first))]
