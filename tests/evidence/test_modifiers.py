"""Who benefits: the ranking, the curves, the subgroups and the risk model, against oracles."""

from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.metrics import roc_auc_score
from statsmodels.stats.meta_analysis import combine_effects
from statsmodels.stats.multitest import multipletests

import rwl_core as rwl
from benchmarks.benefit import ODDS
from rwl_core.evidence.effect_curves import spline_knots
from rwl_core.evidence.risk import Prognosis
from rwl_core.models.concordance import concordant_pairs
from rwl_core.report.blocks import as_text, flattened
from rwl_core.report.sections.who_benefits import variation
from tests import trials


def evidence(trial):
    return trials.evaluate(trial)


def said(effects):
    blocks = flattened(variation(effects, rwl.Analysis()))
    return "\n".join(getattr(block, "text", None) or as_text([block]) for block in blocks)


def faint(table):
    return trials.by_age(table) / 8


@pytest.fixture(scope="module")
def ordinary():
    frame = trials.table(n=600, contrast=faint)
    frame["twin"] = frame.age + np.random.default_rng(0).normal(0, 5, 600)
    covariates = [*trials.EVERYTHING, "twin"]
    return frame, evidence(
        trials.build(frame, covariates=covariates, modifiers={"noise": "higher"})
    )


def test_p_values_are_those_of_a_regression_of_the_scores(ordinary):
    frame, found = ordinary
    table = found.effects.modifiers["new"].set_index("covariate")
    scores = found.held_out.scores.benefit(1, 0)[0]
    for name, column in (("noise", frame.noise), ("sex", 1.0 * (frame.sex == "male"))):
        oracle = sm.OLS(scores, sm.add_constant(column)).fit(cov_type="HC3", use_t=True)
        assert table.p[name] == pytest.approx(oracle.pvalues.iloc[1], abs=0.02)
    explored = table[~table.prespecified]
    # The named modifier's general test is in their family too, and is far from significant.
    oracle = multipletests([*explored.p, 1], method="holm")[1]
    assert list(explored.p_corrected[:2]) == pytest.approx(oracle[:2])
    assert table.p_corrected["noise"] == table.p["noise"] and table.p.is_monotonic_increasing


def test_the_true_modifier_leads_and_its_twin_is_shown_as_correlated(ordinary):
    frame, found = ordinary
    table = found.effects.modifiers["new"]
    first = table.iloc[0]
    assert (first.covariate, first.gains_more, first.correlated_with) == ("age", "higher", "twin")
    assert first.correlation == pytest.approx(frame.age.corr(frame.twin, method="spearman"))
    assert first.leads > 0.5 and table.leads.sum() == pytest.approx(1)
    text = said(found.effects)
    assert "most clearly with age" in text and "may not separate age from twin" in text
    assert "noise was named in advance, by the analyst's word" in text


def test_a_curve_is_a_natural_spline_of_the_scores(ordinary):
    frame, found = ordinary
    curve, knots = found.effects.curves["new"]["age"], spline_knots(frame.age.to_numpy())

    def basis(x):  # the truncated powers of a restricted cubic spline
        x = np.clip(np.asarray(x), knots[0], knots[-1])
        d = [(np.maximum(x - k, 0) ** 3) / (knots[-1] - k) for k in knots[:-1]]
        return np.column_stack([x**0, x, *(each - d[-1] for each in d[:-1])])

    scores = found.held_out.scores.benefit(1, 0)[0]
    fitted = sm.OLS(scores, basis(frame.age)).fit(cov_type="HC2", use_t=True)
    oracle = fitted.get_prediction(basis(curve.value)).summary_frame()
    assert curve[["estimate", "low", "high"]].to_numpy() == pytest.approx(
        oracle[["mean", "mean_ci_lower", "mean_ci_upper"]].to_numpy(), abs=1e-3
    )
    assert curve.patients.sum() == 600
    assert list(found.effects.curves["new"]["site"].value) == ["east", "north", "west"]


@pytest.mark.parametrize(
    ("contrast", "leader", "shape", "whom"),
    [
        (lambda t: -0.3 * ((t.age - 50) / 12) ** 2, "age", "bend", "in the middle"),
        (lambda t: 0.6 * (t.marker > 3.6), "marker", "step", "over 3.6"),
        (lambda t: 0.3 * (t.site == "north"), "site", "levels", "north"),
    ],
)
def test_one_test_sees_bends_steps_and_levels(contrast, leader, shape, whom):
    trial = trials.trial(n=500, contrast=contrast, covariates=trials.EVERYTHING)
    first = evidence(trial).effects.modifiers["new"].iloc[0]
    assert (first.covariate, first["shape"]) == (leader, shape) and first.p_corrected < 0.01
    assert first.gains_more[:6] == whom[:6]


def test_neither_an_expected_trend_nor_a_median_cut_hides_a_bend_that_harms_both_ends():
    def hump(table):
        return 0.4 - 0.4 * ((table.age - 50) / 12) ** 2

    effects = evidence(trials.trial(n=500, contrast=hump, modifiers={"age": "higher"})).effects
    row, text = effects.modifiers["new"].set_index("covariate").loc["age"], said(effects)
    assert row.p_explored < 0.001 < row.p and "most clearly with age" in text
    assert "age is in the middle gain more" in text and "not the pattern that was expected" in text
    harmed = effects.harms["new"].query("p_harm < 0.05")
    assert {name.split()[0] for name in harmed.subgroup} == {"up", "over"}


def test_a_missing_value_can_be_the_modifier():
    frame = trials.table(n=400, contrast=lambda t: 0.4 * (t.noise > 0.5))
    frame.loc[frame.noise > 0.5, "marker"] = np.nan
    first = evidence(trials.build(frame, covariates=["age", "marker"])).effects.modifiers["new"]
    assert tuple(first.iloc[0][["covariate", "gains_more"]]) == ("marker", "not measured")


@pytest.mark.parametrize("kind", ["binary", "count", "survival"])
def test_the_subgroup_table_is_statsmodels_and_drops_nobody(kind):
    frame = trials.table(kind, 700, contrast=lambda t: trials.by_age(t) / 3)
    frame.loc[:3, "site"], frame.loc[4:20, "age"] = "tiny", np.nan
    cuts = {"age": [45, 60]}
    effects = evidence(trials.build(frame, kind, covariates=["age", "site"], cuts=cuts)).effects
    table = effects.subgroups["new"].set_index("subgroup")
    assert list(table.index[:4]) == ["up to 45", "over 45, up to 60", "over 60", "not measured"]
    assert set(table.groupby("covariate").patients.sum()) == {700}
    assert np.isnan(table.estimate["tiny"]) and "fewer than 5 patients" in said(effects)

    def log_ratio(rows, columns):
        if kind == "survival":
            return sm.PHReg(rows.y, columns, rows.died).fit()
        time = rows.years if kind == "count" else None
        model = sm.GLM(
            rows.y, sm.add_constant(columns, False), sm.families.Poisson(), exposure=time
        )
        return model.fit(cov_type="HC0")

    old, row = frame[frame.age > 60], table.loc["over 60"]
    new, events = old.arm == "new", old["died" if kind == "survival" else "y"]
    assert (row.n_arm, row.events_arm) == (new.sum(), events[new].sum())
    assert (row.n_reference, row.events_reference) == ((~new).sum(), events[~new].sum())
    oracle = log_ratio(old, np.c_[1.0 * new])
    assert np.log(row.ratio) == pytest.approx(np.asarray(oracle.params)[0], abs=1e-3)

    sites = table[table.covariate == "site"].dropna(subset="estimate")
    variance = ((sites.high - sites.low) / 3.92) ** 2
    q = combine_effects(sites.estimate.to_numpy(), variance.to_numpy()).test_homogeneity()
    assert sites.p.iloc[0] == pytest.approx(q.pvalue, abs=1e-3)
    assert table.p_ratio["over 60"] < 0.01
    harms = effects.harms["new"].set_index("subgroup")
    assert harms.p_harm["up to 45"] < 0.05 and "did clearly worse on new" in said(effects)


def test_one_odds_ratio_varies_in_absolute_benefit_only():
    found = evidence(ODDS.trial(9000, 5, np.random.default_rng(0)))
    first, text = found.effects.modifiers[1].iloc[0], said(found.effects)
    assert first.p_corrected < 0.05 < first.p_ratio and "absolute benefit only" in text

    model, held_out = found.effects.risk_model, found.held_out
    risk, y, arm = Prognosis.of(held_out).ranks[0], held_out.trial.response.y, held_out.trial.arm
    pairs = [y[arm == k].sum() * (1 - y[arm == k]).sum() for k in (0, 1)]
    oracle = np.average([roc_auc_score(y[arm == k], risk[arm == k]) for k in (0, 1)], weights=pairs)
    assert model.concordance.estimate == pytest.approx(oracle, abs=0.002)
    assert model.has_quarters and model.slope.low < 1 < model.slope.high and model.fidelity > 0.95
    assert (model.calibration.low < model.calibration.predicted).all()
    assert (model.calibration.predicted < model.calibration.high).all()
    assert model.distribution.patients.sum() == 9000 and found.effects.ranking[1].autoc.low > 0


def test_the_risk_equation_recovers_a_known_prognosis():
    model = evidence(trials.trial(n=1500, contrast=lambda t: 0.2)).effects.risk_model
    equation = dict(zip(model.equation.term, model.equation.coefficient, strict=True))
    assert equation["marker"] == pytest.approx(0.25, abs=0.03) and model.driver == "marker"
    assert equation["constant"] == pytest.approx(-0.5, abs=0.1)


def test_concordant_pairs_are_those_of_a_double_loop():
    rng = np.random.default_rng(0)
    time, guess, weights = rng.integers(12, size=60), rng.integers(5, size=60), rng.random(60)
    exact = rng.random(60) < 0.7
    comparable = (time[:, None] < time) & exact[:, None]
    right = comparable * (np.sign(guess - guess[:, None]) + 1) / 2
    counted = concordant_pairs(time, exact, guess, weights)
    for own, matrix in zip(counted, (1.0 * comparable, right), strict=True):
        assert own == pytest.approx((matrix + matrix.T) @ weights)


def test_the_ranking_of_patients_has_its_known_values():
    # The benefit is uniform from −3 to 3, so the halves differ by 3, AUTOC is 1.5 and Qini 0.5.
    ranking = evidence(trials.trial(n=1000)).effects.ranking["new"]
    for interval, truth in zip(astuple(ranking), (3, 1.5, 0.5), strict=False):
        assert interval[1] < truth < interval[2] < 1.3 * truth


def test_a_published_score_replaces_the_risk_model_and_no_quarters_are_drawn_by_chance():
    frame = trials.table(n=400, contrast=lambda t: 0.2)
    frame["score"] = (4 - frame.marker).round(1).mask(frame.index < 7)
    scored = evidence(trials.build(frame, adjust=["score"], risk_score="score")).effects
    assert scored.risk_model.has_quarters and scored.risk_model.calibration.patients.sum() == 393
    assert "Highest score" in said(scored) and "missing for 7 patients" in said(scored)
    for covariates in (["noise"], ["high"]):
        effects = evidence(
            trials.build(frame.assign(high=frame.marker > 2), covariates=covariates)
        ).effects
        assert "no quarters" in said(effects) and "Second quarter" not in said(effects)


def test_a_named_modifier_takes_most_of_the_overall_test_and_is_not_shrunk():
    frame = trials.table(n=500, seed=3, contrast=lambda t: 0.06 - 0.11 * (t.sex == "male"))
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 12))).add_prefix("z")
    frame, roles = frame.join(noise), {"covariates": ["sex", "marker", *noise]}
    plain, named = (trials.build(frame, **roles, modifiers=m) for m in ({}, {"sex": "female"}))
    told = evidence(named).effects
    row, groups = told.modifiers["new"].set_index("covariate").loc["sex"], told.subgroups["new"]
    assert row.as_expected == "yes" and 0.001 < row.p < 0.05
    assert told.varies_p < 0.05 < evidence(plain).effects.varies_p
    assert list(groups.shrunken[:2]) == list(groups.estimate[:2])

    def gap(trial):
        benefit = trials.fit(trial, "auto").benefit(frame).estimate
        return benefit[frame.sex == "female"].mean() - benefit[frame.sex == "male"].mean()

    observed = groups.estimate[0] - groups.estimate[1]
    assert gap(named) > 0.7 * observed and gap(plain) < 0.5 * observed


@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("rwl-linear", {"lam": 50}),
        ("rwl-vs-linear", {"lam1": 3, "lam2": 1}),
        ("rwl-interactions", {"lam": 50, "order": 2}),
        ("rwl-vs-gaussian", {"lam1": 50, "lam2": 0.05}),
        ("owl-linear", {"lam": 1}),
        ("l1-pls", {"lam": 5}),
        ("l1-poisson", {"lam": 5}),
    ],
)
def test_a_named_modifier_escapes_a_penalty_that_removes_every_other(method, params):
    kind = "count" if "poisson" in method else "continuous"
    frame = trials.table(kind, 200, contrast=lambda t: trials.by_age(t) + 0.3)
    plain, named = (
        trials.share_right(
            trials.fit(trials.build(frame, kind, modifiers=m), method, params=params)
        )
        for m in ([], ["age"])
    )
    assert plain < 0.7 < 0.8 < named


def test_a_rule_by_risk_states_its_threshold():
    trial = ODDS.trial(6000, 5, np.random.default_rng(1))
    rule = trials.fit(trial, "auto", worthwhile={1: 6})
    (remark,) = (remark for remark in rule.remarks if "predicted outcome is above" in remark)
    threshold = float(remark.split("above ")[1].split()[0])
    risk = 100 * rule.expectations().family.mean(
        rule.expectations().mean(rule.encoding.transform(trial.raw))
    )
    treated = rule.arm_scores(trial.raw).argmax(axis=1) == 1
    assert np.mean(treated == (risk.mean(axis=1) > threshold)) > 0.95


def test_three_arms_are_corrected_for_their_number():
    effects = evidence(trials.three_arm_trial(300)).effects
    for table in effects.modifiers.values():
        assert table.covariate[0] == "age"
        assert table.p_corrected[0] == pytest.approx(2 * 3 * table.p[0])


@pytest.mark.parametrize(
    ("roles", "cause"),
    [
        ({"modifiers": {"sex": "male"}}, "not one of the covariates"),
        ({"modifiers": {"age": "old"}}, "'higher' or 'lower'"),
        ({"covariates": ["sex"], "modifiers": {"sex": "higher"}}, "'female' or 'male'"),
        ({"cuts": {"age": [200]}}, "within its range"),
        ({"covariates": ["site"], "cuts": {"site": [1]}}, "is a category"),
        ({"covariates": ["site"], "risk_score": "site"}, "must be a number"),
    ],
)
def test_a_hypothesis_that_does_not_suit_the_trial_is_refused(roles, cause):
    with pytest.raises(rwl.InputError, match=cause):
        trials.trial(**roles)


def real(folder, name, rows=lambda table: table, **roles):
    table = rows(rwl.read_table(folder / f"{name}.csv"))
    return table, rwl.estimate_effects(rwl.Trial.from_frame(table, **roles), workers=1, repeats=1)


def test_age_and_metastases_modify_the_effect_in_prostate_cancer(real_trials):
    covariates = ["age", "weight", "bm", "hx", "stage", "pf"]
    survival = {"outcome": "survtime", "event": "cens", "event_value": 1, "better": "higher"}
    table, effects = real(
        real_trials, "prostate", treatment="rx", covariates=covariates, **survival
    )
    ranking = effects.modifiers[1].set_index("covariate")
    assert ranking.p["age"] < 0.005 and "age" in said(effects).splitlines()[0]
    cox = sm.PHReg(table.survtime, np.c_[table.rx, table.hx, table.rx * table.hx], table.cens).fit()
    assert ranking.p_ratio["hx"] == pytest.approx(cox.pvalues[2], abs=0.03)


def test_all_26_colorectal_trials_are_subgroups(real_trials):
    roles = {"treatment": "TREAT", "outcome": "responder", "better": 2, "categorical": ["TRIAL"]}
    _, effects = real(real_trials, "colorectal", covariates=["TRIAL"], strata=["TRIAL"], **roles)
    assert effects.subgroups[1].estimate.count() == 26 and effects.subgroups[1].p[0] < 0.002


def test_one_yes_no_covariate_gives_no_quarters(real_trials):
    roles = {"treatment": "dose", "outcome": "resp", "better": "higher", "covariates": ["gender"]}
    assert not real(real_trials, "bowel_doses", **roles)[1].risk_model.has_quarters


@pytest.mark.parametrize("outcome", ["CHANGE", "HAMDTL17"])
def test_a_change_score_and_a_final_score_agree_on_who_gains(real_trials, outcome):
    roles = {"treatment": "THERAPY", "reference": "PLACEBO", "covariates": ["BASVAL", "GENDER"]}
    about = {"outcome": outcome, "outcome_type": "continuous", "better": "lower"}
    _, effects = real(real_trials, "antidepressant", lambda t: t[t.VISIT == 7], **roles, **about)
    assert tuple(effects.modifiers["DRUG"].iloc[0][["covariate", "gains_more"]]) == (
        "BASVAL",
        "higher",
    )
    assert ("A change does not say how ill" in said(effects)) == (outcome == "CHANGE")
