"""Arms that some patients must not have, from the table to the verdict and the saved rule."""

import json
from pathlib import Path

import numpy as np
import pyreadstat
import pytest

import rwl_core as rwl
from benchmarks.staged_scenarios import BASELINE, STAGED_SCENARIOS
from rwl_core.analysis.analysis import choices_digest
from rwl_core.api.rule import public
from rwl_core.cli import main
from rwl_core.methods.registry import methods_for
from rwl_core.rules.sharing import without_patients
from tests import trials

pytestmark = [pytest.mark.quick_refits, pytest.mark.filterwarnings("ignore::rwl_core.DataWarning")]
NEVER = {"new": [("egfr", "<", 30), ("pregnant", "=", "yes")]}
QUICK = {"method": "l1-pls", "params": {"lam": 0.02}, "workers": 1}


def screened(frame, seed=0):
    """Add columns that no rule uses. They close "new" to about three patients in ten."""
    rng = np.random.default_rng([seed, 7])
    pregnant = rng.choice(["no", "yes"], len(frame), p=[0.9, 0.1])
    return frame.assign(egfr=rng.uniform(10, 100, len(frame)), pregnant=pregnant)


def closed(frame):
    return ~((frame.egfr >= 30) & (frame.pregnant == "no")).to_numpy()


def always_better(frame):
    return np.ones(len(frame))


@pytest.mark.parametrize("method", methods_for("count"))
def test_no_method_gives_a_closed_arm_or_learns_from_those_who_cannot_choose(method):
    frame, new = screened(trials.table("count", 240)), screened(trials.patients(300), 1)
    # Among those who cannot choose, the arms' outcomes are swapped. That must mislead no method.
    frame.loc[closed(frame), "arm"] = frame.arm.map({"old": "new", "new": "old"})
    rule = trials.fit(trials.build(frame, "count", never=NEVER), method)
    given, allowed = rule.recommend(new), ~closed(new)
    assert set(given[~allowed]) == {"old"}
    assert np.mean((given[allowed] == "new") == (new.age[allowed] > 50)) > 0.7
    assert ((rule.decision_function(new) > 0) == (given == "new")).all()


def test_the_comparator_is_the_arm_for_all_who_may_have_it():
    frame = screened(trials.table(n=1500, contrast=always_better))
    trial = trials.build(frame, never=NEVER)
    evidence = rwl.evaluate(trial, repeats=1, **QUICK)
    truth = np.mean(trials.common(frame) + np.where(closed(frame), -1, 1))
    assert evidence.fixed["new"].estimate == pytest.approx(truth, abs=0.05)
    # Keeping to a contraindication is no gain from choosing, and no loss either.
    assert not evidence.rule_is_better and evidence.worse_than is None
    assert "new for all who may have it" in evidence.text.details
    assert rwl.fit(trial, **QUICK).one_arm == "new"
    written = evidence.against(rwl.Guideline("new", [("age", ">", 0)], "old"))
    assert written.value == evidence.fixed["new"]


def test_with_three_arms_the_others_get_the_best_arm_that_is_left():
    rng, frame = np.random.default_rng(0), screened(trials.patients(900))
    frame["arm"] = rng.choice(["a", "b", "new"], 900)
    means = {"a": 0 * frame.age, "b": (frame.age - 45) / 10, "new": 5 + 0 * frame.age}
    frame["y"] = sum((frame.arm == arm) * mean for arm, mean in means.items()) + rng.normal(
        size=900
    )
    trial = trials.build(frame, arms=None, never=NEVER)
    rule, evidence = rwl.fit(trial, workers=1), rwl.evaluate(trial, repeats=1, **QUICK)
    best = np.where(closed(frame), np.where(frame.age > 45, "b", "a"), "new")
    assert np.mean(rule.recommend(frame) == best) > 0.95 and rule.one_arm is None
    truth = np.where(closed(frame), means["b"], 5).mean()
    assert evidence.fixed["new"].estimate == pytest.approx(truth, abs=0.15)


def test_a_budget_is_spent_only_on_those_who_may_have_the_arm():
    frame = screened(trials.table(n=800, contrast=lambda table: table.age / 40))
    trial = trials.build(frame, never=NEVER)
    given = rwl.fit(trial, budget={"new": 0.4}, **QUICK).recommend(frame) == "new"
    assert 0.38 < given.mean() <= 0.4 and not given[closed(frame)].any()
    evidence = rwl.evaluate(trial, budget={"new": 0.4}, repeats=1, **QUICK)
    lottery = evidence.fixed["new"].estimate - evidence.fixed["old"].estimate
    assert lottery == pytest.approx(0.4 * 2 * 1.25, abs=0.1)
    with pytest.raises(rwl.InputError, match="only with arms that have a budget"):
        rwl.fit(trial, budget={"old": 0.5}, **QUICK)


def test_an_unknown_answer_closes_the_arm_and_no_open_arm_gives_none():
    frame = screened(trials.table(n=300, contrast=always_better))
    frame.loc[:9, "egfr"] = np.nan
    with pytest.warns(rwl.DataWarning, match="'egfr' is empty"):
        trial = trials.build(frame, never={**NEVER, "old": [("age", ">", 66)]})
    assert trial.n_excluded == np.sum(closed(frame) & (frame.age > 66))
    assert {each.reason for each in trial.exclusions} == {"every arm is contraindicated"}
    rule = rwl.fit(trial, **QUICK)
    new = trials.patients(5).assign(
        age=[50, 50, 50, 50, 70],
        egfr=[30, None, "low", 90, 5],
        pregnant=["No", "no", "no", "?", "no"],
    )
    with pytest.warns(rwl.DataWarning, match="rows 2 and 3"):
        assert rule.recommend(new).tolist() == ["new", "old", "old", "old", None]
    assert np.isnan(rule.decision_function(new)[4])
    with pytest.raises(rwl.InputError, match="no column 'pregnant'"):
        rule.recommend(new.drop(columns="pregnant"))


@pytest.mark.parametrize(("no", "yes"), [("no", "yes"), (0, 1), (False, True)])
def test_a_level_that_the_trial_excluded_can_be_named(no, yes):
    frame = trials.table(contrast=always_better).assign(pregnant=no)
    rule = rwl.fit(trials.build(frame, never={"new": [("pregnant", "=", yes)]}), **QUICK)
    assert rule.recommend(trials.patients(2).assign(pregnant=[no, yes])).tolist() == ["new", "old"]


@pytest.mark.parametrize(
    ("never", "cause"),
    [
        ({"nwe": [("egfr", "<", 30)]}, "not among the arms"),
        ({"new": [("gfr", "<", 30)]}, "Did you mean 'egfr'"),
        ({"new": [("pregnant", "=", "Y")]}, "names 'Y' in column 'pregnant'"),
        ({"new": [("pregnant", "<", 1)]}, "does not suit"),
        ({"new": [("egfr", "<", "low")]}, "does not suit"),
        ({"new": [("y", "<", 0)]}, "not known until after"),
        ({"new": [("egfr", ">", 0)]}, "too few to learn from"),
        ({"new": ("egfr", "<", 30)}, "a list of conditions"),
        ([("egfr", "<", 30)], "must map arms"),
    ],
)
def test_a_mistake_is_refused_by_name(never, cause):
    with pytest.raises(rwl.InputError, match=cause):
        trials.build(screened(trials.table()), never=never)


def test_an_arm_that_the_trial_withheld_from_them_puts_the_verdict_in_doubt():
    frame = screened(trials.table(n=300))
    assert not any("must not have" in said for said in trials.build(frame, never=NEVER).warnings)
    frame.loc[frame.egfr < 30, "arm"] = "old"
    trial = trials.build(frame, never=NEVER)
    assert "given it less often" in rwl.fit(trial, **QUICK).verdict


def test_a_saved_or_shared_rule_keeps_them_and_a_second_trial_is_judged_by_them(tmp_path):
    first, second = (screened(trials.table(n=300, seed=seed), seed) for seed in (0, 1))
    trial = trials.build(first, never=NEVER, title="After a stroke")
    rule = trials.fit(trial, "rwl-gaussian")
    rule = rule.with_evidence(trials.evaluate(trial, "rwl-gaussian"))
    public(without_patients(rule, trial)).save(tmp_path / "rule.json")
    opened = rwl.load_rule(tmp_path / "rule.json")
    assert (opened.verdict, opened.roles.title) == (rule.verdict, "After a stroke")
    assert set(opened.recommend(second)[closed(second)]) == {"old"}
    stated = rwl.validate(opened, trials.build(second, never=NEVER), workers=1)
    implied = rwl.validate(opened, trials.build(second, adjust=["egfr", "pregnant"]), workers=1)
    truth = np.mean(trials.common(second) + np.where(closed(second), -1, 1) * trials.by_age(second))
    for judged in (stated, implied):
        assert judged.confirmed and "Never give new if egfr is below 30" in judged.verdict
        assert judged.fixed["new"].estimate == pytest.approx(truth, abs=0.12)
    with pytest.raises(rwl.InputError, match="contraindications need 'egfr'"):
        rwl.validate(opened, trials.build(second), workers=1)


def test_the_command_applies_them_with_steps_a_hold_out_and_a_plan(tmp_path, capsys):
    frame = screened(trials.table(n=400))
    frame.rename(columns={"egfr": "kidney"}).to_csv(file := tmp_path / "trial.csv", index=False)
    step = json.dumps({"step": "sum", "name": "egfr", "weights": {"kidney": 1}})
    flags = "--treatment arm --outcome y --better higher --covariates age,marker --arms old,new"
    more = f"--repeats 1 --hold-out site=north --plan --json --out {tmp_path / 'rule.json'}"
    never = ["--never", "new if egfr<30 or pregnant=yes", "--step", step]
    assert main(["fit", str(file), *flags.split(), *more.split(), *never]) == 0
    summary, rule = json.loads(capsys.readouterr().out), rwl.load_rule(tmp_path / "rule.json")
    given = rule.recommend(frame.rename(columns={"egfr": "kidney"})) == "new"
    assert summary["confirmation"]["confirmed"] and not given[closed(frame)].any()
    assert summary["recommended"]["new"] == given[frame.site != "north"].sum()
    assert summary["decision_curve"]["new"][0]["share"] < 0.45


def test_a_regime_and_its_sequences_keep_to_them():
    frame = screened(STAGED_SCENARIOS["non-responders"].table(1500, np.random.default_rng(0)))
    frame["y"] += 10 * ((frame.a1 == 1) & (frame.egfr < 30))  # what no policy may profit from
    stages = [rwl.Stage("a1", BASELINE), rwl.Stage("a2", ["score", "responded"])]
    about = {"stages": stages, "outcome": "y", "better": "higher"}
    never = {"a1=1": [("egfr", "<", 30)], "a2=-1": [("score", ">", 0.5)]}
    trial = rwl.StagedTrial.from_frame(frame, never=never, **about)
    regime, evidence = rwl.fit(trial, **QUICK), rwl.evaluate(trial, repeats=1, **QUICK)
    assert 1 not in regime.recommend(frame[frame.egfr < 30])
    assert -1 not in regime.recommend(frame[frame.score > 0.5], stage=2)
    base = frame.y[frame.egfr >= 30].mean()
    assert all(abs(value.estimate - base) < 1 for value in evidence.fixed.values())
    with pytest.raises(rwl.InputError, match="name the arm as 'column=arm'"):
        rwl.StagedTrial.from_frame(frame, never={1: [("score", ">", 0)]}, **about)


def test_a_title_is_no_new_analysis_and_a_contraindication_is_one():
    plain = rwl.Analysis(treatment="arm", outcome="y")
    about = {"title": "T", "description": "Adults.", "other_units": {"age": ("months", 1 / 12)}}
    assert choices_digest(plain) == choices_digest(plain.replace(**about))
    assert choices_digest(plain) != choices_digest(plain.replace(never=NEVER))
    with pytest.raises(rwl.InputError, match="factor above 0"):
        plain.replace(other_units={"age": ("months", 0)})


def test_a_labelled_score_is_named_by_its_words_and_a_blank_flag_means_no(tmp_path):
    frame = trials.table(n=200, contrast=always_better)
    frame = frame.assign(grade=np.arange(200) % 4 + 1.0, DIABFL=np.resize(["Y", *[""] * 4], 200))
    grades = {"grade": {1: "well", 2: "mild", 3: "poor", 4: "bedbound"}}
    pyreadstat.write_sav(frame, tmp_path / "trial.sav", variable_value_labels=grades)
    table = rwl.read_table(tmp_path / "trial.sav")
    never = {"new": [("grade", "=", "bedbound"), ("DIABFL", "=", "Y")]}
    rule = rwl.fit(trials.build(table, covariates=["age", "grade"], never=never), **QUICK)
    allowed = (frame.grade < 4) & (frame.DIABFL == "")
    assert ((rule.recommend(table) == "new") == allowed).all()
    assert ((rule.advise(table).recommended == "new") == allowed).all()


def test_the_command_warns_of_a_column_that_looks_like_an_outcome(capsys):
    file = Path(__file__).parents[1] / "sample_data" / "simulated_cystic_fibrosis.csv"
    flags = "--treatment therapy --outcome pa_negative_percent --better higher --covariates bmi"
    never = ["--never", "cycled if hospitalised=yes or weight_kg<10"]
    assert main(["fit", str(file), *flags.split(), *never]) == 0
    (warning,) = (line for line in capsys.readouterr().err.splitlines() if "must be known" in line)
    assert "'hospitalised'" in warning
