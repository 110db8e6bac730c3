import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn import clone, config_context
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import rwl_core as rwl
from tests import trials

pytestmark = [pytest.mark.filterwarnings("ignore::rwl_core.DataWarning"), pytest.mark.quick_refits]
FRAME, LATER = trials.table(n=200), trials.table(n=2000, seed=1)


def test_it_is_the_librarys_rule_and_survives_a_pickle():
    x = FRAME[trials.EVERYTHING]
    fitted = pickle.loads(pickle.dumps(clone(rwl.RWL()).fit(x, FRAME.y, treatment=FRAME.arm)))
    rule = trials.fit(trials.build(FRAME, covariates=trials.EVERYTHING, arms=None), "auto")
    assert list(fitted.feature_names_in_) == trials.EVERYTHING
    assert fitted.decision_function(x) == pytest.approx(rule.decision_function(x))
    assert list(fitted.predict(x)) == list(rule.recommend(x))


@pytest.mark.parametrize(("better", "sign"), [("higher", 1), ("lower", -1)])
def test_its_score_is_the_rules_value_and_higher_is_better(better, sign):
    fitted = rwl.RWL(better=better).fit(FRAME[trials.NUMBERS], sign * FRAME.y, FRAME.arm)
    score = fitted.score(LATER[trials.NUMBERS], sign * LATER.y, LATER.arm)
    assert score == pytest.approx(0.75, abs=0.07)  # the mean of |by_age|, within three errors


@pytest.mark.skipif(
    sklearn.__version__.startswith(("1.6.", "1.7.")),
    reason="an older scikit-learn's search routes nothing to a pipeline's score",
)
def test_it_tunes_at_the_end_of_a_pipeline():
    grid = {"rwl__params": [{"lam": 1e6}, {"lam": 0.05}]}
    with config_context(enable_metadata_routing=True):
        search = GridSearchCV(make_pipeline(StandardScaler(), rwl.RWL("rwl-linear")), grid, cv=3)
        search.fit(FRAME[trials.NUMBERS], FRAME.y, treatment=FRAME.arm)
    assert search.best_params_ == {"rwl__params": {"lam": 0.05}} and search.best_score_ > 0.5


def test_any_regressor_gives_cross_fitted_residuals_and_no_pickle_is_saved(tmp_path):
    """Fully grown trees would leave residuals of 0 if they had seen the patient."""
    rule = trials.fit(trials.build(FRAME), residuals=ExtraTreesRegressor(10))
    rule.save(tmp_path / "rule.json")
    assert trials.share_right(rule) > 0.9
    assert rwl.load_rule(tmp_path / "rule.json").settings.residuals.startswith("ExtraTrees")
    with pytest.raises(rwl.InputError, match="scikit-learn regressor"):
        trials.fit(trials.build(FRAME), residuals=StandardScaler())


class Alternating(rwl.RWL):
    """scikit-learn's checks know no treatment, so this makes one up."""

    def fit(self, X, y):
        return super().fit(X, y, _arms(y))

    def score(self, X, y):
        return super().score(X, y, _arms(y))


def _arms(y):
    return None if y is None else np.arange(len(np.asarray(y))) // 2 % 2


CANNOT_APPLY = dict.fromkeys(
    ["check_fit2d_1sample", "check_fit2d_1feature"], "the trial is refused for its arms' sizes"
)


@parametrize_with_checks(
    [Alternating(outcome_type="continuous")], expected_failed_checks=lambda _: CANNOT_APPLY
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_an_ordered_outcome_keeps_its_order():
    levels = ["poor", "fair", "good", "excellent"]
    y = pd.qcut(FRAME.y, 4, labels=levels)
    fitted = rwl.RWL().fit(FRAME[trials.NUMBERS], y, FRAME.arm)
    assert fitted.rule_.endpoint.kind == "ordinal" and trials.share_right(fitted.rule_) > 0.9
    assert fitted.score(FRAME[trials.NUMBERS], y, FRAME.arm) > 0.6


def test_a_search_that_does_not_route_the_treatment_stops_and_says_how():
    search = GridSearchCV(rwl.RWL("rwl-linear"), {"params": [{"lam": 1e6}, {"lam": 0.05}]}, cv=2)
    with pytest.raises(UserWarning, match="enable_metadata_routing=True"):
        search.fit(FRAME[trials.NUMBERS], FRAME.y, treatment=FRAME.arm)


def test_it_warns_if_it_would_aim_for_more_events_without_being_told_to():
    harmed = np.where(FRAME.y > 0, "yes", "no")
    with pytest.warns(rwl.DataWarning, match="aims for more patients with y"):
        clone(rwl.RWL("l1-pls")).fit(FRAME[trials.NUMBERS], harmed, FRAME.arm)
    assert rwl.RWL().better == "higher"
    with warnings.catch_warnings(action="error"):
        rwl.RWL("l1-pls", better="higher").fit(FRAME[trials.NUMBERS], harmed, FRAME.arm)
    with pytest.raises(rwl.InputError, match="`treatment` as a value for each patient"):
        rwl.RWL().fit(FRAME[trials.NUMBERS], FRAME.y, "arm")
