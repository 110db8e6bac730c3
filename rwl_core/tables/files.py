"""Reading a table from bytes, a path or an open file."""

import hashlib
import os
import re
import subprocess
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from rwl_core import cautions, wording
from rwl_core.arrays import Ints
from rwl_core.cautions import Caution, Kind
from rwl_core.columns.patterns import half_converted
from rwl_core.errors import InputError
from rwl_core.lazy import cached_property
from rwl_core.options import takes
from rwl_core.tables import (
    decoding,
    delimited,
    formats,
    layout,
    limits,
    packing,
    standards,
    statistical,
    workbooks,
)
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.grid import STORED, UNCALCULATED, Remarks, collect
from rwl_core.tables.numbers import type_columns
from rwl_core.tables.options import ReadOptions
from rwl_core.tables.units import split_label

Source = str | os.PathLike[str] | BinaryIO

_FROM_EVIDENCE = ReadOptions()
_WORKBOOKS = ("xlsx", "xls")

_NEVER_CALCULATED = Kind(
    "never-calculated",
    "The formulas in {columns} were never calculated, so they were read as missing. Open the "
    "workbook in a spreadsheet program, recalculate it and save it again.",
)
_UNOPENED = Kind(
    "unopened-form",
    "REDCap writes 0 for the checkboxes of a form that was never filled in. In {rows}, those zeros "
    "were read as missing, and not as unticked: {columns}.",
)
HALF_CONVERTED = Kind(
    "half-converted-dates",
    "A spreadsheet converted only some of the dates in {columns}, and has probably swapped their "
    "day and month. Repair those dates (--repair-dates) before you use them.",
)


@dataclass(frozen=True, eq=False)
class TableFile:
    """A file's table, and how it was read.

    The `dataset` has unique names, numbers as numbers, the rest as text, and NaN where a cell is
    missing. `notes` say how the file was read; `cautions` say what the user should check. `sheets`
    are a workbook's, and `sheet` is the one read. `digest` is the SHA-256 of the file's bytes.
    `extra_cells` is 1 for a row with more cells than the header, −1 for one with fewer, or else 0.
    """

    dataset: Dataset = field(repr=False)
    name: str
    notes: tuple[str, ...]
    cautions: tuple[Caution, ...]
    sheets: tuple[str, ...]
    sheet: str | None
    digest: str
    extra_cells: Ints = field(repr=False)
    _cells: pd.DataFrame = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        return self.dataset.table

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, self.cautions))

    @cached_property
    def text(self) -> pd.DataFrame:
        """The same rows and columns with each cell as it was written, and "" for a blank."""
        columns = {name: column.str.removeprefix(STORED) for name, column in self._cells.items()}
        return pd.DataFrame(columns).reset_index(drop=True)


def read_file(
    content: bytes, name: str, options: ReadOptions = _FROM_EVIDENCE, independent: bool = False
) -> TableFile:
    """Read a file's bytes, in memory. Whatever they are, the result is a table or `InputError`.

    If its rows are `independent`, one with too many cells is marked, and the file is not refused.
    """
    limits.check_bytes(len(content))
    digest, remarks = hashlib.sha256(content).hexdigest(), Remarks(independent)
    cells, delimiter = _read_cells(bytes(content), name, options, remarks)
    limits.check_shape(*cells.shape)
    dataset = _describe(type_columns(cells, options.decimal, delimiter, remarks), remarks)
    extra = cells.index.isin(remarks.long).astype(int) - cells.index.isin(remarks.short)
    said = tuple(remarks.notes), tuple(remarks.cautions)
    return TableFile(dataset, name, *said, remarks.sheets, remarks.sheet, digest, extra, cells)


def _read_cells(
    content: bytes, name: str, options: ReadOptions, remarks: Remarks
) -> tuple[pd.DataFrame, str | None]:
    """Return the table's cells as text, and their delimiter if the file is text."""
    content, kind = _unpacked(content, name, options, remarks)
    with _damage_as_input_error(name, kind):
        if kind in statistical.PACKAGES:
            return statistical.read_dataset(content, kind, options, remarks), None
        if kind == "parquet":
            from rwl_core.tables.parquet import read_parquet

            return read_parquet(content, remarks), None
        if kind in _WORKBOOKS:
            return _read_workbook(content, kind, options, remarks), None
        text = decoding.decode(content, options.encoding, remarks)
        grid, delimiter = delimited.split(text, options, remarks)
        return layout.arrange(grid, options.header_row, delimiter, remarks), delimiter


def _unpacked(
    content: bytes, name: str, options: ReadOptions, remarks: Remarks
) -> tuple[bytes, str]:
    """Return the file without any packing, and its format. R's in a zip archive is packed twice."""
    for _ in range(3):
        if (kind := formats.identify(content)) not in formats.PACKED:
            return content, kind
        with _damage_as_input_error(name, kind):
            content = packing.unpack(content, kind, options.sheet, remarks)
    raise InputError("The file is an archive of archives. Unpack it first.")


def list_sheets(content: bytes) -> tuple[str, ...]:
    """Return a workbook's sheets, even if none holds a table, or an archive's several tables."""
    remarks = Remarks()
    with suppress(InputError):
        limits.check_bytes(len(content))
        content, kind = _unpacked(content, "", _FROM_EVIDENCE, remarks)
        with _damage_as_input_error("", kind):
            if kind in _WORKBOOKS and not remarks.sheets:
                return tuple(sheet.name for sheet in workbooks.open_sheets(content, kind, remarks))
            if kind == "r" and not remarks.sheets:
                statistical.read_dataset(content, kind, _FROM_EVIDENCE, remarks)
    return remarks.sheets


def read_path(
    path: Source, options: ReadOptions = _FROM_EVIDENCE, independent: bool = False
) -> TableFile:
    """Read a file on this computer, or one that is open in binary mode."""
    return read_file(*content_of(path), options, independent)


def content_of(path: Source) -> tuple[bytes, str]:
    """Return a file's bytes and its name."""
    if isinstance(path, str) and re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", path):
        raise InputError(f"'{path}' is a web address. Download the file, and give its path.")
    if not isinstance(path, str | os.PathLike):
        binary = hasattr(path, "read") and isinstance(path.read(0), bytes)
        if not binary:
            raise InputError("Give a file's path, or a file opened in binary mode ('rb').")
        name = Path(str(getattr(path, "name", "file"))).name
        return path.read(limits.MOST_BYTES + 1), name
    try:
        location = Path(path).expanduser()
        size = location.stat().st_size
        with location.open("rb") as stream:
            content = b"" if size > limits.MOST_BYTES else stream.read(limits.MOST_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"The file '{path}' cannot be opened: {reason}. Check the path.") from None
    limits.check_bytes(size)
    return content, location.name


@takes(ReadOptions)
def read_table(path: Source, **options: Any) -> pd.DataFrame:
    """Read a trial or a list of patients from text, Excel, SAS, Stata, SPSS, R or Parquet.

    CDISC Dataset-JSON is read too, and any of these may be compressed or in a zip archive.

    An option is needed only where an `InputError` asks for it. What deserves a check is issued as
    a `DataWarning`.
    """
    read = read_path(path, ReadOptions(**options))
    cautions.issue(read.cautions, depth=2)
    return read.dataset.to_frame()


def _describe(table: pd.DataFrame, remarks: Remarks) -> Dataset:
    """Return the table with what the file says of its columns. Only numbers have a unit."""
    table, blanked = standards.without_unopened(table)
    if blanked:
        rows = wording.counted(int(np.any([*blanked.values()], axis=0).sum()), "row")
        remarks.cautions.append(_UNOPENED(*blanked, rows=rows))
    if swapped := [name for name, column in table.items() if half_converted(column).any()]:
        remarks.cautions.append(HALF_CONVERTED(*swapped))
    numeric = {name for name, dtype in table.dtypes.items() if dtype.kind in "if"}
    labels, units = {}, {name: unit for name, unit in remarks.units.items() if name in numeric}
    for name, written in remarks.labels.items():
        label = " ".join(written.split())
        words, unit = split_label(label)
        if unit and name in numeric and units.setdefault(name, unit) == unit:
            label = words
        if label not in ("", name):
            labels[name] = label
    coding = remarks.value_labels, remarks.level_order, remarks.file_codes
    return Dataset(table, labels, units, (), *coding)


def _read_workbook(
    content: bytes, kind: str, options: ReadOptions, remarks: Remarks
) -> pd.DataFrame:
    sheets, members = workbooks.open_sheets(content, kind, remarks), (remarks.sheets, remarks.sheet)
    sheet = workbooks.choose_sheet(sheets, None if remarks.sheets else options.sheet, remarks)
    if members[0]:  # the option has already chosen this workbook among an archive's files
        remarks.sheets, remarks.sheet = members
    try:
        cells = layout.arrange(
            collect(enumerate(sheet.rows(), 1)), options.header_row, None, remarks
        )
    except InputError as error:
        if len(sheets) == 1:
            raise
        raise InputError(
            f"{error} That is sheet '{sheet.name}'; the sheet (--sheet) can be any of "
            f"{wording.quoted(remarks.sheets, 20)}."
        ) from None
    if (pending := cells == UNCALCULATED).any(axis=None):
        remarks.cautions.append(_NEVER_CALCULATED(*cells.columns[pending.any()]))
    return cells.mask(pending, "")


@contextmanager
def _damage_as_input_error(name: str, kind: str) -> Iterator[None]:
    """Turn any error that a library raises on a damaged file into an `InputError`. Hide its
    warnings too, since they are about styles and drop-down lists, which are not data.
    """
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl|xlrd|pyarrow|charset_normalizer")
            yield
    except (InputError, ImportError):
        raise
    except subprocess.TimeoutExpired as error:
        raise limits.too_large(f"{error.timeout / 60:g} minutes of reading") from None
    except Exception as error:
        if kind == "text" and not isinstance(error, UnicodeError):
            raise
        hint = "have another encoding (--encoding)"
        if kind in (*_WORKBOOKS, *formats.PACKED, "parquet"):
            hint = "be protected by a password"
        what = {"text": "text", "r": "R data", "json": "Dataset-JSON"}.get(kind, f".{kind}")
        raise InputError(
            f"'{name}' cannot be read as {what}. It may be "
            f"incomplete (cut short) or damaged, or {hint}. Save it again, as CSV if you can."
        ) from error
