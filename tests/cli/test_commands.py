import html
import io
import json
import shlex

import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.analysis.analysis import Analysis, analysis_to_bytes
from rwl_core.cli import main
from rwl_core.report.command import repeat_command
from rwl_core.rules.settings import Settings
from rwl_core.tables import ReadOptions
from tests import hostile, trials

pytestmark = pytest.mark.quick_refits
FIT = "fit trial.csv --treatment arm --outcome y --better higher --covariates age,marker,sex"
FIT += " --workers 1"
LINEAR = f"{FIT} --method rwl-linear"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = trials.table()
    table.loc[:2, "y"] = None
    table.to_csv("trial.csv", index=False)

    def run(command):
        status = main(shlex.split(command))
        return status, *capsys.readouterr()

    return run


def test_json_is_one_repeatable_object_that_matches_the_library(run):
    status, out, err = run(f"{FIT} --json")
    assert status == 0 and out == run(f"{FIT} --json")[1]
    table = rwl.read_table("trial.csv")
    trial = trials.build(table, covariates=["age", "marker", "sex"], arms=None)
    rule = rwl.fit(trial)
    summary = json.loads(out)
    kept = table.dropna()
    assert (summary["n_used"], summary["n_excluded"], summary["method"]) == (117, 3, "auto")
    assert summary["arms"] == kept.arm.value_counts().to_dict()
    assert summary["recommended"] == pd.Series(rule.recommend(kept)).value_counts().to_dict()
    assert summary["selected"] == rule.selected
    assert summary["matching_factor"] == pytest.approx(rule.matching_factor)
    assert "no outcome recorded" in err


def test_the_verdict_follows_the_rule_into_every_output(run, tmp_path):
    _, out, _ = run(f"{LINEAR} --evaluate --repeats 1 --out rule.json --report report.html")
    verdict = rwl.load_rule("rule.json").verdict
    assert verdict.startswith("The rule did better") and out.startswith(verdict)
    report = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert [part for part in verdict.split(". ") if part not in report] == []
    _, out, err = run("predict rule.json trial.csv")
    assert verdict in err and set(pd.read_csv(io.StringIO(out)).evidence) == {
        "rule beat one arm for all"
    }


def test_predict_hands_rows_back_as_written_and_marks_the_bad_one(run, tmp_path):
    run(f"{LINEAR} --out rule.json")
    (tmp_path / "new.csv").write_text(
        "id;age;marker;sex\n007;68,50;2;FEMALE \n008;old;2;male\n=A1;31;2,5;male\n"
    )
    status, out, err = run("predict rule.json new.csv")
    rows = pd.read_csv(io.StringIO(out), dtype=str, keep_default_na=False)
    assert status == 0
    assert rows.id.tolist() == ["007", "008", "'=A1"] and rows.age[0] == "68,50"
    assert rows.recommended.tolist() == ["new", "", "old"]
    assert rows.warnings[0] == "" and "'old'" in rows.warnings[1] and "1 row" in err


def test_a_kernel_rule_warns_that_it_holds_patients_unless_shared(run):
    kernel = f"{FIT} --method rwl-gaussian --params lam=0.02,sigma=0.5 --out rule.json"
    assert "holds the trial patients" in run(kernel)[2]
    assert "agrees with the rule" in run(f"{kernel} --share")[2]
    assert rwl.load_rule("rule.json").provenance.shared_agreement > 0.95


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (FIT.replace("age,", "agee,"), "Did you mean 'age'"),
        (FIT.replace("--better higher", ""), "--better"),
        (FIT.replace("trial.csv", "absent.csv"), "absent.csv"),
        (f"{FIT} --out trial.csv", "would replace"),
        (f"{FIT} --out nowhere/rule.json", "folder that exists"),
        (f"{FIT} --method poisson", "needs a count outcome"),
        (f"{FIT} --arms old,newer", "no arm 'newer'"),
        (f"{FIT} --missing-codes 99", "a column and then its values"),
        (f"{LINEAR} --workers 0", "workers"),
        ("predict trial.csv trial.csv", "not a saved rule"),
        ("--rule trial.csv", "not a saved rule"),
        ("--port 70000", "port"),
        ("simulate --scenarios 9", "no scenario '9'"),
        ("simulate --out trial.csv", "not a study's results"),
    ],
)
def test_bad_input_exits_2_naming_the_cause_and_loses_nothing(run, tmp_path, command, cause):
    before = (tmp_path / "trial.csv").read_bytes()
    status, out, err = run(command)
    assert (status, out) == (2, "") and cause in err
    assert (tmp_path / "trial.csv").read_bytes() == before


def test_exact_labels_are_for_scripts_and_guarded_ones_for_spreadsheets(run):
    trials.table().replace({"new": "+drug"}).to_csv("trial.csv", index=False)
    run(f"{LINEAR} --out rule.json")
    for flag, label in (("", "'+drug"), ("--exact", "+drug")):
        rows = pd.read_csv(io.StringIO(run(f"predict rule.json trial.csv {flag}")[1]))
        assert set(rows.recommended) == set(rows.arm) == {label, "old"}


def test_arms_may_be_negative_numbers(run):
    trials.table().replace({"old": -1, "new": 1}).to_csv("trial.csv", index=False)
    assert list(json.loads(run(f"{LINEAR} --arms -1,1 --json")[1])["arms"]) == ["-1", "1"]


def test_the_reproducing_command_and_a_saved_analysis_give_the_same_rule(run, tmp_path):
    name = "-my trial; rm.csv"
    hostile.table().to_csv(name, index=False, sep=";")
    trial = rwl.Trial.from_frame(
        hostile.table(),
        **hostile.ROLES,
        arms=[hostile.OLD, hostile.NEW],
        propensity={hostile.OLD: 1, hostile.NEW: 1.2},
        missing_codes={hostile.AGE: [-1, 999]},
    )
    settings = Settings("rwl-vs-linear", 3, residuals="null", folds=4, refit=True, scale=False)
    analysis = Analysis(
        reading=ReadOptions(delimiter="semicolon"),
        roles=trial.roles,
        settings=settings,
        evaluate=False,
    )
    (tmp_path / "analysis.json").write_bytes(analysis_to_bytes(analysis))
    expected = rwl.fit(trial, **vars(settings)).decision_function(hostile.table())
    for command in (
        repeat_command(name, analysis).removeprefix("rwl "),
        f"fit './{name}' --analysis analysis.json",
    ):
        assert run(f"{command} --out rule.json --workers 1")[0] == 0
        assert rwl.load_rule("rule.json").decision_function(hostile.table()) == pytest.approx(
            expected
        )


def test_simulate_sets_its_figures_beside_the_papers(run):
    _, out, _ = run(
        "simulate --scenarios 1 --n 100 --methods rwl-linear --replications 3 --workers 1 --csv "
        "--out fits.csv"
    )
    (row,) = pd.read_csv(io.StringIO(out)).itertuples()
    assert (row.paper_regret, row.data) == (0.06, "simulated")
    assert row.regret == pytest.approx(pd.read_csv("fits.csv").regret.mean())


def test_a_saved_analysis_lends_nothing_to_another_outcome_or_method(run, tmp_path):
    roles = trials.trial(covariates=["age"]).roles
    analysis = Analysis(
        reading=ReadOptions(),
        roles=roles,
        settings=Settings("rwl-linear", params={"lam": 0.1}),
        evaluate=False,
    )
    (tmp_path / "analysis.json").write_bytes(analysis_to_bytes(analysis))
    command = "fit trial.csv --analysis analysis.json --workers 1 --json --outcome sex"
    status, _, err = run(command)
    assert status == 2 and "give --better" in err
    summary = json.loads(run(f"{command} --better male --method l1-pls")[1])
    assert (summary["outcome_type"], summary["method"]) == ("binary", "l1-pls")


def test_a_ragged_row_of_patients_spoils_no_other(run, tmp_path):
    run(f"{LINEAR} --out rule.json")
    lines = ["age,marker,sex", "68,2,male", "32,2,5,male", "32,2,male", "68,male", "69,1,female"]
    (tmp_path / "new.csv").write_text("\n".join(lines))
    status, out, _ = run("predict rule.json new.csv")
    table = pd.read_csv(io.StringIO(out), keep_default_na=False)
    assert (status, list(table.recommended)) == (0, ["new", "", "old", "", "new"])
    assert "more cells" in table.warnings[1] and "too few cells" in table.warnings[3]


def test_a_row_that_slips_into_a_blank_last_cell_gets_no_recommendation(run, tmp_path):
    run(f"{LINEAR} --out rule.json")
    (tmp_path / "new.csv").write_text("sex,marker,age,note\nmale,2.35,68,\nmale,2,35,68,\n")
    table = pd.read_csv(io.StringIO(run("predict rule.json new.csv")[1]), keep_default_na=False)
    assert list(table.recommended) == ["new", ""]
