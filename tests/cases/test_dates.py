import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import rwl_core as rwl
from rwl_core.guess.reshaping import offers
from rwl_core.tables import read_file, read_path
from rwl_core.tables.stored_dates import convert
from tests import cases

DAYS = {"step": "time_between", "name": "days", "start": "start", "end": "end", "units": "days"}


def test_statas_and_sass_own_formats():
    first = cases.table("date_formats.dta").iloc[0]
    assert first.rand == first.plain == first.stamp == "2018-07-26"
    assert (first["last"], first.dob) == ("2020-06-20", "1953-08-11")
    assert cases.table("date_formats.xpt", DAYS).days[0] == 399


@pytest.mark.parametrize(
    ("kind", "shown_as", "number", "meant"),
    [
        ("dta", "%-tdDD/NN/CCYY", 366, "1961-01-01 00:00:00"),
        ("dta", "%tm", 13, "1961-02-01 00:00:00"),
        ("dta", "%tq", -1, "1959-10-01 00:00:00"),
        ("dta", "%th", 3, "1961-07-01 00:00:00"),
        ("dta", "%tw", 53, "1961-01-08 00:00:00"),
        ("dta", "%tcHH:MM", 3_600_000, "01:00:00"),
        ("dta", "%ty", 2020, "2020"),
        ("dta", "%9.0g", 366, "366"),
        ("xpt", "E8601DA10.", 366, "1961-01-01 00:00:00"),
        ("xpt", "DDMMYYS10.", 366, "1961-01-01 00:00:00"),
        ("xpt", "DATETIME22.3", 90, "1960-01-01 00:01:30"),
        ("xpt", "TIME8.", 90_000, "1 day, 1:00:00"),
        ("xpt", "DOLLAR8.2", 366, "366"),
        ("sav", "EDATE10", 86_400, "1582-10-15 00:00:00"),
    ],
)
def test_stored_numbers(kind, shown_as, number, meant):
    assert str(convert([number], shown_as, kind)[0]) == meant


def test_one_odd_column_is_named_and_the_rest_is_read(tmp_path):
    table = pd.DataFrame({"day": [366.0], "odd": [1.9e9]})
    pyreadstat.write_xport(table, tmp_path / "a", variable_format=dict.fromkeys(table, "DATE9."))
    file = read_path(tmp_path / "a")
    assert file.table.iloc[0].tolist() == ["1961-01-01", 1.9e9]
    assert "'odd' is formatted as a date" in file.warnings[0]


def test_half_converted_dates_are_named_and_repaired():
    file = cases.file("half_converted")
    assert "some of the dates in 'start' and 'end'" in file.warnings[0]
    with pytest.raises(rwl.InputError, match="--repair-dates 'start'"):
        cases.table("half_converted", DAYS)
    swap, as_is = (offer.steps for offer in offers(file.dataset))
    for steps, wrong in ((swap, 0), (as_is, 177)):
        made = cases.table("half_converted", *steps, DAYS)
        assert np.sum(made.days != made.true_days) == wrong


def test_month_first_dates_in_a_day_first_spreadsheet():
    true = [datetime.date(2021, 1, 1) + datetime.timedelta(9 * k) for k in range(30)]
    cells = [f"{day:%m/%d/%y}" if day.day > 12 else f"{day:%Y-%d-%m}" for day in true]
    made = rwl.prepare_table(pd.DataFrame({"a": cells}), [{"step": "repair_dates", "column": "a"}])
    assert made.a.tolist() == list(map(str, true))
    sound = [f"{day:%m/%d/%Y}" if k % 2 else str(day) for k, day in enumerate(true)]
    assert not read_file(pd.DataFrame({"id": 1, "a": sound}).to_csv().encode(), "a").warnings


def test_formulas_that_were_never_calculated_are_named():
    file = cases.file("uncalculated")
    assert file.table.change.isna().all() and file.table.post.notna().all()
    assert "formulas in 'change' were never calculated" in file.warnings[0]
