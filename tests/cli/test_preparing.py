import argparse
import json

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core import InputError
from rwl_core.cli import options, preparing
from rwl_core.cli.step_flags import FLAGS
from rwl_core.columns.forms import Codes
from tests import exports

WIDE = exports.patients()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def load(path, *words, saved=(), **reading):
    parser = argparse.ArgumentParser(exit_on_error=False)
    parser.add_argument("--missing-codes", **options.reading(Codes("CODES")))
    preparing.declare(parser)
    flags = parser.parse_args(words, argparse.Namespace(file=path))
    return preparing.load(flags, rwl.Analysis(steps=saved, **reading))[1].dataset


def test_the_adam_pair_is_joined_and_replayed_beside_the_main_file(folder, capsys):
    subjects, times = exports.adam(WIDE)
    (folder / "study").mkdir()
    subjects.to_csv("study/adsl.csv", index=False)
    times.to_csv("study/adtte.csv", index=False)
    words = ["--join", "study/adsl.csv,USUBJID", "--keep", "PARAMCD=OS", "--keep", "ITTFL=Y"]
    made = load("study/adtte.csv", *words)
    assert made.table.AVAL.tolist() == times.AVAL[:80][subjects.ITTFL == "Y"].tolist()
    assert "Kept 70 of 80 rows." in capsys.readouterr().err
    (folder / "steps.json").write_text(json.dumps(made.steps))
    for again in (
        load("study/adtte.csv", saved=made.steps),
        load("study/adtte.csv", *preparing.as_flags(made.steps)),
        load("study/adtte.csv", "--steps", "steps.json"),
    ):
        pd.testing.assert_frame_equal(again.table, made.table)
        assert again.steps == made.steps
    (folder / "study/adsl.csv").unlink()
    with pytest.raises(InputError, match=r"adsl\.csv' cannot be opened"):
        load("study/adtte.csv", saved=made.steps)


def test_sheets_of_one_workbook():
    people, outcomes, sites = exports.clinics()
    with pd.ExcelWriter("trial.xlsx") as book:
        for name, table in {"people": people, "outcomes": outcomes, "sites": sites}.items():
            table.to_excel(book, sheet_name=name, index=False)
    words = ["--join-sheet", "outcomes,Kennung", "--join-sheet", "sites,Site Number=Site"]
    table = load("trial.xlsx", *words).table
    assert table.arm.tolist() == ["control", "drug"] * 120
    assert table.at_12.tolist() == outcomes.at_12.tolist()


def test_visits_become_a_change_from_baseline():
    exports.visits(WIDE).to_csv("a.csv", index=False)
    words = ["--widen", "Kennung,week", "--change", "fall=pain_week_0,pain_week_12"]
    table = load("a.csv", *words, "--yes-no", "eased=fall<=-5").table.set_index("Kennung")
    fall = (WIDE.at_12 - WIDE.at_0).to_numpy()
    np.testing.assert_array_equal(table.fall[WIDE.Kennung], fall)
    np.testing.assert_array_equal(table.eased[WIDE.Kennung] == "yes", fall <= -5)
    table = load("a.csv", "--summarise", "Kennung,pain=last,week=order").table
    assert table.pain_last.sum() == WIDE.at_12.sum()


def test_start_and_stop_rows():
    long, infections = exports.periods(WIDE)
    long.to_csv("a.csv", index=False)
    table = load("a.csv", "--events", "Kennung,tstart,tstop,status=1").table
    assert table.events.tolist() == list(map(len, infections.values()))


def test_redcap_and_its_dictionary(folder):
    exports.redcap(WIDE).to_csv("a.csv", index=False)
    (folder / "fields.csv").write_text(exports.DICTIONARY)
    table = load("a.csv", "--dictionary", "fields.csv", "--redcap").table
    seen = WIDE[np.arange(80) % 10 > 0].groupby("arm").at_12.mean()
    assert table.groupby("allocation").mood_week_12.mean().to_dict() == {
        "Waiting list": seen["control"],
        "Coaching, by phone": seen["drug"],
    }


def test_a_file_with_no_header_and_the_arm_written_once(folder):
    (folder / "a.tsv").write_text("61\tcontrol\tPD\n43\t\tCR\n50\tdrug\tPR\n38\t\tSD\n")
    words = ["--names", "age,arm,response", "--carry-down", "arm", "--rename", "age=years"]
    words += ["--yes-no", "good=response=CR,PR", "--order", "response,PD,SD,PR,CR"]
    words += ["--recode", "group=arm,control=0,drug=1", "--sum", "s=years,group=10"]
    table = load("a.tsv", *words, header_row=0).table
    assert table.good.tolist() == ["no", "yes", "yes", "no"]
    assert table.response.cat.codes.tolist() == [0, 3, 2, 1]
    assert table.s.tolist() == [61, 43, 60, 48]


def test_declared_codes_hold_for_a_step_too(folder):
    (folder / "a.csv").write_text("a,b,c,d\n10,15,01/02/99,03/02/99\n555,4,,\n")
    words = ["--percent-change", "p=a,b", "--time-between", "t=c,d,days,dmy,2020"]
    table = load("a.csv", *words, "--missing-codes", "a,555").table
    np.testing.assert_array_equal(table[["p", "t"]], [[50, 2], [np.nan, np.nan]])


@pytest.mark.parametrize(
    "words", [("--widen", "id"), ("--keep", "age"), ("--keep", "age>old"), ("--join", "b.csv")]
)
def test_a_malformed_flag_is_refused_before_any_file_is_read(words):
    with pytest.raises(argparse.ArgumentError, match=r"not of the form|takes one number"):
        load("absent.csv", *words)


@pytest.mark.parametrize(
    "words",
    [
        ["--join", "b.csv,site=Site,id"],
        ["--join-sheet", "visits,id"],
        ["--keep", "arm!=a,b"],
        ["--keep", "age is known"],
        ["--widen", "id,test,week"],
        ["--summarise", "id,y=last,day=order"],
        ["--events", "id,a,b,status=1"],
        ["--percent-change", 'p="kg, before",after'],
        ["--yes-no", "old=age>=65"],
        ["--time-between", "t=a,b,years,dmy,2020"],
        ["--sum", "s=a=2.0,b=-1.0"],
        ["--recode", "new=c,a=b"],
        ["--order", "c,low,high"],
        ["--blank", "c,99,-1"],
        ["--carry-down", "arm,id"],
        ["--rename", "a=b,c=d"],
    ],
    ids=" ".join,
)
def test_a_step_is_repeated_by_its_own_flag(words):
    step = FLAGS[words[0][2:]][2](words[1])
    step.pop("path", None)
    assert preparing.as_flags([step]) == words


@pytest.mark.parametrize(
    "step",
    [
        {"step": "keep", "column": "a", "values": [" c"]},
        {"step": "blank", "column": "-x"},
        {"step": "sum", "name": "s", "weights": {"a": 1.0}, "constant": 2.0},
        {"step": "join", "key": "id", "file": "b.xlsx", "sheet": "two"},
        {"step": "widen", "patient": ["site", "id"], "visit": "week"},
    ],
)
def test_a_step_that_its_flag_would_change_is_written_out(step):
    flag, text = preparing.as_flags([step])
    assert (flag, json.loads(text)) == ("--step", step)
