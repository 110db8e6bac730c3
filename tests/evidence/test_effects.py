from dataclasses import astuple

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.stats.multitest import multipletests

import rwl_core as rwl
from benchmarks.benefit import ODDS, SAME
from benchmarks.hard_trials import HARD
from benchmarks.real_trials import ROLES
from rwl_core.trial.unadjusted import plain_gain, plain_ratio
from tests import trials

pytestmark = pytest.mark.filterwarnings("ignore::rwl_core.DataWarning")


def effects(trial):
    return rwl.estimate_effects(trial, repeats=1, workers=1)


def oracle(trial, arm=1):
    """The log ratio and its robust standard error."""
    pair = trial.take(np.isin(trial.arm, (0, arm)))
    y, time, second = pair.response.y, pair.response.time, 1.0 * (pair.arm == arm)
    if trial.outcome_type == "survival":
        fitted = sm.PHReg(time, second[:, None], y).fit()
    elif trial.outcome_type == "ordinal":
        fitted = OrderedModel(y, second, distr="logit").fit(method="newton", disp=False)
    else:
        model = sm.GLM(y, sm.add_constant(second, False), sm.families.Poisson(), exposure=time)
        fitted = model.fit(cov_type="HC0")
    return fitted.params[0], fitted.bse[0]


def assert_ratio(trial, arm=1):
    estimate, low, high = np.log(astuple(plain_ratio(trial, arm, 0)))
    log_ratio, error = oracle(trial, arm)
    assert estimate == pytest.approx(log_ratio, abs=1e-4)
    # Student's t, and for two of the models a robust variance against the model's own.
    assert (high - low) / 3.92 == pytest.approx(error, rel=0.04)


@pytest.mark.parametrize("kind", ["binary", "count", "survival", "ordinal"])
def test_ratios_are_statsmodels(kind):
    frame = trials.table(kind.replace("ordinal", "continuous"), 600, 0, lambda t: 0.2)
    if kind == "ordinal":
        assert_ratio(trials.build(frame.assign(y=frame.y.round()), outcome_type=kind))
    else:
        assert_ratio(trials.build(frame, kind))


@pytest.mark.parametrize("name", ["actg175", "rhdnase", "colon", "ist"])
def test_the_real_trials_averages_and_ratios_are_statsmodels(real_trials, name):
    trial = rwl.Trial.from_frame(rwl.read_table(real_trials / f"{name}.csv"), **ROLES[name])
    if trial.endpoint.model.ratio:
        assert_ratio(trial, len(trial.arms) - 1)
    if name in ("actg175", "ist"):
        fitted = sm.OLS(trial.response.y, sm.add_constant(1.0 * trial.arm)).fit(cov_type="HC0")
        scale = trial.endpoint.sign * trial.endpoint.measure.scale
        expected = [scale * fitted.params[1], *sorted(scale * fitted.conf_int()[1])]
        assert astuple(plain_gain(trial, 1, 0)) == pytest.approx(
            expected, abs=0.02 * abs(scale) * fitted.bse[1]
        )


def test_one_odds_ratio_gives_a_benefit_that_grows_with_risk():
    found = effects(ODDS.trial(12_000, 6, np.random.default_rng(0)))
    means = ODDS.population(6).means
    truth = -np.diff(means[np.argsort(means[:, 0])]).reshape(4, -1).mean(axis=1)
    for interval, benefit in zip(found.by_risk[1], truth, strict=True):
        assert abs(interval.estimate - benefit) < 0.75 * (interval.high - interval.low)
    assert found.varies_p < 0.01
    assert found.number_needed[1].estimate == pytest.approx(100 / found.average[1].estimate)
    assert found.ratio[1].high < 1 < found.risk[3].estimate / found.risk[0].estimate / 5


@pytest.mark.parametrize(
    "draw", [lambda rng: SAME["binary"].trial(300, 5, rng), HARD["12 clusters"].trial]
)
def test_the_same_absolute_benefit_for_all_gives_p_values_spread_over_0_to_1(draw):
    p = np.array([effects(draw(np.random.default_rng(seed))).varies_p for seed in range(12)])
    assert np.sum(p < 0.05) <= 2 and 0.25 < p.mean() < 0.75


def test_subgroups_are_corrected_and_shrunken_unless_the_difference_is_real():
    trial = trials.trial(
        n=400, contrast=lambda t: trials.by_age(t) / 3, covariates=trials.EVERYTHING
    )
    found = effects(trial)
    table, average = found.subgroups["new"], found.average["new"].estimate
    tests = table.groupby("covariate", sort=False).first()
    assert list(tests.p_corrected) == pytest.approx(multipletests(tests.p, method="holm")[1])
    assert list(tests.index[tests.p_corrected < 0.05]) == ["age"]
    kept = (table.shrunken - average).abs().groupby(table.covariate).sum()
    kept /= (table.estimate - average).abs().groupby(table.covariate).sum()
    assert kept["age"] > 0.9 and kept.drop("age").mean() < 0.5
    assert set(table.groupby("covariate").patients.sum()) == {400}


def test_a_no_says_whether_a_gain_is_ruled_out():
    small, large = (
        trials.evaluate(trials.trial(n=n, contrast=lambda t: 0.0), "auto") for n in (200, 8000)
    )
    assert "too small to tell" in small.verdict and small.gain_bound.needed > 200
    assert (
        "rules out a gain above" in large.verdict
        and large.gain_bound.most < small.gain_bound.most / 4
    )


@pytest.mark.parametrize("method", ["auto", "rwl-linear"])
def test_nothing_from_a_held_out_outcome_reaches_its_rule_or_its_model(method):
    frame = trials.table(n=150)
    before = trials.evaluate(trials.build(frame), method, params=None).held_out
    own = before.fold_of[0] == 0
    frame.loc[own, "y"] = -3 * frame.y[own]
    after = trials.evaluate(trials.build(frame), method, params=None).held_out
    for name in ("decisions", "utility"):
        moved = np.abs(getattr(after, name) - getattr(before, name))[0].max(axis=1)
        assert moved[own].max() == 0 < moved[~own].min()
    other_arm = after.scores.totals - before.scores.totals
    assert not other_arm[0, own, 1 - before.cohort.arm[own]].any()


@pytest.mark.quick_refits
def test_a_harm_is_judged_on_the_same_rules_and_travels_with_the_verdict(tmp_path):
    frame = trials.table(n=400)
    harmed = np.random.default_rng(1).random(400) < np.where(frame.arm == "new", 0.5, 0.05)
    frame["rash"] = np.where(frame.index < 5, None, np.where(harmed, "yes", "no"))
    trial = trials.build(frame, other_outcomes={"rash": "no"})
    trials.fit(trial).with_evidence(trials.evaluate(trial)).save(tmp_path / "rule.json")
    rule = rwl.load_rule(tmp_path / "rule.json")
    (rash,) = rule.evidence.others
    assert rash.value.low < 27.5 < rash.value.high and rash.gain[0].high < 0 < rash.gain[1].low
    assert "with rash (lower is better), the rule did worse than old for all" in rule.verdict
    with pytest.raises(rwl.InputError, match="further outcome 'age'"):
        trials.build(frame, other_outcomes={"age": "lower"})
