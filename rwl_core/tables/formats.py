"""Which kind of file some bytes are. The content decides, since extensions are often wrong."""

import re

from rwl_core.errors import InputError

EXTENSIONS = (
    *("csv", "tsv", "txt", "xlsx", "xlsm", "xls"),
    *("xpt", "sas7bdat", "dta", "sav", "zsav", "parquet"),
)

_SIGNATURES = {
    "xlsx": rb"PK\x03\x04",
    "xls": rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04-\x10]\x00",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
    "parquet": rb"PAR1[\x00-\x08\x15]",
}
_UNREADABLE = {
    "a compressed file or R data": rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|RD[XA]\d\n",
    "a PDF document": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff",
    "an Arrow or Feather file": rb"ARROW1\x00",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)[\s>]",
    "JSON or rich text": rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*("|\\rtf)',
}


def identify(content: bytes) -> str:
    """Return the file's format, which is a key of `_SIGNATURES` or "text"."""
    start = content[:512]
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return kind
    for what, signature in _UNREADABLE.items():
        if re.match(signature, start):
            raise InputError(
                f"The file is {what}, which cannot be read. Save the table as CSV, or as an "
                "Excel, SAS, Stata, SPSS or Parquet file."
            )
    return "text"
