"""No output replaces an input, and no failure costs more than its own part."""

import json
import os
import shlex
from pathlib import Path

import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.cli import main
from tests import trials

pytestmark = pytest.mark.quick_refits
FIT = "fit trial.csv --treatment arm --outcome y --better higher --covariates age --workers 1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = trials.table(contrast=lambda table: 1).assign(id=range(120))
    table.to_csv("trial.csv", index=False)
    table[["id"]].assign(crp=table.marker).to_csv("labs.csv", index=False)
    Path("book.csv").write_text("variable,label\nage,Age\n")
    Path("steps.json").write_text('[{"step": "join", "file": "labs.csv", "key": "id"}]')
    os.link("trial.csv", "same.csv")
    return lambda command: (main(shlex.split(command)), *capsys.readouterr())


@pytest.mark.parametrize(
    "flags",
    [
        "--join labs.csv,id --out labs.csv",
        "--steps steps.json --report ./labs.csv",
        "--steps steps.json --save-analysis steps.json",
        "--codebook book.csv --save-project book.csv",
        "--out same.csv",
        "--out rule.json --report rule.json",
        "--out absent/rule.json",
    ],
)
def test_a_bad_output_is_refused_before_the_work(run, flags, monkeypatch):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr("rwl_core.analysis.running.learn", None)
    status, _, err = run(f"{FIT} {flags}")
    assert status == 2 and ("would replace" in err or "Cannot write" in err)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_other_commands_keep_their_inputs_too(run):
    assert run(f"{FIT} --out rule.json")[0] == 0
    for command in (
        "validate rule.json trial.csv --join labs.csv,id --out labs.csv",
        "validate rule.json trial.csv --out rule.json",
        "calculator rule.json --out ./rule.json",
    ):
        assert "would replace" in run(command)[2]


def test_a_plan_with_no_gain_to_plan_on_leaves_the_rest(run):
    status, out, err = run(f"{FIT} --repeats 1 --plan --out rule.json --report r.html --json")
    assert status == 0 and "plan" in json.loads(out)["not_done"] and "was left out" in err
    assert (
        rwl.load_rule("rule.json").evidence and "No confirming trial" in Path("r.html").read_text()
    )


def test_an_output_that_fails_late_stops_no_other(run, monkeypatch):
    def fail(rule):
        raise rwl.InputError("Too large.")

    monkeypatch.setattr("rwl_core.cli.fit.rule_to_bytes", fail)
    status, out, err = run(f"{FIT} --out rule.json --save-analysis a.json --save-project p.json")
    assert status == 2 and "Too large." in err and "The rule gives" in out
    assert rwl.load_project("p.json")[0].analysis == rwl.load_analysis("a.json")


def test_the_tables_go_to_a_workbook_that_replaces_no_input(run):
    assert run(f"{FIT} --tables tables.xlsx")[0] == 0
    baseline = pd.read_excel("tables.xlsx", sheet_name="Table 1 baseline")
    assert baseline.iloc[0, :3].tolist() == ["Patients", "60", "60"]
    status, _, err = run(f"{FIT} --tables trial.csv")
    assert status == 2 and "would replace" in err
