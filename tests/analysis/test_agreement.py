"""Random analyses give the same results by the library, the command and the report's command."""

import html
import json
import random
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import rwl_core as rwl
from rwl_core.analysis.analysis import OPTIONS
from rwl_core.analysis.lock import Lock
from rwl_core.cli import main, summary
from rwl_core.report.command import repeat_command
from tests import trials

pytestmark = [pytest.mark.quick_refits, pytest.mark.filterwarnings("ignore::rwl_core.DataWarning")]
MARKER, SITE = "marker, free", "site=code"


def draw(seed):
    """Write a trial's files with awkward names, and return a random analysis of them."""
    rng = random.Random(seed)
    kind = trials.KINDS[seed % len(trials.KINDS)]
    table = trials.table(kind, 240, seed, gaps=True).rename(
        columns={"marker": MARKER, "site": SITE}
    )
    table = table.assign(id=range(240), family=np.arange(240) // 2, w=np.arange(240) % 3 + 1)
    table = table.assign(
        rash=np.arange(240) % 5 // 3, noise=table.noise.mask(table.id % 30 == 0, 99)
    )
    table.drop(columns="sex").to_csv("trial.csv", index=False, sep=";")
    table[["id", "sex"]].to_csv("people.csv", index=False)
    methods = [
        {},
        {"method": "l1-pls", "folds": 3},
        {"method": "rwl-linear", "params": {"lam": 0.05}},
    ]
    total = {"step": "sum", "name": "total", "weights": {"age": 1, "noise": 2}}
    options = {
        "treatment": "arm",
        "outcome": "y",
        **trials.ROLES[kind],
        "covariates": ["age", "sex", MARKER],
        "missing_codes": {"noise": [99]},
        "steps": [{"step": "join", "file": "people.csv", "key": "id"}, total][: rng.randint(1, 2)],
        "repeats": 1,
        "seed": rng.randrange(100),
        **rng.choice(methods),
    }
    extras = [
        {"delimiter": "semicolon"},
        {"reference": "old"},
        {"arms": ["old", "new"]},
        {"propensity": {"old": 1, "new": 1}},
        {"cluster": "family"},
        {"weights": "w"},
        {"strata": [SITE]},
        {"adjust": ["total" if len(options["steps"]) > 1 else "noise"]},
        {"missing": "exclude"},
        {"other_outcomes": {"rash": 0}},
        {"labels": {"age": "age = years", "arm": {"new": "-new"}}, "units": {"age": "years"}},
        {"simulated": rng.random() < 0.5},
        {"worthwhile": {"new": 0.05}},
        {"budget": {"new": 0.4}},
        {"hold_out": rng.choice([f'"{SITE}"=north', "id>=160"])},
        {"against": rwl.Guideline("new", [(MARKER, ">", 2), ("sex", "=", "male")], "old")},
        {"plan": True, "dropout": 0.1},
        {"evaluate": False},
        {"modifiers": {MARKER: "lower", "sex": "male"}, "cuts": {"age": [45, 60.5]}},
        {"risk_score": MARKER, "hide_arms": True},
    ]
    for extra in rng.sample(extras, 6):
        options |= extra
    return rwl.Analysis(**options)


@pytest.mark.parametrize("seed", range(8))
def test_the_library_the_command_and_the_reports_command_agree(seed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    analysis = draw(seed)
    results = rwl.run(analysis, "trial.csv", workers=1)
    analysis.save("analysis.json")
    assert rwl.load_analysis("analysis.json") == analysis
    results.save_report("report.html")
    (written,) = re.findall(r"<pre>rwl (fit .*?)</pre>", Path("report.html").read_text())
    expected = json.loads(json.dumps(summary.as_json(results)))
    for command in ("fit trial.csv --analysis analysis.json", html.unescape(written)):
        assert main([*shlex.split(command), "--json", "--workers", "1"]) == 0
        assert json.loads(capsys.readouterr().out) == expected


def test_every_option_has_a_flag_that_reads_back(monkeypatch):
    everything = rwl.Analysis(
        **{name: "a, b" for name, entry in OPTIONS.items() if entry.form.metavar == "COLUMN"},
        **{
            name: ["x", "-y, z"]
            for name, entry in OPTIONS.items()
            if ",COLUMN" in entry.form.metavar
        },
        **{name: 4 for name, entry in OPTIONS.items() if entry.form.metavar in ("N", "X")},
        **dict.fromkeys(("sheet", "better", "reference", "usual", "event_value"), "-first"),
        **dict.fromkeys(("arms", "levels", "competing"), ("p", 'q "r"')),
        **{name: {"a=b": 0.5} for name in ("worthwhile", "budget", "params", "propensity")},
        **{name: {"a=1": "x = y"} for name in ("labels", "units")},
        **dict.fromkeys(("refit", "plan", "simulated", "hide_arms"), True),
        encoding="cp1251",
        delimiter="tab",
        decimal=",",
        outcome_type="count",
        missing="exclude",
        after_dropout="reference",
        doses={"a=b": 2.5, "none": 0.0},
        missing_codes={"a": ["9", "-1"]},
        other_outcomes={"t": {"better": "higher", "event": "e", "event_value": ["1", "2"]}},
        later=[rwl.Stage("second", ["c"], ["u", "v"])],
        never={"u if v": [("a<b", "=", ["x or y", "z"])], "u": [("c", ">=", ["3"])]},
        cuts={"a": ["1", "-2"]},
        locked=Lock({"method": ("a b",)}, "2020-01-02"),
        title="-50% = better",
        description="Adults.\nNo children.",
        other_units={"a,b": ("lb", 0.4536)},
        method="rwl-linear",
        scale=False,
        residuals="null",
        tune_on="outcomes",
        hold_out='"a<b">=3',
        against=rwl.Guideline("this and that", [("or", "=", ["if"])], "else"),
    )
    assert set(OPTIONS) - set(everything.chosen) == {"steps", "evaluate", "estimate_propensity"}
    parsed = []
    monkeypatch.setattr("rwl_core.cli.fit.run", parsed.append)
    assert main(shlex.split(repeat_command("trial.csv", everything))[1:]) == 0
    given = {name: value for name, value in vars(parsed[0]).items() if name in OPTIONS}
    assert rwl.Analysis(**{k: v for k, v in given.items() if v is not None}) == everything
