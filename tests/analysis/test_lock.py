"""Hiding the arms, locking an analysis, and what the report then says."""

import json
import shlex

import numpy as np
import pytest

import rwl_core as rwl
from rwl_core.cli import main
from rwl_core.columns.roles import Roles
from rwl_core.report.blocks import as_text
from rwl_core.report.command import repeat_command
from rwl_core.report.sections import sections
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.hiding import with_shuffled_arms
from tests import trials

pytestmark = pytest.mark.quick_refits
PLAN = rwl.Analysis(
    treatment="arm",
    reference="old",
    outcome="y",
    better="higher",
    covariates=["age", "marker", "sex"],
    modifiers={"age": "higher", "sex": None},
    cuts={"age": [45, 60]},
    worthwhile={"new": 1},
    method="l1-pls",
    folds=3,
    repeats=1,
)


def said(results):
    return "\n".join(as_text(section.blocks) for section in sections(results) if not section.folded)


@pytest.fixture
def file(tmp_path):
    trials.table(n=150).to_csv(tmp_path / "trial.csv", index=False)
    return tmp_path / "trial.csv"


def test_only_a_lock_that_was_kept_makes_modifiers_prespecified(file, tmp_path):
    PLAN.lock().save(tmp_path / "plan.json")
    locked = rwl.load_analysis(tmp_path / "plan.json")
    assert locked == PLAN.lock() and locked.digest == PLAN.digest != PLAN.replace(seed=1).digest
    rwl.run(locked.replace(labels={"age": "Age"}), file, workers=1).save(tmp_path / "project.json")
    kept = said(rwl.load_project(tmp_path / "project.json")[0])
    assert "ran as it was locked" in kept and "prespecified in the locked analysis" in kept
    assert PLAN.digest in kept and "analyst's word" not in kept
    changed = said(
        late := rwl.run(
            locked.replace(modifiers={"age": "higher", "marker": None}, seed=2), file, workers=1
        )
    )
    assert (
        "departs from the locked one in 2 choices" in changed
        and "age (more benefit where it is higher)" in changed
    )
    assert "prespecified" not in changed and "from which this one departs" in changed
    assert list(late.effects.modifiers["new"].query("prespecified").covariate) == ["age"]
    assert "'marker' was added or changed after the lock" in late.rule.provenance.warnings[-1]


def test_the_command_locks_without_fitting_and_the_repeat_command_keeps_the_lock(file, capsys):
    plan, page = file.with_name("plan.json"), file.with_name("registry.html")
    flags = shlex.split(repeat_command(str(file), PLAN))[1:]
    assert not main([*flags, "--lock", str(plan), "--report", str(page)])
    assert capsys.readouterr().out == f"SHA-256 digest: {PLAN.digest}\n"
    assert PLAN.digest in page.read_text() and "cannot prove" in page.read_text()
    again = shlex.split(repeat_command(str(file), rwl.load_analysis(plan)))[1:]
    for more, departures in (([], []), (["--covariates", "age,sex"], ["covariates"])):
        assert not main([*again, *more, "--json", "--workers", "1"])
        answer = json.loads(capsys.readouterr().out)
        assert answer["lock"] == {"digest": PLAN.digest, "departures": departures}
    assert answer["effects"]["arms"]["new"]["modifiers"][0]["covariate"] == "age"


def test_a_registry_page_needs_a_lock_and_keeps_text_as_text(tmp_path):
    with pytest.raises(rwl.InputError, match="locked"):
        rwl.save_registry_page(PLAN, tmp_path / "page.html")
    with pytest.raises(rwl.InputError, match="Choose the outcome"):
        rwl.Analysis(treatment="arm").lock()
    rwl.save_registry_page(PLAN.replace(outcome="<b>y").lock(), tmp_path / "page.html")
    assert "&lt;b&gt;y" in (tmp_path / "page.html").read_text()


def test_hidden_arms_show_no_effect_and_say_that_it_is_a_rehearsal(file):
    results = rwl.run(PLAN.replace(hide_arms=True), file, workers=1)
    assert results.effects.modifiers["new"].p.min() > 0.01
    assert results.rule.verdict.count("only a rehearsal") == 1
    assert results.analysis.lock().locked.hidden and not results.analysis.lock().hide_arms


def test_arms_are_shuffled_within_strata_and_clusters_stay_whole():
    frame = trials.table(n=240).set_axis(np.arange(240)[::-1])
    frame["clinic"] = frame.site + frame.arm + (frame.index % 4).astype(str)
    frame.loc[:235, "arm"] = None
    roles = Roles(**vars(PLAN.roles) | {"strata": ("site",), "cluster": "clinic"})
    after = with_shuffled_arms(Dataset(frame), roles).table
    assert after.drop(columns="arm").equals(frame.drop(columns="arm"))
    assert after.arm.isna().equals(frame.arm.isna()) and 0.2 < (after.arm == frame.arm).mean() < 0.8
    assert after.groupby("clinic").arm.nunique().max() == 1
    before, now = (t.groupby(["site", "arm"]).clinic.nunique() for t in (frame, after))
    assert before.equals(now)
