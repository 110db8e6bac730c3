"""Small tables in the packed and the less usual formats."""

import bz2
import gzip
import io
import json
import lzma
import re
import zipfile
from pathlib import Path

FILES = Path(__file__).parent / "tables/files"
CSV = b"id,y\n1,2.5\n2,3.5\n"
TABLE = {"id": [1, 2], "y": [2.5, 3.5]}
COLUMNS = [{"name": "id"}, {"name": "y", "label": "Weight (kg)", "dataType": "decimal"}]
HEAD = {"datasetJSONVersion": "1.1.0", "records": 2, "columns": COLUMNS}
ROWS = [[1, "2.500"], [2, "3.500"]]
LINES = "\n".join(map(json.dumps, [HEAD, *ROWS])).encode()


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def strict_parts(workbook):
    with zipfile.ZipFile(workbook) as archive:
        usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
        strict = rb"purl.oclc.org/ooxml/\1/"
        return {name: re.sub(usual, strict, archive.read(name)) for name in archive.namelist()}


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped(**{"a/b.csv": data})]
