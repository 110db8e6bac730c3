import json
import shlex

import pytest

import rwl_core as rwl
from rwl_core.cli import main
from tests import trials

pytestmark = pytest.mark.quick_refits
FIT = "fit trial.csv --treatment arm --outcome y --better higher --covariates age,sex --repeats 1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    trials.table(n=400).to_csv("trial.csv", index=False)

    def run(command):
        status = main([*shlex.split(command), "--workers", "1"])
        out, err = capsys.readouterr()
        assert status == 0, err
        return json.loads(out) if "--json" in command else out

    return run


def test_a_saved_rule_is_confirmed_on_a_file_with_other_names(run):
    run(f"{FIT} --out rule.json")
    assert "no confirmation" in run("validate rule.json trial.csv")
    second = trials.table(n=200, seed=1).replace({"new": "A", "old": "B"})
    second.rename(columns={"age": "years", "y": "score"}).to_csv("second.csv", index=False)
    flags = "--outcome score --match age=years --match-arm A=new --match-arm B=old --out told.json"
    answer = run(f"validate rule.json second.csv {flags} --against 'A if years>62 else B' --json")
    assert answer["confirmed"] and answer["evidence"]["rule_is_better"]
    assert answer["against"]["gain"]["low"] > 0
    assert "confirmed in second.csv" in rwl.load_rule("told.json").verdict


def test_the_step_that_matches_pooled_trials_also_matches_a_second_trial(run):
    run(f"{FIT} --out rule.json")
    second = trials.table(n=200, seed=1)
    second.to_csv("plain.csv", index=False)
    other = second.assign(y=100 - second.y, months=12 * second.age).drop(columns="age")
    other.replace({"new": "A", "old": "B"}).to_csv("other.csv", index=False)
    steps = ("arm,A=new,B=old", "y,*-1,+100", f"age=months,*{1 / 12}")
    flags = " ".join(f"--align 'all,{step}'" for step in steps)
    plain = run("validate rule.json plain.csv --json")
    matched = run(f"validate rule.json other.csv {flags} --json")
    assert matched["confirmed"] and not matched["warnings"]
    for arm, gain in plain["evidence"]["gain"].items():
        assert matched["evidence"]["gain"][arm] == pytest.approx(gain, rel=1e-3)


def test_a_site_is_held_out_and_a_trial_planned(run):
    answer = run(f"{FIT} --hold-out site=north --plan --dropout 0.1 --report report.html --json")
    north = (trials.table(n=400).site == "north").sum()
    assert (answer["n_used"], answer["confirmation"]["n_used"]) == (400 - north, north)
    assert "confirmed in the patients whose 'site' is 'north'" in answer["verdict"]
    assert (
        0 < answer["plan"]["gain"] < min(g["estimate"] for g in answer["evidence"]["gain"].values())
    )
