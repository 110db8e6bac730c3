"""SAS, Stata and SPSS."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pandas.io.sas.sas_constants import magic

from rwl_core.errors import InputError
from rwl_core.tables import limits, read_file, read_path, readstat_child

TABLE = pd.DataFrame(
    {"id": ["007", "008", "009"], "arm": [0, 1, 0], "age": [41, 99, 38], "x": [0, 1.234, np.nan]}
)
LABELS = {"arm": {0: "None", 1: "new"}, "age": {99: "unknown"}}


@pytest.mark.parametrize("version", [5, 8])
def test_sas_transport_keeps_zeros(tmp_path, version):
    pyreadstat.write_xport(TABLE, tmp_path / "a.xpt", file_format_version=version)
    pd.testing.assert_frame_equal(read_path(tmp_path / "a.xpt").table, TABLE, check_exact=True)


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_labels_apply_only_where_every_value_has_one(tmp_path, write):
    write(TABLE, tmp_path / "a", variable_value_labels=LABELS)
    file = read_path(tmp_path / "a")
    pd.testing.assert_frame_equal(file.table, TABLE.assign(arm=["None", "new", "None"]))
    assert "'age' (99 = unknown)" in file.warnings[0]


def test_spss_declared_missing_values_and_shared_labels(tmp_path):
    labels = LABELS | {"arm": {0: "drug", 1: "Drug"}}
    pyreadstat.write_sav(
        TABLE, tmp_path / "a.sav", variable_value_labels=labels, missing_ranges={"age": [99]}
    )
    file = read_path(tmp_path / "a.sav")
    np.testing.assert_array_equal(file.table.age, [41, np.nan, 38])
    assert file.table.arm.tolist() == ["drug (0)", "Drug (1)", "drug (0)"]
    assert "declares for 'age'" in " ".join(file.notes)


def test_stata_extended_missing_values(tmp_path):
    table = pd.DataFrame({"x": [1.5, "a"], "day": [datetime.date(2020, 1, 13)] * 2})
    pyreadstat.write_dta(table, tmp_path / "a.dta", missing_user_values={"x": ["a"]})
    read = read_path(tmp_path / "a.dta").table
    np.testing.assert_array_equal(read.x, [1.5, np.nan])
    assert read.day[0] == "2020-01-13"


def test_stata_single_precision_reads_as_typed(tmp_path):
    pd.DataFrame({"x": np.float32([70.1])}).to_stata(tmp_path / "a.dta", write_index=False)
    assert read_path(tmp_path / "a.dta").table.x[0] == 70.1


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_xport])
def test_the_limit_on_rows_holds(tmp_path, monkeypatch, write):
    write(TABLE, tmp_path / "a")
    monkeypatch.setattr(limits, "MOST_ROWS", 2)
    with pytest.raises(InputError, match="2 rows"):
        read_path(tmp_path / "a")


def test_a_sas_data_set_keeps_zeros_codes_and_gaps():
    # pyreadstat cannot write one: this is TABLE, converted from .sav by the `readstat` command.
    table = read_path(Path(__file__).parent / "files/trial.sas7bdat").table
    pd.testing.assert_frame_equal(table, TABLE, check_dtype=False, check_exact=True)


def test_a_sas_data_set_that_is_cut_short():
    with pytest.raises(InputError, match=r"as \.sas7bdat.*cut short"):
        read_file(magic + bytes(100), "a")


def test_a_reader_that_dies_gives_an_input_error(tmp_path, monkeypatch):
    (script := tmp_path / "dies.py").write_text("import os; os._exit(139)")
    monkeypatch.setattr(readstat_child, "__file__", str(script))
    with pytest.raises(InputError, match="damaged"):
        read_file(b"$FL2", "a.sav")
