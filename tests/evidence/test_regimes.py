"""A regime's verdict with clusters, costs, further outcomes, losses and a second trial."""

import json
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from benchmarks.staged_scenarios import BASELINE, STAGED_SCENARIOS
from benchmarks.stages import fixed, following, in_clusters
from rwl_core.analysis.project import Project, project_from_bytes, project_to_bytes
from rwl_core.cli import main
from rwl_core.evidence.evaluation import evaluate
from rwl_core.methods.fitting import learn
from rwl_core.rules.settings import Settings
from rwl_core.storage.side_results import SideResult
from rwl_core.storage.workings import read_workings, write_workings
from tests.test_stages import QUICK, SECOND, SEQUENCES, branching, staged, table, truth

pytestmark = pytest.mark.quick_refits
SCENARIO = STAGED_SCENARIOS["non-responders"]


def covers(interval, value):
    """Within one and a half margins, or three standard errors: each test checks many intervals."""
    return abs(interval.estimate - value) < 1.5 * (interval.estimate - interval.low)


def reopened(regime, tmp_path):
    regime.save(tmp_path / "regime.json")
    return rwl.load_rule(tmp_path / "regime.json")


def test_clusters_stay_whole_and_set_the_width_of_the_intervals(tmp_path):
    frame = in_clusters(SCENARIO, 1200, 40, np.random.default_rng(0))
    frame["y"] += np.random.default_rng(1).normal(0, 3, 40)[frame.clinic]
    trial = staged(frame, cluster="clinic")
    evidence = rwl.evaluate(trial, repeats=1, **QUICK)
    assert (frame.assign(fold=evidence.held_out.fold_of[0]).groupby("clinic").fold.std() == 0).all()
    assert "the 40 groups of 'clinic' are independent" in evidence.verdict
    for (first, second), value in evidence.fixed.items():
        # The sandwich variance of a plain weighted mean, which the clinics' own effects dominate.
        weights = (frame.a1 == first) * np.where(frame.a2.isna(), 1, 2 * (frame.a2 == second))
        errors = (weights * (frame.y - np.average(frame.y, weights=weights))).groupby(frame.clinic)
        margin = 1.96 * np.sqrt(np.sum(errors.sum() ** 2)) / weights.sum()
        # With about 14 effective clinics, Student's t and the leverage add a fifth or so.
        assert 0.95 < (value.high - value.estimate) / margin < 1.5
        assert covers(value, truth(SCENARIO, (first, second)))
    regime = rwl.fit(trial, **QUICK).with_evidence(evidence)
    assert reopened(regime, tmp_path).verdict == evidence.verdict


def test_a_column_that_describes_whole_clusters_sets_the_options_only_if_it_truly_does():
    frame = in_clusters(STAGED_SCENARIOS["no effect"], 900, 36, np.random.default_rng(0))
    stages = [rwl.Stage("a1", BASELINE), rwl.Stage("a2", ["score", "kind"])]
    by_chance = frame.query("a2 == 1").groupby("a1").clinic.unique().map(lambda own: own[:2])
    frame["kind"] = 1 * frame.clinic.isin(np.concatenate(by_chance.tolist()))
    assert not staged(frame, stages, cluster="clinic").later[0].branching.keys
    frame["kind"] = 1 * (frame.clinic % 3 == 0)
    frame.loc[frame.kind == 1, "a2"] = np.nan
    keys = staged(frame, stages, cluster="clinic").later[0].branching.keys
    assert [key.name for key in keys] == ["kind"]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_worthwhile_benefit_is_the_same_as_charging_the_outcome(sign, tmp_path):
    frame, better = table("losses", 1500), "higher" if sign > 0 else "lower"
    charged = frame.assign(y=sign * (frame.y - 0.3 * (frame.a1 == 1) - 0.5 * (frame.a2 == 1)))
    trial = staged(frame.assign(y=sign * frame.y), better=better)
    costs = {"worthwhile": {"a2=1": 0.5, 1: 0.3}, "workers": 1}
    evidence = rwl.evaluate(trial, repeats=1, **costs)
    oracle = rwl.evaluate(staged(charged, better=better), repeats=1, workers=1)
    # The two differ only in their outcome models, by a fraction of a standard error of 0.07.
    for sequence in SEQUENCES:
        assert astuple(evidence.fixed[sequence]) == pytest.approx(
            astuple(oracle.fixed[sequence]), abs=0.03
        )
    assert evidence.value.estimate == pytest.approx(oracle.value.estimate, abs=0.05)
    assert "0.3 in mean y for arm 1 as a1 and 0.5 in mean y for arm 1 as a2" in evidence.verdict
    regime = reopened(rwl.fit(trial, **costs).with_evidence(evidence), tmp_path)
    assert regime.verdict == evidence.verdict
    patients = table("losses", seed=1).query("responded == 0")
    worth_it = np.where(1.2 * patients.x4 > 0.5, 1, -1)
    assert np.mean(regime.recommend(patients, stage=2) == worth_it) > 0.9


def test_a_later_cost_turns_the_first_decision():
    frame = table("no effect", 1500)
    # After arm 1, patients gain 1 from the second arm 1. After arm −1, they gain 0.5 anyway.
    frame["y"] += np.where(frame.a1 == 1, 1.0 * (frame.a2 == 1), 0.5)
    for cost, best in ((0.0, 1), (0.9, -1)):
        regime = rwl.fit(staged(frame), worthwhile={"a2=1": cost}, workers=1)
        assert np.mean(regime.recommend(frame) == best) > 0.9


def test_a_further_outcome_is_valued_under_the_same_regime(tmp_path):
    frame, rng = table(n=1500), np.random.default_rng(3)
    frame["harm"] = 1 * (rng.random(1500) < 0.1 + 0.4 * (frame.a2 == 1))
    frame.loc[rng.random(1500) < 0.1, "harm"] = np.nan
    trial = staged(frame, other_outcomes={"harm": 0})
    evidence, regime = rwl.evaluate(trial, repeats=1, **QUICK), rwl.fit(trial, **QUICK)

    def risk(choose):
        return 10 + 40 * np.mean(SCENARIO.follow(20_000, rng, choose).a2 == 1)

    (harm,) = evidence.others
    assert covers(harm.value, risk(following(regime)))
    for sequence, value in zip(evidence.fixed, harm.fixed, strict=True):
        assert covers(value, risk(fixed(sequence)))
    assert "the regime did worse than arm 1, then arm -1, for all" in evidence.verdict
    assert reopened(regime.with_evidence(evidence), tmp_path).evidence.others == evidence.others


def test_the_tipping_point_is_the_shift_that_takes_the_lower_bound_to_zero():
    frame = table("linear", 1500)
    lost = np.random.default_rng(2).random(1500) < 0.2
    evidence = rwl.evaluate(staged(frame.assign(y=frame.y.mask(lost))), repeats=1, **QUICK)
    (first, second), gain = min(evidence.gain.items(), key=lambda item: item[1].low)
    arms = [2 * decision.recommended[0] - 1 for decision in evidence.held_out.by_decision]
    on_regime = (frame.a1 == arms[0]) & (frame.a2 == arms[1])
    moved = lost & on_regime & ~((frame.a1 == first) & (frame.a2 == second))
    said = evidence.remarks[-1]
    assert said.startswith("Among those who followed the regime instead")
    assert f"there were {moved.sum()} patients with no outcome" in said
    # Each stands for about four patients, and the sentence has two significant digits.
    shift = float(said.partition(" stayed, by ")[2].split()[0])
    assert shift == pytest.approx(gain.low / (4 * moved.mean()), rel=0.06)


def test_methods_are_compared_on_the_same_folds():
    trial = staged(table(n=300))
    comparison = rwl.compare(trial, ["auto", "l1-pls"], repeats=1, workers=1)
    assert comparison.evidence["auto"] == rwl.evaluate(trial, repeats=1, workers=1)
    assert np.array_equal(*(each.held_out.fold_of for each in comparison.evidence.values()))
    assert len(comparison.table) == 2 + len(SEQUENCES) and comparison.paper_table is None
    assert saved_in_a_project("compare", comparison).table.equals(comparison.table)


def saved_in_a_project(task, result):
    project = Project([], 0, [], [SideResult(task, "", True, "", result)])
    opened = project_from_bytes(project_to_bytes(project), "p.json")
    return opened.side_results[0].result


@pytest.fixture(scope="module")
def regime():
    return rwl.fit(staged(table(n=800)), worthwhile={"a2=1": 0.1}, **QUICK)


def test_a_second_trial_confirms_a_regime_at_its_true_value(regime, tmp_path):
    validation = rwl.validate(regime, staged(table(n=3000, seed=1)), workers=1)
    followed = SCENARIO.follow(40_000, np.random.default_rng(0), following(regime))
    assert covers(validation.value, np.mean(followed["mean"] - 0.1 * (followed.a2 == 1)))
    assert validation.confirmed and "The regime was confirmed" in validation.verdict
    opened = reopened(regime.with_evidence(validation), tmp_path)
    assert all("was confirmed" in decision.verdict for decision in opened.decisions)
    assert saved_in_a_project("confirm", validation).verdict == validation.verdict


def test_a_failed_confirmation_reaches_every_decisions_advice(regime, tmp_path):
    frame = table(n=1500, seed=1)
    validation = rwl.validate(regime, staged(frame.assign(y=-frame.y)), workers=1)
    assert not validation.confirmed and validation.worse_than in SEQUENCES
    opened = reopened(regime.with_evidence(validation), tmp_path)
    for stage in (1, 2):
        with pytest.warns(rwl.DataWarning, match=", then arm"):
            opened.recommend(frame, stage=stage)


def test_a_second_trial_may_name_its_columns_and_arms_otherwise():
    frame = branching(1800)
    regime, second = rwl.fit(staged(frame[:900]), **QUICK), frame[900:]
    arms = {"pill": "drug", "augment": "add"}
    renamed = second.replace({old: new for new, old in arms.items()}).rename(
        columns={"a1": "first", "a2": "then", "responded": "better"}
    )
    other = staged(renamed, [rwl.Stage("first", BASELINE), rwl.Stage("then", ["score", "better"])])
    same = rwl.validate(regime, staged(second), workers=1)
    matched = rwl.validate(regime, other, arms=arms, columns={"responded": "better"}, workers=1)
    # Renaming reorders the arms and levels, which moves the outcome models a little.
    assert astuple(matched.value) == pytest.approx(astuple(same.value), abs=0.02)
    assert same.confirmed and matched.confirmed


def test_a_trial_of_another_design_or_of_the_same_patients_confirms_nothing(regime):
    frame = table(n=800, seed=1)
    everyone = frame.a2.fillna(pd.Series(np.random.default_rng(0).choice([-1, 1], 800)))
    for second in (everyone, frame.a2.where(frame.a1 == 1), frame.a2.replace(1, 2)):
        with pytest.raises(rwl.InputError, match="At decision 2, this trial offered"):
            rwl.validate(regime, staged(frame.assign(a2=second)))
    single = rwl.Trial.from_frame(
        frame, treatment="a1", outcome="y", covariates=BASELINE, better="higher"
    )
    with pytest.raises(rwl.InputError, match="has 2 decisions, and this trial has 1"):
        rwl.validate(regime, single)
    with pytest.warns(rwl.DataWarning, match="learned from"):
        assert not rwl.validate(regime, staged(table(n=800)), workers=1).confirmed


def test_the_command_confirms_on_held_out_patients_and_on_a_second_file(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    frame = table(n=1200).assign(year=np.repeat([1, 2], 600))
    frame.to_csv("trial.csv", index=False)
    frame[600:].to_csv("second.csv", index=False)
    roles = f"--treatment a1 --outcome y --better higher --covariates {','.join(BASELINE)}"
    more = "--then a2,score,responded --hold-out year=2 --json --out r.json"
    assert main(["fit", "trial.csv", *roles.split(), *more.split()]) == 0
    held_out = json.loads(capsys.readouterr().out)["confirmation"]
    assert main(["validate", "r.json", "second.csv", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["evidence"] == held_out["evidence"]
    library = rwl.validate(rwl.fit(staged(frame[:600])), staged(frame[600:]))
    assert held_out["evidence"]["value"] == pytest.approx(vars(library.value))


def test_a_regimes_evidence_is_saved_with_every_decisions_scores():
    frame = in_clusters(SCENARIO, 400, 24, np.random.default_rng(0))
    trial = staged(frame, cluster="clinic")
    settings = Settings("l1-pls", params=QUICK["params"], worthwhile={"a2=1": 0.2})
    fit, evidence = learn(trial, settings), evaluate(trial, settings, 1)
    _, opened = read_workings(
        write_workings(fit, evidence), trial, fit.rule.with_evidence(evidence), None
    )
    assert opened == evidence
    for before, after in zip(
        evidence.held_out.by_decision, opened.held_out.by_decision, strict=True
    ):
        assert after.scores.gain(1, 0) == before.scores.gain(1, 0)


def test_a_regime_with_every_option_is_run_reported_and_reopened(tmp_path):
    rng = np.random.default_rng(0)
    frame = in_clusters(SCENARIO, 1200, 60, rng)
    frame = frame.assign(
        y=frame.y.mask(rng.random(1200) < 0.1),
        harm=rng.integers(2, size=1200),
        late=frame.clinic // 30,
    )
    analysis = rwl.Analysis(
        treatment="a1",
        outcome="y",
        better="higher",
        covariates=BASELINE,
        later=[SECOND],
        cluster="clinic",
        other_outcomes={"harm": 0},
        worthwhile={"a2=1": 0.1},
        hold_out="late=1",
        repeats=1,
    )
    results = rwl.run(analysis, frame)
    assert not results.failures and len(results.confirmation.others) == 1
    results.save_report(tmp_path / "report.html")
    assert "confirmed in the patients whose" in (tmp_path / "report.html").read_text()
    results.save(tmp_path / "project.json")
    (opened,) = rwl.load_project(tmp_path / "project.json")
    assert opened.rule.verdict == results.rule.verdict
    assert opened.confirmation.verdict == results.confirmation.verdict
