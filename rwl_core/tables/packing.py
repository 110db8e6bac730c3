"""A file that is compressed, or that holds several tables of which one is to be read."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import Any

from rwl_core import wording
from rwl_core.cautions import Kind
from rwl_core.errors import InputError
from rwl_core.tables import formats, limits
from rwl_core.tables.grid import Remarks

_OPENERS: dict[str, Callable[..., Any]] = {"gz": gzip.open, "bz2": bz2.open, "xz": lzma.open}
OTHER_SHEETS = Kind(
    "other-sheets",
    "Sheet '{sheet}' was read, and not {others}. For another one, set the sheet (--sheet).",
)


def choose(
    names: Sequence[str], wanted: str | int | None, tables: Sequence[str], remarks: Remarks
) -> str:
    """Return the sheet that is `wanted`, by its name or number, or else the first of the `tables`.

    The files in an archive and the data frames in R's workspace count as sheets.
    """
    remarks.sheets = tuple(names)
    if wanted is None:
        remarks.sheet, *others = tables
        if others:
            listed = wording.quoted(others)
            remarks.cautions.append(OTHER_SHEETS(sheet=remarks.sheet, others=listed))
        return tables[0]
    known = {str(number): name for number, name in enumerate(names, 1)}
    known |= {name.strip().casefold(): name for name in names}
    if (key := str(wanted).strip().casefold()) not in known:
        raise InputError(
            f"The file has no sheet '{wanted}'. Set the sheet (--sheet) to one of "
            f"{wording.quoted(names, 20)}."
        )
    remarks.sheet = known[key]
    return known[key]


def unpack(content: bytes, kind: str, wanted: str | int | None, remarks: Remarks) -> bytes:
    """Return the file that is packed in this one. No more than the limit is ever unpacked."""
    most = limits.MOST_BYTES + 1
    if kind == "zip":
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            name = _member(archive, wanted, remarks)
            with archive.open(name) as stream:
                inner = stream.read(most)
        remarks.notes.append(f"'{name}' was taken from a zip archive.")
    elif kind == "dsjc":
        inner = zlib.decompressobj().decompress(content, most)
    else:
        with _OPENERS[kind](io.BytesIO(content)) as stream:
            inner = stream.read(most)
    limits.check_bytes(len(inner), " when unpacked")
    return inner


def _member(archive: zipfile.ZipFile, wanted: str | int | None, remarks: Remarks) -> str:
    """Return the name of the table to read, which is the largest unless one is `wanted`."""
    parts = [
        part
        for part in archive.infolist()
        if part.filename.lower().rpartition(".")[2] in formats.EXTENSIONS
        and not part.filename.rpartition("/")[2].startswith((".", "~$"))
    ]
    if not parts:
        raise InputError(
            "The file is a zip archive or a document, with no table in it that can be read. Save "
            "the table as .xlsx or CSV."
        )
    if any(part.flag_bits & 1 for part in parts):
        raise InputError("The zip archive is protected by a password. Unpack it first.")
    # Python unpacks a whole block of the other methods at once, whatever its size.
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise InputError("The zip archive is compressed in an unusual way. Unpack it first.")
    by_size = [part.filename for part in sorted(parts, key=lambda part: -part.file_size)]
    names = [part.filename for part in parts]
    return choose(names, wanted, by_size, remarks) if len(parts) > 1 else names[0]
