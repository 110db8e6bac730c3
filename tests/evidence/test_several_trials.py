"""Pooled trials, against statsmodels' meta-analysis and regressions with a level for each trial."""

import json
import os
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects

import rwl_core as rwl
from rwl_core.cli import main
from rwl_core.evidence.effects import effects_of
from rwl_core.evidence.nested import hold_out
from rwl_core.methods.problem import prepare
from rwl_core.models.pooling import Estimates
from rwl_core.monitor import SILENT
from rwl_core.rules.settings import Settings

pytestmark = [pytest.mark.filterwarnings("ignore::rwl_core.DataWarning"), pytest.mark.quick_refits]
ROLES = {"treatment": "arm", "outcome": "y", "better": "higher", "covariates": ["age", "x"]}
TRIALS = Path(os.environ.get("RWL_TRIALS", "absent"))
real = pytest.mark.skipif(not TRIALS.is_dir(), reason="RWL_TRIALS names no folder")


def trap(trials=6, size=200, slope=0.0, rise=0.5, seed=0):
    """Older trials have larger effects and worse outcomes. Within a trial, only x can matter."""
    rng, trial = np.random.default_rng(seed), np.repeat(np.arange(trials), size)
    level = np.linspace(-1.5, 1.5, trials)[trial]
    table = pd.DataFrame({"trial": [f"T{k}" for k in trial], "id": np.tile(range(size), trials)})
    table["age"], table["x"] = level + rng.normal(0, 0.7, len(trial)), rng.normal(size=len(trial))
    table["arm"] = 1 * (rng.random(len(trial)) < np.where(trial % 2, 0.5, 0.7))
    benefit = rise * level + slope * table.x
    return table.assign(y=-2 * level + table.x + table.arm * benefit + rng.normal(size=len(trial)))


def pooled(table, **more):
    return rwl.Trial.from_frame(table, **ROLES | {"study": "trial"} | more)


def effects(trial):
    return effects_of(hold_out(trial, 0, None, 1, SILENT, 1))


@pytest.fixture(scope="module")
def results():
    return rwl.run(rwl.Analysis(**ROLES, study="trial"), trap(slope=1.2, rise=0.3), workers=1)


def test_pooling_is_dersimonian_and_lairds():
    estimate, variance = np.array([0.1, 0.9, -0.3, 0.5]), np.array([0.02, 0.05, 0.1, 0.03])
    oracle = combine_effects(estimate, variance, method_re="dl")
    own = Estimates.by_precision(estimate, variance)
    assert own.mean == pytest.approx(oracle.mean_effect_re)
    assert Estimates(estimate, variance, 1 / variance).between == pytest.approx(oracle.tau2)


def test_precise_trials_give_the_t_interval_of_their_effects_and_the_range_of_the_next():
    table = trap(8, 40).assign(y=lambda own: own.arm * own.trial.str[1].astype(int) ** 2.0)
    table["y"] += 1e-3 * np.random.default_rng(0).normal(size=len(table))
    found, own = effects(pooled(table)), np.arange(8.0) ** 2
    oracle = stats.ttest_1samp(own, 0).confidence_interval()
    assert astuple(found.plain[1]) == pytest.approx((own.mean(), *oracle), abs=0.01)
    assert found.tau[1] == pytest.approx(own.std(ddof=1), rel=0.01)
    margin = stats.t.ppf(0.975, 7) * own.std(ddof=1) * np.sqrt(1 + 1 / 8)
    assert found.next_study[1].margin == pytest.approx(margin, rel=0.03)


def test_a_difference_between_trials_is_no_modifier():
    table = trap()
    mixed = effects(rwl.Trial.from_frame(table, **ROLES, strata=["trial"]))
    within = effects(pooled(table))
    assert mixed.modifiers[1].set_index("covariate").p["age"] < 1e-4
    assert within.modifiers[1].p_corrected.min() > 0.05 < within.varies_p
    halves = within.subgroups[1].query("covariate == 'age'")
    assert halves.p.min() > 0.05 and np.ptp(halves.estimate) < 0.5
    assert np.ptp(mixed.curves[1]["age"].estimate) > 1 > np.ptp(within.curves[1]["age"].estimate)


def test_each_trials_slope_and_the_pooled_one_are_a_regressions(results):
    table, own = trap(slope=1.2, rise=0.3), results.effects.between[1].modifiers
    own = own[own.covariate == "x"].set_index("study").estimate / table.x.std()
    assert own[""] == pytest.approx(
        smf.ols("y ~ arm*(C(trial)+x)", table).fit().params["arm:x"], 0.05
    )
    for name, rows in table.groupby("trial"):
        assert own[name] == pytest.approx(
            smf.ols("y ~ arm*x", rows).fit().params["arm:x"], abs=0.12
        )


@pytest.mark.parametrize("outcome", ["continuous", "binary"])
def test_the_outcome_model_learns_within_trials(outcome):
    table = trap(size=600, slope=0.5, rise=1.0).assign(y=lambda own: own.y / 2)
    if outcome == "binary":
        table["y"] = 1 * (table.y > 0)
    model = prepare(pooled(table, better=1 if outcome == "binary" else "higher"), Settings()).model
    at = model.encoding.transform(np.array([[-1.0, 0], [1, 0], [0, -1], [0, 1]]))
    benefit = model.surface(at) @ [-1, 1]
    assert abs(benefit[1] - benefit[0]) < 0.25 * (benefit[3] - benefit[2])


@pytest.mark.parametrize("method", ["rwl-linear", "l1-pls"])
def test_the_named_methods_learn_within_trials(method):
    table, new = trap(slope=0.5, rise=1.0), trap(seed=1)
    chosen = rwl.fit(pooled(table), method, params={"lam": 0.01}).advise(new).recommended
    assert (
        abs(np.corrcoef(chosen == 1, new.age)[0, 1]) < 0.3 < np.corrcoef(chosen == 1, new.x)[0, 1]
    )


def test_the_verdict_leaves_out_each_trial_and_survives_saving(results, tmp_path):
    evidence, table = results.evidence, trap(slope=1.2, rise=0.3)
    assert (results.scored.held_out.fold_of == pd.factorize(table.trial)[0]).all()
    assert evidence.rule_is_better
    weights = results.effects.between[1].trials.weight
    gains = [own.gain.estimate for own in evidence.by_study]
    assert weights @ gains == pytest.approx(evidence.gain[evidence.leader].estimate)
    results.save(tmp_path / "project.json")
    (again,) = rwl.load_project(tmp_path / "project.json")
    assert again.evidence.by_study == evidence.by_study
    for name in ("by_study", "tau", "next_study"):
        assert getattr(again.effects, name) == getattr(results.effects, name)
    again.save_report(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text()
    assert "Do the trials agree?" in report and "pooled from 6 trials" in report


def test_a_patients_interval_holds_the_spread_between_trials_and_no_more(results):
    patient = pd.DataFrame({"age": [0.0], "x": [0.0]})
    advice, margin = results.rule.advise(patient), results.effects.next_study[1].margin
    assert (advice.benefit_high - advice.benefit)[0] == pytest.approx(margin, rel=0.3)
    table = trap(slope=1.2, rise=0.3)
    lacking = pooled(table.assign(age=table.age.where(table.trial != "T2")))
    assert "'age' was not recorded in trial 'T2'" in " ".join(lacking.warnings)
    advice = rwl.fit(lacking).advise(patient)
    assert (advice.benefit_high - advice.benefit)[0] == pytest.approx(margin, rel=0.3)


def test_each_trial_keeps_its_allocation_identifiers_and_clusters():
    table = trap(4, 80)
    trial = pooled(table, patient_id="id", propensity={0: 1, 1: 1})
    shares = table.groupby(["trial", "arm"]).y.transform("size") / 80
    assert trial.propensity == pytest.approx(shares.to_numpy())
    clustered = table.assign(site=table.id // 10, arm=table.id // 10 % 2)
    assert pooled(clustered, cluster="site").design.clusters_by_arm == [16, 16]


def test_each_trial_keeps_its_censoring():
    """The healthy trial is followed briefly, so a shared curve of censoring would be biased."""
    rng, table = np.random.default_rng(2), trap(4, 1500)
    healthy = table.trial.isin(["T0", "T1"]).to_numpy()
    mean = np.where(healthy, 4.0, 0.5) * (1 + table.arm)
    ended, seen = rng.exponential(mean), rng.exponential(np.where(healthy, 1.5, 30))
    table = table.assign(y=np.minimum(ended, seen), event=1 * (ended < seen))
    survival = {"event": "event", "event_value": 1}
    found = effects(pooled(table, **survival, horizon=2)).by_study[1]
    for name, own in found.items():
        base = 4.0 if name in ("T0", "T1") else 0.5
        truth = np.diff([m * -np.expm1(-2 / m) for m in (base, 2 * base)])[0]
        assert abs(own.estimate - truth) < 1.5 * own.margin < 0.2
    with pytest.raises(rwl.InputError, match=r"follow-up of one arm of trial 'T[01]'"):
        pooled(table, **survival, horizon=9)


def test_arms_that_never_met_are_refused_and_a_trial_without_an_arm_is_excluded():
    table = trap(4, 60)
    third = table.assign(arm=table.arm * np.where(table.trial < "T2", 1, 2))
    with pytest.raises(rwl.InputError, match="'1' and '2' were never compared within a trial"):
        pooled(third)
    trial = pooled(third, arms=[0, 1])
    assert trial.design.studies.labels == ("T0", "T1")
    assert any("their trial, 'T2'" in entry.reason for entry in trial.exclusions)
    with pytest.raises(rwl.InputError, match="Estimated propensities cannot be combined"):
        pooled(table, estimate_propensity=True)


@pytest.mark.parametrize(
    ("column", "change", "said"),
    [
        ("y", lambda y: 30 * y, "'y' looks to be in another unit in trial 'T1'"),
        ("y", lambda y: -y, "'y' looks reversed in trial 'T1'"),
        ("x", lambda x: x + 1, "'x' looks to be coded differently in trial 'T1'"),
        ("x", lambda x: 1 - x, "'x' looks reversed in trial 'T1'"),
    ],
)
def test_the_odd_trial_heads_the_verdict(column, change, said):
    table = trap(4).assign(x=lambda own: 1 * (own.x > 0.7))
    assert not pooled(table).warnings
    table.loc[table.trial == "T1", column] = change(table[column])
    assert said in pooled(table).warnings[0]
    assert said not in " ".join(pooled(table, vouched=[column]).warnings)


def test_swapped_arms_and_other_outcome_codes_in_one_trial_are_caught():
    table = trap(3, slope=1.0)
    odd = table.trial == "T1"
    assert not pooled(table).warnings
    swapped = pooled(table.assign(arm=table.arm.where(~odd, 1 - table.arm)))
    assert "'arm' look swapped in trial 'T1'" in swapped.warnings[0]
    with pytest.raises(rwl.InputError, match="'y' has other codes in trial 'T1'"):
        pooled(table.assign(y=1 * (table.x > 0) + odd), better=1)


def test_advice_states_the_benefit_over_the_reference():
    table = trap(3, slope=1.0)
    advice = rwl.fit(pooled(table, reference=1), "l1-pls", params={"lam": 0.01}).advise(table[:50])
    assert set(advice.benefit_of) == {"0 over 1"}
    assert np.corrcoef(advice.benefit, table.x[:50])[0, 1] < -0.8


def test_trials_that_are_not_declared_draw_a_warning():
    trial = rwl.Trial.from_frame(trap(), **ROLES, strata=["trial"])
    assert "'trial' seems to name 6 trials" in trial.warnings[0]


def test_files_are_stacked_and_matched_by_the_command(tmp_path, capsys):
    table = trap(2, 60).round(3)
    first, second = (rows.drop(columns="trial") for _, rows in table.groupby("trial"))
    first.to_csv(tmp_path / "north.csv", index=False)
    second = second.assign(arm=2 - second.arm, y=10 - second.y)
    second.rename(columns={"age": "years", "x": "X"}).to_csv(tmp_path / "south.csv", index=False)
    flags = ["fit", str(tmp_path / "north.csv"), "--treatment", "arm", "--outcome", "y"]
    flags += [
        "--better",
        "higher",
        "--covariates",
        "age,x",
        "--study",
        "trial",
        "--json",
        "--evaluate",
    ]
    flags += ["--stack", "south.csv,trial", "--save-project", str(tmp_path / "project.json")]
    for how in ("arm,1=1,2=0", "age=years", "y,*-1,+10"):
        flags += ["--align", f"trial=south,{how}"]
    assert main(flags) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["between"]["1"]["trials"]["study"] == ["north", "south"]
    assert [own["patients"] for own in printed["evidence"]["by_study"]] == [60, 60]
    (saved,), oracle = rwl.load_project(tmp_path / "project.json"), effects(pooled(table))
    assert astuple(saved.effects.plain[1]) == pytest.approx(astuple(oracle.plain[1]))
    assert list(saved.effects.by_study[1]) == ["north", "south"]
    assert saved.effects.next_study[1] is None
    with pytest.raises(rwl.InputError, match="same rows as trial 'trial 1'"):
        rwl.run(rwl.Analysis(**ROLES, study="trial"), [first, first[::-1]])


@real
def test_melanoma_and_colorectal_match_their_published_pooling():
    melanoma = rwl.Analysis(
        treatment="treatment",
        outcome="failtime",
        event="failcens",
        event_value=1,
        better="higher",
        study="trial",
    )
    found = rwl.run(melanoma, sorted(TRIALS.glob("melanoma_*.csv")), workers=1).effects
    assert astuple(found.ratio[1]) == pytest.approx((0.737, 0.607, 0.893), abs=0.002)
    table = rwl.read_table(TRIALS / "colorectal.csv")
    for outcome, term, published, tolerance in (
        ({"outcome": "responder", "better": 2}, "difference", (11.0, 7.5, 14.6, 0.54), 0.05),
        (
            {"outcome": "surv", "event": "SURVIND", "event_value": 1, "better": "higher"},
            "ratio",
            (0.899, 0.841, 0.962, 0),
            0.002,
        ),
    ):
        trial = rwl.Trial.from_frame(
            table, treatment="TREAT", covariates=[], study="TRIAL", **outcome
        )
        row = effects(trial).between[1].conventional.set_index("term").loc[term]
        assert row.tolist() == pytest.approx(published, abs=tolerance)
