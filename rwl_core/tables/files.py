"""Reading a table from bytes, a path or an open file."""

import hashlib
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from rwl_core import cautions, wording
from rwl_core.arrays import Ints
from rwl_core.cautions import Caution
from rwl_core.errors import InputError
from rwl_core.lazy import cached_property
from rwl_core.options import takes
from rwl_core.tables import decoding, delimited, formats, layout, limits, statistical, workbooks
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.grid import STORED, Remarks, collect
from rwl_core.tables.numbers import type_columns
from rwl_core.tables.options import ReadOptions
from rwl_core.tables.units import split_label

Source = str | os.PathLike[str] | BinaryIO

_FROM_EVIDENCE = ReadOptions()
_WORKBOOKS = ("xlsx", "xls")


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
    content, remarks = bytes(content), Remarks(independent)
    kind = formats.identify(content)
    sheets: tuple[str, ...] = ()
    sheet = delimiter = None
    with _damage_as_input_error(name, kind):
        if kind in statistical.PACKAGES:
            cells = statistical.read_dataset(content, kind, options.encoding, remarks)
        elif kind == "parquet":
            from rwl_core.tables.parquet import read_parquet

            cells = read_parquet(content, remarks)
        elif kind in _WORKBOOKS:
            cells, sheets, sheet = _read_workbook(content, kind, options, remarks)
        else:
            text = decoding.decode(content, options.encoding, remarks)
            grid, delimiter = delimited.split(text, options, remarks)
            cells = layout.arrange(grid, options.header_row, delimiter, remarks)
    limits.check_shape(*cells.shape)
    dataset = _describe(type_columns(cells, options.decimal, delimiter, remarks), remarks)
    digest = hashlib.sha256(content).hexdigest()
    extra = cells.index.isin(remarks.long).astype(int) - cells.index.isin(remarks.short)
    notes, to_check = tuple(remarks.notes), tuple(remarks.cautions)
    return TableFile(dataset, name, notes, to_check, sheets, sheet, digest, extra, cells)


def list_sheets(content: bytes) -> tuple[str, ...]:
    """Return a workbook's sheets, even if none holds a table, and nothing for any other file."""
    try:
        limits.check_bytes(len(content))
        if (kind := formats.identify(content)) not in _WORKBOOKS:
            return ()
        with _damage_as_input_error("", kind):
            return tuple(sheet.name for sheet in workbooks.open_sheets(content, kind, Remarks()))
    except InputError:
        return ()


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
    """Read a trial or a list of patients from text, Excel, SAS, Stata, SPSS or Parquet.

    An option is needed only where an `InputError` asks for it. What deserves a check is issued as
    a `DataWarning`.
    """
    read = read_path(path, ReadOptions(**options))
    cautions.issue(read.cautions, depth=2)
    return read.dataset.to_frame()


def _describe(table: pd.DataFrame, remarks: Remarks) -> Dataset:
    """Return the table with what the file says of its columns. Only numbers have a unit."""
    numeric = {name for name, dtype in table.dtypes.items() if dtype.kind in "if"}
    labels, units = {}, {name: unit for name, unit in remarks.units.items() if name in numeric}
    for name, written in remarks.labels.items():
        label = " ".join(written.split())
        words, unit = split_label(label)
        if unit and name in numeric and units.setdefault(name, unit) == unit:
            label = words
        if label not in ("", name):
            labels[name] = label
    return Dataset(table, labels, units, (), remarks.value_labels, remarks.level_order)


def _read_workbook(
    content: bytes, kind: str, options: ReadOptions, remarks: Remarks
) -> tuple[pd.DataFrame, tuple[str, ...], str]:
    sheets = workbooks.open_sheets(content, kind, remarks)
    sheet = workbooks.choose_sheet(sheets, options.sheet, remarks)
    names = tuple(worksheet.name for worksheet in sheets)
    try:
        cells = layout.arrange(
            collect(enumerate(sheet.rows(), 1)), options.header_row, None, remarks
        )
    except InputError as error:
        if len(sheets) == 1:
            raise
        raise InputError(
            f"{error} That is sheet '{sheet.name}'; the sheet (--sheet) can be any of "
            f"{wording.quoted(names, 20)}."
        ) from None
    return cells, names, sheet.name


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
    except Exception as error:
        if kind == "text" and not isinstance(error, UnicodeError):
            raise
        hint = "have another encoding (--encoding)"
        if kind in (*_WORKBOOKS, "parquet"):
            hint = "be protected by a password"
        raise InputError(
            f"'{name}' cannot be read as {'text' if kind == 'text' else f'.{kind}'}. It may be "
            f"incomplete (cut short) or damaged, or {hint}. Save it again, as CSV if you can."
        ) from error
