"""A file's cells as text, before any of them is given a meaning."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rwl_core.cautions import Caution
from rwl_core.columns import scales
from rwl_core.columns.strings import STRING
from rwl_core.errors import InputError
from rwl_core.tables import limits

# Starts a fraction that the file stored as a number, so that no decimal mark is guessed for it.
STORED = "\x01"
#: Stands for a formula that has no result, and counts as a number until the header is found.
UNCALCULATED = f"{STORED}formula"
_CELLS_AT_ONCE = 1_000_000


@dataclass
class Remarks:
    """How a file was read, and what the user should check.

    Where rows are `independent`, as in a list of patients, lines with too many cells are kept and
    listed as `long`. Lines with too few are always kept, and listed as `short`. What the file says
    of its columns is kept by their names, as in `Dataset`.
    """

    independent: bool = False
    long: list[int] = field(default_factory=list)
    short: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[float, str]] = field(default_factory=dict)
    level_order: dict[str, tuple[str, ...]] = field(default_factory=dict)
    file_codes: dict[str, dict[Any, float]] = field(default_factory=dict)
    #: The levels of each column that the file declares a category, and those that it calls ordered.
    categories: dict[str, tuple[str, ...]] = field(default_factory=dict)
    ordered: set[str] = field(default_factory=set)
    sheets: tuple[str, ...] = ()
    sheet: str | None = None

    def category(self, name: str, levels: Iterable[str], ordered: bool) -> None:
        """Record a category of R's or Parquet's. Unless it is `ordered`, its order is chance."""
        self.categories[name] = tuple(dict.fromkeys(filter(None, levels)))
        if ordered and (order := scales.trusted_order(self.categories[name])):
            self.level_order[name] = tuple(order)
            self.ordered.add(name)


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that hold anything, indexed by line number, with "" for a blank cell.

    `widths` are the numbers of cells that the lines had before they were padded to one width.
    """

    cells: pd.DataFrame
    widths: pd.Series
    empty_lines: tuple[int, ...]


def collect(rows: Iterable[tuple[int, Sequence[str]]]) -> Grid:
    """Gather numbered rows within the limits, packing them as they come to bound the memory."""
    blocks: list[pd.DataFrame] = []
    pending: list[Sequence[str]] = []
    lines, widths, empty = [], [], []
    widest = 0
    for line, row in rows:
        if not "".join(row).strip():
            empty.append(line)
            if len(empty) > 2 * limits.MOST_ROWS:
                raise limits.too_large(f"{limits.MOST_ROWS:,} rows")
            continue
        lines.append(line)
        widths.append(len(row))
        pending.append(row)
        widest = max(widest, len(row))
        limits.check_shape(len(lines) - 1, widest)
        if len(pending) * widest >= _CELLS_AT_ONCE:
            blocks.append(_pack(pending, widest))
            pending = []
    if pending:
        blocks.append(_pack(pending, widest))
    if not blocks:
        raise InputError("The file is empty. Save or export it again.")
    cells = pd.concat(blocks)
    if blocks[0].shape[1] < widest:
        cells = cells.fillna("")
    return Grid(cells.set_axis(lines), pd.Series(widths, index=lines), tuple(empty))


def _pack(rows: list[Sequence[str]], width: int) -> pd.DataFrame:
    padded = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows]
    return pd.DataFrame(np.array(padded, dtype=object), dtype=STRING)


def spell(value: object) -> str:
    """Return a value from a workbook or a statistical package, as a cell of a grid."""
    if value is None or value is pd.NaT or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float | np.floating):
        whole = value.is_integer() and abs(float(value)) < 1e15
        return str(int(value)) if whole else STORED + str(value)
    if isinstance(value, datetime.timedelta):
        return str(pd.Timedelta(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def shown(value: object) -> str:
    return spell(value).removeprefix(STORED)


def excerpt(cells: Iterable[str]) -> str:
    """Return the start of a row, to show in a message."""
    text = ", ".join(" ".join(cell.replace(STORED, "").split()) for cell in cells if cell.strip())
    return text if len(text) <= 50 else text[:49] + "…"
