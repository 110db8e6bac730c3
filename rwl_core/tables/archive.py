"""A look inside an .xlsx archive, in bounded memory, before a library unpacks it."""

import io
import re
import zipfile

from rwl_core.cautions import Kind
from rwl_core.errors import InputError
from rwl_core.tables import limits
from rwl_core.tables.grid import Remarks

_CHUNK_BYTES = 4_000_000
_UNCALCULATED = re.compile(
    rb'<c (?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>', re.ASCII
)
_MERGED_DOWN = re.compile(rb'<mergeCell ref="[A-Z]+(\d+):[A-Z]+(?!\1")')
_NEVER_CALCULATED = Kind(
    "never-calculated",
    "The workbook has formulas that were never calculated, and they read as missing. Open it in a "
    "spreadsheet program and save it again.",
)
_MERGED_ROWS = Kind(
    "merged-rows",
    "The workbook has cells merged over several rows. Only the first of those rows gets the value; "
    "the others read as missing.",
)


def inspect(content: bytes, remarks: Remarks) -> None:
    """Refuse an archive that is no workbook or unpacks to too much; warn of misleading blanks."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        if not any(part.filename.endswith("workbook.xml") for part in parts):
            raise InputError(
                "The file is a zip archive or a document, not an .xlsx workbook. Unpack it, or "
                "save the table as .xlsx or CSV."
            )
        # zipfile never unpacks more than a part declares, so the declared sizes can be trusted.
        limits.check_unpacked(sum(part.file_size for part in parts))
        kinds: set[Kind] = set()
        for part in parts:
            name = part.filename.lower()
            if re.search(r"worksheets/[^/]+\.xml$", name):
                kinds |= _scan_sheet(archive, part)
            elif not re.search("/media/|/pivotcache/|calcchain", name):
                shared = "sharedstrings" in name
                most = limits.MOST_SHARED_TEXT_BYTES if shared else limits.MOST_PART_BYTES
                if part.file_size > most:
                    what = "text" if shared else "formatting"
                    raise limits.too_large(f"{most / 1e6:,g} MB of {what} in a workbook")
    remarks.cautions += [kind() for kind in (_MERGED_ROWS, _NEVER_CALCULATED) if kind in kinds]


def _scan_sheet(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> set[Kind]:
    kinds = set()
    rows = cells = 0
    with archive.open(part) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            ended = chunk.count(b"row>")
            rows += ended
            cells += chunk.count(b"<c ") + chunk.count(b"<c>") + chunk.count(b"<c/")
            # A row is parsed whole, so an endless one would fill the memory.
            if len(chunk) == _CHUNK_BYTES and not ended and b"<row" not in chunk:
                raise limits.too_large(f"{limits.MOST_COLUMNS:,} columns")
            limits.check_shape(rows - 1, 1)
            limits.check_cells(cells)
            if b"<f" in chunk and _UNCALCULATED.search(chunk):
                kinds.add(_NEVER_CALCULATED)
            if _MERGED_DOWN.search(chunk):
                kinds.add(_MERGED_ROWS)
    return kinds
