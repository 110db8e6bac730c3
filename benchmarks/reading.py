"""Reading and refusing large files, against pandas in one run:  python -m benchmarks.reading"""

import io
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

from benchmarks.common import print_table, sized
from rwl_core.errors import InputError
from rwl_core.tables import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, read_file


def workbook(rows: int, columns: int) -> bytes:
    """A small workbook with its sheet replaced, since writing it cell by cell takes minutes."""
    pd.DataFrame([[1]]).to_excel(small := io.BytesIO())
    row = b"<row>" + b"<c><v>1</v></c>" * columns + b"</row>"
    space = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = b'<worksheet xmlns="%b"><dimension ref="A1"/><sheetData>%b</sheetData></worksheet>'
    large = io.BytesIO()
    with zipfile.ZipFile(small) as old, zipfile.ZipFile(large, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            replaced = name.endswith("sheet1.xml")
            new.writestr(name, sheet % (space, row * (rows + 1)) if replaced else old.read(name))
    return large.getvalue()


def files() -> Iterator[tuple[str, bytes]]:
    genes = sized(2439, 5)
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(44, genes))).add_prefix("g")
    yield f"CSV, 44 × {genes:,}", wide.round(3).to_csv(index=False).encode()
    if sized(False, True):
        yield ".xlsx, 3 × 3", workbook(3, 3)
        return
    yield "CSV, a row too many", b"id,arm,y\n" + b'1,"drug",2.5\n' * (MOST_ROWS + 1)
    names = ",".join(f"x{at}" for at in range(100)).encode()
    yield "CSV, too many cells", names + (b"\n" + b"1," * 99 + b"1") * (MOST_CELLS // 100 + 1)
    yield ".xlsx, a row too many", workbook(MOST_ROWS + 1, 3)
    yield ".xlsx, a column too many", workbook(200, MOST_COLUMNS + 1)
    long = pd.DataFrame(np.ones((MOST_ROWS + 1, 3)), columns=["id", "arm", "y"])
    writers: dict[str, Callable[..., object]] = {
        ".xpt": partial(pyreadstat.write_xport, file_format_version=5),
        ".sav": pyreadstat.write_sav,
        "Parquet": pd.DataFrame.to_parquet,
        ".dta": pyreadstat.write_dta,
    }
    with tempfile.TemporaryDirectory() as folder:
        for kind, write in writers.items():
            write(long, path := Path(folder) / "simulated")
            yield f"{kind}, a row too many", path.read_bytes()


def main() -> None:
    yardstick = b"id,arm,y\n" + b'1,"drug",2.5\n' * sized(MOST_ROWS, 1000)
    started = time.perf_counter()
    pd.read_csv(io.BytesIO(yardstick), engine="python")
    baseline = time.perf_counter() - started
    results = []
    for name, content in files():
        started = time.perf_counter()
        try:
            read_file(content, name)
            answer = "read"
        except InputError as error:
            answer = str(error).partition(". ")[0]
        seconds = time.perf_counter() - started
        results.append((name, answer, f"{seconds:.1f}", f"{seconds / baseline:.2f}"))
    print(f"Baseline: pandas' Python parser on {MOST_ROWS:,} rows of 3 cells, {baseline:.1f} s\n")
    print_table(pd.DataFrame(results, columns=["File", "Answer", "Seconds", "× baseline"]))


if __name__ == "__main__":
    main()
