import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

from rwl_core.api.rule import public
from rwl_core.methods.fitting import learn
from rwl_core.methods.linear import Linear
from rwl_core.methods.tuning import best_setting
from rwl_core.rules.rule import pair_scores
from rwl_core.rules.settings import Settings
from tests import trials


def tuned(trial, method="rwl-linear", **settings):
    return learn(trial, Settings(method, folds=3, **settings), workers=1)


def folds_of(trial):
    return trial.folds(3, np.random.default_rng(0))


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_folds_are_balanced_by_arm_and_event(kind):
    trial = trials.trial(kind, 103)
    fold = trial.folds(10, np.random.default_rng(0))
    for group in (0 * trial.arm, trial.arm, 2 * trial.arm + trial.response.y):
        for level in np.unique(group):
            assert np.ptp(np.bincount(fold[group == level], minlength=10)) <= 1


def test_a_tie_goes_to_the_simplest_setting():
    assert best_setting(np.array([np.nan, 0.0, 1.0, 1 + 1e-14])) == 2


@pytest.mark.parametrize("tune_on", ["residuals", "outcomes"])
@pytest.mark.parametrize("kind", ["continuous", "count"])
def test_the_cross_validated_value_is_that_of_separate_fits_to_each_training_fold(kind, tune_on):
    """A leak of the held-out fold into ranges, medians or residuals would part the two."""
    frame = trials.table(kind, 90, gaps=True)
    frame.loc[0, "noise"] = 5.0
    half = {"old": 1, "new": 1}
    trial = trials.build(frame, kind, propensity=half)
    (pair,) = tuned(trial, tune_on=tune_on).pairs
    fold, values, scores = folds_of(trial), [], np.empty(90)
    for out in fold == np.arange(3)[:, None]:
        training, held_out = trials.build(frame[~out], kind, propensity=half), frame[out]
        rule = trials.fit(training, params=pair.tuning.grid[pair.tuning.best])
        scores[out] = rule.decision_function(held_out)
        followed = (pair.held_out[out] > 0) == (held_out["arm"] == "new")
        values.append(by_hand(kind, tune_on, frame[~out], held_out, followed))
    # Folds are solved roughly, until a step moves no score by 0.02.
    assert_allclose(pair.held_out, scores, atol=0.15)
    assert pair.tuning.values[pair.tuning.best] == pytest.approx(np.mean(values))
    assert pair.tuning.values[pair.tuning.best] == pytest.approx(pair.tuning.values.max())


def by_hand(kind, tune_on, training, held_out, followed):
    utility = 1 if kind == "continuous" else -1
    if tune_on == "outcomes":
        time = held_out["years"][followed].sum() if kind == "count" else followed.sum()
        return utility * held_out["y"][followed].sum() / time

    def design(frame):
        columns = frame[trials.NUMBERS].fillna(training["marker"].median())
        if training["marker"].isna().sum() >= 5:
            columns["unmeasured"] = 1.0 * frame["marker"].isna()
        return sm.add_constant(columns, has_constant="add")

    def exposure(frame):
        return {"exposure": frame["years"]} if kind == "count" else {}

    family = sm.families.Poisson() if kind == "count" else sm.families.Gaussian()
    glm = sm.GLM(training["y"], design(training), family, **exposure(training)).fit(tol=1e-12)
    residuals = utility * (held_out["y"] - glm.predict(design(held_out), **exposure(held_out)))
    return np.mean(followed * residuals / 0.5)


def test_held_out_patients_cannot_move_the_scores_of_their_own_fold(monkeypatch):
    monkeypatch.setattr(Linear, "grid", lambda self, problem: [[{"lam": 0.05}]])
    frame = trials.table(n=90, gaps=True)
    fold = folds_of(trials.build(frame))
    before = tuned(trials.build(frame)).pairs[0].held_out
    changed, *others = np.flatnonzero(fold == 0)
    frame.loc[fold == 0, "y"] *= -100
    frame.loc[changed, ["age", "marker"]] = 500.0
    after = tuned(trials.build(frame)).pairs[0].held_out
    assert_array_equal(after[others], before[others])
    assert np.abs(after - before)[fold != 0].max() > 0.5


@pytest.mark.parametrize("tune_on", ["residuals", "outcomes"])
@pytest.mark.parametrize("kind", trials.KINDS)
def test_tuning_moves_toward_the_good_direction(kind, tune_on, monkeypatch):
    """The first setting, which would win a tie, is so heavy that it gives everyone one arm."""
    monkeypatch.setattr(Linear, "grid", lambda self, problem: [[{"lam": 1e4}, {"lam": 0.05}]])
    rule = tuned(trials.trial(kind, 160), tune_on=tune_on).rule
    assert rule.pair_rules[0].params == {"lam": 0.05}
    assert trials.share_right(rule) > 0.8


@pytest.mark.parametrize("method", ["rwl-vs-linear", "rwl-vs-gaussian"])
def test_selection_keeps_the_modifier_and_a_refit_uses_what_was_kept(method):
    trial = trials.trial(n=100, covariates=trials.EVERYTHING)
    plain, refitted = tuned(trial, method), tuned(trial, method, refit=True)
    assert "age" in plain.rule.selected
    assert len(plain.rule.selected) < 5
    assert plain.pairs[0].selection[0] == pytest.approx(1)
    assert refitted.rule.selected == plain.rule.selected
    assert "lam1" not in refitted.rule.pair_rules[0].params
    assert trials.share_right(refitted.rule) > 0.85
    new = trials.patients(20)
    assert_array_equal(
        public(refitted.rule).decision_function(new[plain.rule.selected]),
        pair_scores(refitted.rule, trials.raw(refitted.rule, new), (0, 1)),
    )
