"""An analysis as a value: building, saving and changing it."""

import dataclasses
import inspect

import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import rwl_core as rwl
from rwl_core.analysis.analysis import OPTIONS
from rwl_core.analysis.editing import carry_over
from rwl_core.analysis.source import open_source
from tests import trials

pytestmark = [pytest.mark.quick_refits, pytest.mark.filterwarnings("ignore::rwl_core.DataWarning")]
PLAIN = rwl.Analysis(
    treatment="arm", outcome="y", better="higher", covariates=["age", "sex"], repeats=1
)


def test_it_takes_every_option_of_the_functions_that_it_stands_for():
    functions = (rwl.read_table, rwl.Trial.from_frame, rwl.fit, rwl.evaluate, rwl.plan)
    names = {name for function in functions for name in inspect.signature(function).parameters}
    assert names - set(OPTIONS) == {
        "path",
        "table",
        "trial",
        "rule",
        "workers",
        "progress",
        "cancel",
    }


def test_it_is_frozen_and_shares_nothing_with_its_caller():
    covariates, labels = ["age"], {"age": "Age"}
    analysis = rwl.Analysis(covariates=covariates, labels=labels)
    covariates.append("sex")
    labels.clear()
    assert (analysis.covariates, analysis.labels) == (("age",), {"age": "Age"})
    with pytest.raises(dataclasses.FrozenInstanceError):
        analysis.seed = 1
    assert dataclasses.replace(analysis, seed=1) == analysis.replace(seed=1) != analysis
    with pytest.raises(TypeError, match="Did you mean 'covariates'"):
        rwl.Analysis(covariate=["age"])


def test_an_unfinished_one_is_saved_and_refused_only_when_it_is_run(tmp_path):
    rwl.Analysis(treatment="arm").save(tmp_path / "analysis.json")
    opened = rwl.load_analysis(tmp_path / "analysis.json")
    assert opened == rwl.Analysis(treatment="arm")
    with pytest.raises(rwl.InputError, match="Choose the outcome"):
        rwl.run(opened, trials.table())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"hold_out": "site=south"}, "hold out the patients whose 'site'"),
        ({"against": "new if weight>3 else old"}, "uses 'weight'"),
        ({"power": 2}, "power must be"),
        ({"usual": "none"}, "no arm 'none'"),
        ({"repeats": 0}, "number of repeats"),
        ({"reference": "placebo"}, "placebo"),
    ],
)
def test_a_mistake_is_found_before_any_work(options, cause, monkeypatch):
    monkeypatch.setattr("rwl_core.analysis.running.learn", None)
    with pytest.raises(rwl.InputError, match=cause):
        rwl.run(PLAIN.replace(**options), trials.table())


def test_a_plan_that_cannot_be_made_fails_alone():
    with pytest.warns(rwl.DataWarning, match="'plan' of the analysis was left out"):
        results = rwl.run(PLAIN.replace(plan=True), trials.table(contrast=lambda table: 2))
    assert results.plan is None and results.effects.average and list(results.failures) == ["plan"]


def test_joined_tables_are_given_as_paths_or_frames_or_found_beside_the_trial(tmp_path):
    table = trials.table().assign(id=range(120))
    parts = {"trial.csv": table.drop(columns="age"), "ages.csv": table[["id", "age"]]}
    for name, part in parts.items():
        part.to_csv(tmp_path / name, index=False)
    join = {"step": "join", "file": "ages.csv", "key": "id"}
    analysis, paths = PLAIN.replace(steps=[join], evaluate=False), [tmp_path / n for n in parts]
    expected = rwl.run(PLAIN.replace(evaluate=False), table).rule.decision_function(table)
    for data in (paths[0], paths[::-1], parts):
        assert rwl.run(analysis, data).rule.decision_function(table) == pytest.approx(expected)
    with pytest.raises(rwl.InputError, match=r"No step joins 'ages\.csv'"):
        rwl.run(PLAIN, paths)


@pytest.mark.parametrize("data", [False, True])
def test_results_come_back_whole_from_a_project(data, tmp_path):
    trials.table(n=300).to_csv(tmp_path / "trial.csv", index=False)
    analysis = PLAIN.replace(hold_out="site=north", against="new if age>60 else old", plan=True)
    results = rwl.run(analysis, tmp_path / "trial.csv")
    results.save(tmp_path / "project.json", data=data)
    (opened,) = rwl.load_project(tmp_path / "project.json")
    assert (opened.analysis, opened.rule.verdict) == (analysis, results.rule.verdict)
    assert (opened.against, opened.plan.patients) == (results.against, results.plan.patients)
    pd.testing.assert_frame_equal(opened.summary(), results.summary())
    assert set(opened.summary().part) == {"effects", "evidence", "confirmation"}
    opened.save_report(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text()
    assert "--hold-out site=north" in report and ("Baseline characteristics" in report) == data


def test_results_are_never_written_over_their_own_data(tmp_path):
    trials.table().to_csv(path := tmp_path / "trial.csv", index=False)
    results, before = rwl.run(PLAIN.replace(evaluate=False), path), path.read_bytes()
    for write in (results.save, results.save_report):
        with pytest.raises(rwl.InputError, match="would replace"):
            write(path)
    assert path.read_bytes() == before


def test_a_plan_is_never_over_an_arm_that_not_everyone_may_have():
    table, capped = trials.table(contrast=lambda table: 1), PLAIN.replace(budget={"new": 0.4})
    assert "gain over old" in rwl.run(capped.replace(plan=True), table).plan.paragraphs["strategy"]
    assert "its budget" in rwl.run(capped.replace(usual="new"), table).failures["plan"]


def test_a_users_regressor_is_reported_and_is_not_saved_as_a_name(tmp_path):
    analysis = PLAIN.replace(method="rwl-linear", params={"lam": 0.1}, residuals=Ridge())
    rwl.run(analysis, trials.table()).save_report(tmp_path / "report.html")
    assert "Ridge()" in (tmp_path / "report.html").read_text()
    with pytest.raises(rwl.InputError, match="your own regressor"):
        analysis.save(tmp_path / "analysis.json")


STATUS = pd.DataFrame({"arm": ["a", "b", "a"], "status": ["Dead", "Relapse", "Alive"], "age": 1})
COMPOSITE = rwl.Analysis(
    treatment="arm",
    reference="b",
    event="status",
    event_value=["Dead", "Relapse"],
    covariates=["age"],
    labels={"status=Dead": "death", "age": "Age"},
    worthwhile={"a": 2},
    hold_out="status=Alive",
    against="a if age>1 else b",
)


def carried(analysis, steps):
    after = analysis.replace(steps=steps)
    return carry_over(after, open_source(analysis, STATUS), open_source(after, STATUS))


def test_choices_follow_renamed_columns_and_levels_and_follow_them_back():
    steps = [
        {"step": "levels", "column": "status", "rename": {"Dead": "Died"}},
        {"step": "rename", "names": {"status": "state", "age": "years", "arm": "group"}},
        {"step": "levels", "column": "group", "rename": {"a": "drug", "b": "placebo"}},
    ]
    renamed, doubts = carried(COMPOSITE, steps)
    assert not doubts and renamed == rwl.Analysis(
        steps=steps,
        treatment="group",
        reference="placebo",
        event="state",
        event_value=["Died", "Relapse"],
        covariates=["years"],
        labels={"state=Died": "death", "years": "Age"},
        worthwhile={"drug": 2},
        hold_out="state=Alive",
        against="drug if years>1 else placebo",
    )
    assert carried(renamed, []) == (COMPOSITE, [])


def test_a_choice_whose_level_is_merged_with_another_is_cleared_and_said():
    merge = {"step": "levels", "column": "status", "rename": {"Relapse": "Alive"}}
    merged, doubts = carried(COMPOSITE, [merge])
    assert merged.event_value is None and "'Relapse', and it is now merged" in doubts[0]


def test_words_and_numbers_agree_on_the_reference_arm():
    table = trials.table(contrast=lambda table: 0.5).replace(
        {"new": "tight control", "old": "usual"}
    )
    unstated, stated = (rwl.run(PLAIN.replace(reference=arm), table) for arm in (None, "usual"))
    gain = stated.effects.average["tight control"]
    assert gain.low > 0 and unstated.effects.average["usual"].estimate == pytest.approx(
        -gain.estimate
    )
    assert stated.rule.benefit(table).estimate.mean() == pytest.approx(gain.estimate, abs=0.1)
    assert list(stated.rule.recommend(table)) == list(unstated.rule.recommend(table))
