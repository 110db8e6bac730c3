from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from rwl_core.tables import read_file, read_path

TABLE = pd.DataFrame({"id": [1, 2, 3], "stay": pd.to_timedelta(["6h", None, "60h"])})
SECONDS = TABLE.assign(stay=TABLE.stay.dt.total_seconds())


def xlsx(path):
    book = openpyxl.Workbook()
    for row in [("id", "stay"), *TABLE.astype(object).replace(pd.NaT, None).to_numpy()]:
        book.active.append(list(row))
    book.save(path)


WRITERS = {
    "csv": lambda path: TABLE.to_csv(path, index=False),
    "hours": lambda path: path.write_text("id,stay\n1,6:00:00\n2,NA\n3,60:00:00\n"),
    "parquet": TABLE.to_parquet,
    "xlsx": xlsx,
    # Written with xlwt, in the format [h]:mm.
    "xls": lambda path: path.write_bytes(
        (Path(__file__).parent / "files/durations.xls").read_bytes()
    ),
    "sav": lambda path: pyreadstat.write_sav(SECONDS, path, variable_format={"stay": "DTIME11"}),
    "xpt": lambda path: pyreadstat.write_xport(SECONDS, path, variable_format={"stay": "TIME8."}),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_durations_are_days_in_every_format(tmp_path, kind):
    WRITERS[kind](tmp_path / "a")
    file = read_path(tmp_path / "a")
    np.testing.assert_array_equal(file.table.stay, [0.25, np.nan, 2.5])
    assert file.dataset.units == {"stay": "days"}
    assert "'stay' were read as days" in " ".join(file.notes)


def test_times_of_day_and_names_of_arms_stay_text():
    table = read_file(b"id,seen,arm\n1,09:30:00,3 days\n2,23:59:00,7 days\n", "a").table
    assert table.seen.tolist() == ["09:30:00", "23:59:00"]
    assert table.arm.tolist() == ["3 days", "7 days"]


def test_other_scripts_digits_stay_text():
    assert read_file("id,x\n1,٣ days 01:00:00\n".encode(), "a").table.x[0] == "٣ days 01:00:00"


def test_negative_durations():
    content = b"id;x\n1;-1 day, 18:00:00\n2;-1 days +18:00:00\n3;-6:00:00\n"
    assert read_file(content, "a").table.x.tolist() == [-0.25] * 3
