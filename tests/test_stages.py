"""Trials that randomize more than once, from the table to a patient."""

import json
import os
import shlex
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from benchmarks.staged_scenarios import BASELINE, STAGED_SCENARIOS
from rwl_core.analysis.analysis import Analysis
from rwl_core.cli import main
from rwl_core.figures.flow import flow_table
from rwl_core.methods.registry import methods_for
from rwl_core.report.command import repeat_command
from rwl_core.trial.build import build_trial
from rwl_core.trial.randomization import remedies
from tests import trials

pytestmark = pytest.mark.quick_refits
SEQUENCES = list(product((-1, 1), repeat=2))
FIRST, SECOND = rwl.Stage("a1", BASELINE), rwl.Stage("a2", ["score", "responded"])
QUICK = {"method": "l1-pls", "params": {"lam": 0.05}, "workers": 1}


def table(name="non-responders", n=500, seed=0):
    return STAGED_SCENARIOS[name].table(n, np.random.default_rng(seed))


def staged(frame, stages=(FIRST, SECOND), **more):
    return rwl.StagedTrial.from_frame(
        frame, stages=stages, **{"outcome": "y", "better": "higher", **more}
    )


def truth(scenario, sequence):
    return scenario.value(lambda patients, stage: np.full(len(patients), sequence[stage - 1]))


@pytest.mark.parametrize("name", ["delayed", "non-responders", "nonlinear", "binary", "losses"])
def test_the_regime_wins_most_of_the_attainable_gain(name):
    scenario = STAGED_SCENARIOS[name]
    regime = rwl.fit(build_trial(table(name, 800), scenario.roles), workers=1)
    own = scenario.value(lambda t, stage: regime.recommend(t, stage=stage).astype(float))
    fixed = max(truth(scenario, one) for one in SEQUENCES)
    assert (own - fixed) / (scenario.value(scenario.best) - fixed) > 0.85


def test_sequences_are_valued_rightly_where_the_interim_score_drives_losses():
    scenario, frame = (
        STAGED_SCENARIOS["no effect, with losses"],
        table("no effect, with losses", 6000),
    )
    frame["y"] += 2 * frame.score  # which has a mean of 0
    evidence = rwl.evaluate(staged(frame), repeats=1, **QUICK)
    assert frame.y[frame.a1 == 1].mean() > 0.5  # as those who stayed would have it
    for sequence, value in evidence.fixed.items():
        assert value.estimate == pytest.approx(truth(scenario, sequence), abs=0.2)
    assert not evidence.rule_is_better and "same history" in evidence.verdict


def test_a_regime_that_is_a_fixed_sequence_gains_exactly_nothing_over_it():
    frame = table("no effect")
    frame["y"] += 3 * frame.a1 - 3 * frame.a2
    evidence = rwl.evaluate(staged(frame), repeats=1, workers=1)
    assert evidence.better_arm == (1, -1) and not evidence.rule_is_better
    assert evidence.gain[1, -1] == rwl.Interval(0, 0, 0)
    assert "arm 1, then arm -1 did best" in evidence.verdict


def test_no_held_out_outcome_reaches_a_patients_rules():
    frame = table()
    before = rwl.evaluate(staged(frame), repeats=1, workers=1)
    out = before.held_out.fold_of[0] == 0
    after = rwl.evaluate(staged(frame.assign(y=frame.y + 5 * out * frame.x5)), repeats=1, workers=1)
    for first, second in zip(before.held_out.by_decision, after.held_out.by_decision, strict=True):
        same = np.isclose(first.decisions[0, :, 0], second.decisions[0, :, 0], atol=1e-9)
        assert same[first.fold_of[0] == 0].all() and not same.all()


def test_a_stage_sees_the_earlier_arm_and_nothing_later():
    first, second = staged(table()).decisions
    assert [one.name for one in first.covariates] == list(BASELINE)
    assert [one.name for one in second.covariates] == [*BASELINE, "a1", "score", "responded"]
    regime = rwl.fit(staged(table(n=1500)), workers=1)
    patients = table(seed=1).query("responded == 0")
    flipped = patients.assign(a1=-patients.a1)
    assert (regime.recommend(patients, stage=2) != regime.recommend(flipped, stage=2)).any()
    with pytest.raises(rwl.InputError, match="no column 'a1'"):
        regime.recommend(patients.drop(columns="a1"), stage=2)
    with pytest.raises(rwl.InputError, match="stage"):
        regime.recommend(patients, stage=3)


def test_responders_are_recommended_nothing():
    frame = table()
    regime = rwl.fit(staged(frame), **QUICK)
    assert (pd.isna(regime.recommend(frame, stage=2)) == (frame.responded == 1)).all()
    advice = regime.advise(frame, stage=2)
    assert advice.x1.tolist() == frame.x1.tolist()
    assert ((advice.status == "no recommendation") == (frame.responded == 1)).all()
    assert (regime.benefit(frame, stage=2).estimate.isna() == (frame.responded == 1)).all()


def branching(n=900):
    """The options depend on the first arm and, after one of them, on response."""
    frame = table("no effect", n).assign(responded=lambda t: 1 * (t.score > 0))
    plus, drug = frame.a2 > 0, frame.a1 > 0
    frame["y"] += np.where(plus, 1, -1) * np.where(drug, frame.x2, -frame.x2)
    second = np.select(
        [drug & (frame.responded == 1), drug, frame.responded == 1],
        [np.where(plus, "keep", "taper"), np.where(plus, "add", "switch"), "watch"],
        np.where(plus, "add", "more"),
    )
    return frame.assign(a1=np.where(drug, "drug", "talk"), a2=second)


def test_each_history_gets_only_the_options_that_it_was_offered(tmp_path):
    frame = branching()
    trial = staged(frame)
    assert not trial.warnings
    evidence = rwl.evaluate(trial, repeats=1, workers=1)
    assert set(evidence.fixed) == {
        *(("drug", both) for both in product(("add", "switch"), ("keep", "taper"))),
        ("talk", "add"),
        ("talk", "more"),
    }
    rwl.fit(trial, workers=1).with_evidence(evidence).save(tmp_path / "regime.json")
    regime = rwl.load_rule(tmp_path / "regime.json")
    assert regime.verdict == evidence.verdict and evidence.rule_is_better
    frame["advised"] = regime.recommend(frame, stage=2)
    for _, group in frame.groupby(["a1", "responded"]):
        assert set(group.advised) == set(group.a2)
    assert (frame.query("a1 == 'drug' and responded == 1 and x2 > 0.5").advised == "keep").all()
    with pytest.warns(rwl.DataWarning, match="options at this decision depend"):
        assert regime.recommend(frame.head(1).assign(a1=None, responded=0), stage=2)[0] is None
    with pytest.raises(rwl.InputError, match="all offered the same arms"):
        regime.decision_function(frame, stage=2)


def test_three_stages_with_some_who_skip_the_second():
    frame, rng = table(n=1200), np.random.default_rng(1)
    frame = frame.assign(late=rng.normal(size=1200), a3=rng.choice([-1, 1], 1200))
    frame["y"] += frame.a3 * frame.late
    trial = staged(frame, [FIRST, SECOND, rwl.Stage("a3", ["late"])])
    evidence, regime = rwl.evaluate(trial, repeats=1, **QUICK), rwl.fit(trial, workers=1)
    assert set(evidence.fixed) == set(product((-1, 1), repeat=3)) and evidence.rule_is_better
    assert np.mean(regime.recommend(frame, stage=3) == np.sign(frame.late)) > 0.93
    assert flow_table(trial).Patients.sum() == 1200 and len(flow_table(trial)) == 12


@pytest.mark.parametrize("kind", ["continuous", "binary", "ordinal"])
def test_every_method_learns_every_outcome_in_the_direction_asked(kind):
    frame = table("losses", 300)
    frame["y"] = -frame.y
    if kind != "continuous":
        frame["y"] = pd.qcut(frame.y, 2 if kind == "binary" else 4, labels=False)
    trial = staged(frame, better="lower", outcome_type=kind)
    for method in methods_for(kind):
        regime = trials.fit(trial, method)
        assert len(regime.recommend(frame, stage=2)) == 300
        if method in ("auto", "rwl-linear"):
            assert np.mean(regime.recommend(frame) == np.sign(frame.x2)) > 0.6


def test_a_measurement_from_after_the_second_decision_is_noticed_and_can_be_dropped():
    frame = table().assign(
        level=lambda t: t.a2.fillna(0) * 0.5 + np.random.default_rng(5).normal(size=len(t))
    )
    trial = staged(frame, [FIRST, rwl.Stage("a2", ["score", "responded", "level"])])
    assert trial.warnings[0].startswith("At decision 2: The arms differ in 'level'")
    assert next(remedies(trial)).roles.later[0].covariates == ("score", "responded")


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda t: staged(t.assign(y=t.y.abs().round()), outcome_type="count"), "count outcome"),
        (lambda t: staged(t.assign(y=t.y.abs(), e=1), event="e", event_value=1), "survival"),
        (lambda t: staged(t, estimate_propensity=True), "An estimated propensity cannot"),
        (lambda t: staged(t, [FIRST]), "two or three stages"),
        (lambda t: staged(t, [FIRST, rwl.Stage("a2", ["x1"])]), "one role"),
        (lambda t: staged(t.assign(a2=t.a1)), "nobody was randomized"),
        (lambda t: staged(t.assign(a2=np.nan)), "At decision 2"),
        (lambda t: rwl.fit(staged(t), budget={1: 0.3}), "A budget cannot"),
        (lambda t: rwl.fit(staged(t), worthwhile={"a3=1": 0.1}), "There is no arm 'a3=1'"),
        (lambda t: rwl.plan(rwl.fit(staged(t), **QUICK), staged(t)), "Planning"),
        (lambda t: rwl.estimate_effects(staged(t)), "several decisions"),
        (lambda t: rwl.validate(rwl.Guideline(1, [("x1", ">", 0)], -1), staged(t)), "written rule"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(call, said):
    with pytest.raises(rwl.InputError, match=said):
        call(table(n=200))


def test_the_command_fits_reports_and_predicts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    branching(500).to_csv("trial.csv", index=False)
    trial = staged(rwl.read_table("trial.csv"))
    regime = rwl.fit(trial, **QUICK)
    command = repeat_command(
        "trial.csv", Analysis(roles=trial.roles, settings=regime.settings, repeats=1)
    )
    assert main([*shlex.split(command)[1:], "--json", "--out", "r.json", "--report", "r.html"]) == 0
    found, library = json.loads(capsys.readouterr().out), rwl.evaluate(trial, repeats=1, **QUICK)
    assert found["evidence"]["fixed"]['["talk", "add"]'] == vars(library.fixed["talk", "add"])
    assert [one["stage"] for one in found["later"]] == [2, 2, 2]
    whom = "a1 recorded as “talk” and responded recorded as “0”"
    assert f"Decision 2, for patients with {whom}" in Path("r.html").read_text()
    assert main(["predict", "r.json", "trial.csv"]) == 2 and "--stage" in capsys.readouterr().err
    assert main(["predict", "r.json", "trial.csv", "--stage", "2"]) == 0
    Path("out.csv").write_text(capsys.readouterr().out)
    expected = pd.Series(regime.recommend(rwl.read_table("trial.csv"), stage=2))
    assert pd.read_csv("out.csv").recommended.fillna("watch").tolist() == expected.tolist()


@pytest.mark.skipif("RWL_TRIALS" not in os.environ, reason="RWL_TRIALS is not set")
def test_a_real_trials_sequences_agree_with_plain_inverse_probability_weighting():
    frame = pd.read_csv(Path(os.environ["RWL_TRIALS"]) / "calgb8923.csv")
    stages = [
        rwl.Stage("trt1", ["age", "wbc", "sex", "race"]),
        rwl.Stage("trt2", ["resp", "resp_time"]),
    ]
    trial = staged(frame, stages, outcome="alive_1y")
    assert not trial.warnings
    for (first, second), value in rwl.evaluate(trial, workers=1).fixed.items():
        own = frame[frame.trt1 == first]
        weights = np.where(own.trt2.isna(), 1, 2 * (own.trt2 == second))
        # Adjusting for covariates moves an estimate by a fraction of its standard error, of 4.
        assert value.estimate == pytest.approx(
            100 * np.average(own.alive_1y, weights=weights), abs=2.5
        )


def test_a_later_arm_that_is_blank_in_every_other_row_is_not_taken_for_a_merged_cell():
    frame = table()
    again, not_again = frame[frame.a2.notna()], frame[frame.a2.isna()]
    count = min(len(again), len(not_again))
    mixed = pd.concat([part.head(count).reset_index(drop=True) for part in (again, not_again)])
    trial = staged(mixed.sort_index(kind="stable").reset_index(drop=True))
    assert sum(one.n_used for one in trial.later[0].trials) == count


def test_a_gains_upper_end_allows_for_the_number_of_sequences():
    evidence = rwl.evaluate(staged(table("linear")), repeats=1, **QUICK)
    for gain in evidence.gain.values():
        stretch = (gain.high - gain.estimate) / (gain.estimate - gain.low)
        assert stretch == pytest.approx(2.498 / 1.960, abs=1e-3)  # normal quantiles, for four
