import html
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import rwl_core as rwl
from benchmarks.hard_trials import HARD, NAMES
from rwl_core.cli import main
from tests import trials

pytestmark = [pytest.mark.filterwarnings("ignore::rwl_core.DataWarning"), pytest.mark.quick_refits]
FIT = "fit trial.csv --treatment arm --outcome y --better higher --covariates x1,x3"
FIT += " --method rwl-linear --params lam=0.05 --evaluate --repeats 1"
SURVIVAL = {"event": "status", "horizon": 24}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command):
        assert main([*shlex.split(command), "--json", "--workers", "1"]) == 0
        out, err = capsys.readouterr()
        return json.loads(out), err

    return run


@pytest.mark.parametrize(
    ("name", "roles"),
    [
        ("12 clusters", {"cluster": "unit", "adjust": ["x2", "x4"]}),
        ("allocation by site", {"strata": ["site"]}),
        ("allocation by site", {"vouched": ["site", "x3"]}),
        ("weights", {"weights": "w"}),
        ("competing event", {**SURVIVAL, "event_value": 1, "competing": [2]}),
        ("competing event", {**SURVIVAL, "event_value": [1, 2]}),
    ],
)
def test_the_flags_give_the_librarys_answer_and_the_reports_command_repeats_it(run, name, roles):
    HARD[name].table(np.random.default_rng(0)).to_csv("trial.csv", index=False)
    flags = " ".join(
        f"--{role.replace('_', '-')} {','.join(map(str, np.atleast_1d(value)))}"
        for role, value in roles.items()
    )
    answer, _ = run(f"{FIT} {flags} --report report.html --out rule.json")
    trial = trials.build(
        rwl.read_table("trial.csv"),
        **{"covariates": NAMES[:3:2], "arms": None, "outcome_type": None, **roles},
    )
    evidence = trials.evaluate(trial)
    assert answer["evidence"]["value"] == pytest.approx(vars(evidence.value))
    assert answer["verdict"] == evidence.verdict == rwl.load_rule("rule.json").verdict
    report = html.unescape(Path("report.html").read_text())
    assert run(re.search(r"rwl (fit [^<]*)", report)[1])[0] == answer


def test_an_undeclared_cluster_is_answered_with_its_flag(run):
    HARD["30 clusters"].table(np.random.default_rng(0)).to_csv("trial.csv", index=False)
    answer, err = run(FIT)
    (warning,) = answer["warnings"]
    assert (warning["severity"], warning["columns"]) == ("voiding", ["unit"])
    assert "--cluster unit" in err and answer["verdict"].startswith(warning["text"])


def test_terms_and_other_outcomes_reach_the_json_and_the_reports_command(run):
    frame = HARD["competing event"].table(np.random.default_rng(0))
    frame.rename(columns={"y": "days", "x5": "y"}).to_csv("trial.csv", index=False)
    other = "days,better=higher,event=status,event-value=1,event-value=2,horizon=12"
    flags = f"--worthwhile 1=0.1 --budget 1=0.4 --other-outcome {other} --report report.html"
    flags += " --labels 'arm=1=a drug' --labels '{\"x1\": \"a=b\"}' --units y=kg --simulated"
    answer, _ = run(f"{FIT} {flags}")
    effects = rwl.estimate_effects(
        trials.build(rwl.read_table("trial.csv"), covariates=NAMES[:3:2], arms=None), repeats=1
    )
    assert answer["effects"]["arms"]["1"]["average"] == pytest.approx(vars(effects.average[1]))
    assert answer["effects"]["varies_p"] == effects.varies_p
    assert answer["recommended"]["1"] <= 240 and answer["worthwhile"] == {"0": 0, "1": 0.1}
    assert "days up to 12" in answer["evidence"]["other_outcomes"][0]["heading"]
    report = html.unescape(Path("report.html").read_text())
    assert run(re.search(r"rwl (fit [^<]*)", report)[1])[0] == answer
