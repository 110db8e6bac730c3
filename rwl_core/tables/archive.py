"""A look inside an .xlsx archive, in bounded memory, before a library unpacks it."""

import io
import re
import shutil
import zipfile

from rwl_core.cautions import Kind
from rwl_core.tables import limits
from rwl_core.tables.grid import Remarks

_CHUNK_BYTES = 4_000_000
# A formula with no result, or with the 0 that some programs write until a spreadsheet opens it.
_NO_RESULT = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')
_RESULT = re.compile(rb"(?:</f>|<f [^<]*/>)<v>([^<]+)</v>")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_MERGED_DOWN = re.compile(rb'<mergeCell ref="[A-Z]+(\d+):[A-Z]+(?!\1")')
_MERGED_ROWS = Kind(
    "merged-rows",
    "The workbook has cells merged over several rows. Only the first of those rows gets the value; "
    "the others read as missing.",
)


def inspect(content: bytes, remarks: Remarks) -> set[object]:
    """Refuse an archive that unpacks to too much, and warn of merged rows.

    Return the results that would show a formula never to have been calculated: None, and perhaps 0.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        # zipfile never unpacks more than a part declares, so the declared sizes can be trusted.
        limits.check_unpacked(sum(part.file_size for part in parts))
        signs: set[str] = set()
        for part in parts:
            name = part.filename.lower()
            if re.search(r"worksheets/[^/]+\.xml$", name):
                signs |= _scan_sheet(archive, part)
            elif not re.search("/media/|/pivotcache/|calcchain", name):
                shared = "sharedstrings" in name
                most = limits.MOST_SHARED_TEXT_BYTES if shared else limits.MOST_PART_BYTES
                if part.file_size > most:
                    what = "text" if shared else "formatting"
                    raise limits.too_large(f"{most / 1e6:,g} MB of {what} in a workbook")
        book = next(part for part in parts if part.filename.endswith("workbook.xml"))
        awaits = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(book))
    if "merged" in signs:
        remarks.cautions.append(_MERGED_ROWS())
    if awaits and "zero" in signs and "result" not in signs:
        return {None, 0}
    return {None} if "no result" in signs else set()


def as_transitional(content: bytes) -> bytes:
    """Return a strict workbook with the usual namespaces, the only ones that openpyxl knows."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        book = next(name for name in archive.namelist() if name.endswith("workbook.xml"))
        if not _STRICT.search(archive.read(book)):
            return content
        with zipfile.ZipFile(copy := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, True, 1) as written:
            for name in dict.fromkeys(archive.namelist()):
                with archive.open(name) as source, written.open(name, "w") as target:
                    start = source.read(_CHUNK_BYTES)  # namespaces are declared at the start
                    target.write(_STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", start))
                    shutil.copyfileobj(source, target)
    return copy.getvalue()


def _scan_sheet(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> set[str]:
    signs = set()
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
            if b"<f" in chunk:
                signs |= {"result" if cell != b"0" else "zero" for cell in _RESULT.findall(chunk)}
                if _NO_RESULT.search(chunk):
                    signs.add("no result")
            if _MERGED_DOWN.search(chunk):
                signs.add("merged")
    return signs
