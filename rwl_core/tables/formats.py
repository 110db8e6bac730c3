"""Which kind of file some bytes are. The content decides, since extensions are often wrong."""

import io
import re
import zipfile

from rwl_core.errors import InputError

EXTENSIONS = (
    *("csv", "tsv", "txt", "xlsx", "xlsm", "xls"),
    *("xpt", "sas7bdat", "dta", "sav", "zsav", "parquet"),
    *("rds", "rda", "rdata", "json", "ndjson", "dsjc", "gz", "bz2", "xz", "zip"),
)
PACKED = ("zip", "gz", "bz2", "xz", "dsjc")

_SIGNATURES = {
    "zip": rb"PK\x03\x04",
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh\d1AY",
    "xz": rb"\xfd7zXZ",
    "dsjc": rb"\x78[\x01\x9c\xda]",
    "r": rb"RD[XAB][23]\n[XAB]\n|[XB]\n\0{0,3}[\x02\x03]\0|A\r?\n[23](\r?\n\d{6}){2}",
    "json": rb'(?s)(\xef\xbb\xbf)?\s*\{.*"(datasetJSONVersion|item(Group)?OID|itemGroupData)"',
    "xls": rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04-\x10]\x00",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
    "parquet": rb"PAR1[\x00-\x08\x15]",
}
_UNREADABLE = {
    "a 7z, RAR or tar archive": rb"(?s)7z\xbc\xaf|Rar!|.{257}ustar",
    "a PDF document": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff",
    "an Arrow or Feather file": rb"ARROW1\x00",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)[\s>]",
    "rich text, or JSON that is not Dataset-JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*("|\\rtf)',
}


def identify(content: bytes) -> str:
    """Return the file's format, which is a key of `_SIGNATURES`, "xlsx" or "text"."""
    start = content[:4096]
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return "xlsx" if kind == "zip" and _is_workbook(content) else kind
    for what, signature in _UNREADABLE.items():
        if re.match(signature, start):
            raise InputError(
                f"The file is {what}, which cannot be read. Save the table as CSV, or as an "
                "Excel, SAS, Stata, SPSS, R or Parquet file."
            )
    return "text"


def _is_workbook(content: bytes) -> bool:
    try:
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    except Exception:  # a damaged archive is then reported as what it most likely was
        return b"[Content_Types].xml" in content or b"xl/" in content
    return any(name.endswith("workbook.xml") for name in names)
