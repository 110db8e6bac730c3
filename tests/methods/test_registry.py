"""Every method on every outcome type that it accepts, and the settings that are refused."""

import numpy as np
import pytest

import rwl_core as rwl
from rwl_core.methods.registry import methods_for
from tests import trials

WHOLE = ("degree", "order", "depth", "items")
pytestmark = pytest.mark.filterwarnings("error", "ignore::rwl_core.DataWarning")


@pytest.mark.parametrize(
    ("kind", "method"), [(kind, method) for kind in trials.KINDS for method in methods_for(kind)]
)
def test_every_method_leans_the_right_way_with_categories_and_gaps(kind, method):
    trial = trials.trial(kind, 160, gaps=True, covariates=["age", "marker", "sex", "site"])
    rule = trials.tune(trial, method, folds=2)
    new = trials.patients(200)
    assert rule.converged
    assert "age" in rule.selected
    assert np.isfinite(rule.decision_function(new)).all()
    if method.startswith("owl"):  # too noisy to be judged by the truth at this size
        followed = trial.arm == rule.arm_scores(trial.raw).argmax(axis=1)
        reward = trial.endpoint.measure.reward(trial.response)
        assert reward[followed].mean() > reward[~followed].mean()
    else:
        assert trials.share_right(rule) > 0.65


@pytest.fixture(scope="module")
def trial():
    return trials.trial(n=40)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "rwl"}, "no method 'rwl'.*rwl-linear"),
        ({"method": None}, "no method"),
        ({"method": "poisson"}, "needs a count outcome"),
        ({"residuals": "boosting"}, "no residual model"),
        ({"tune_on": "luck"}, "no tuning criterion"),
        ({"method": "auto", "params": {"lam": 1}}, "chooses its own"),
        ({"method": "auto", "residuals": "null"}, "chooses its own"),
        ({"refit": True}, "refit follows"),
        ({"seed": -1}, "seed"),
        ({"seed": 0.5}, "seed"),
        ({"folds": 1}, "folds"),
        ({"workers": 0}, "workers"),
        ({"workers": "2"}, "workers"),
        ({"params": 0.1}, "'lam'"),
        ({"params": ["lam"]}, "'lam'"),
        ({"params": {"lambda": 1}}, "'lam'"),
        ({"params": {"lam": 0}}, "above 0"),
        ({"params": {"lam": np.nan}}, "above 0"),
        ({"params": {"lam": "1"}}, "above 0"),
        ({"method": "rwl-gaussian", "params": {"lam": 1}}, "'sigma'"),
        ({"method": "rwl-polynomial", "params": {"lam": 1, "degree": 2.5}}, "'degree'"),
    ],
    ids=str,
)
@pytest.mark.parametrize("function", [rwl.fit, rwl.evaluate])
def test_bad_settings_are_refused_by_name(trial, function, settings, words):
    with pytest.raises(rwl.InputError, match=words):
        function(trial, **{"method": "rwl-linear", "workers": 1, **settings})


def test_a_table_is_not_a_trial():
    with pytest.raises(rwl.InputError, match="from_frame"):
        rwl.fit(trials.table())


@pytest.mark.parametrize("method", [name for name in trials.PARAMS if name != "poisson"])
@pytest.mark.parametrize("size", [1e-12, 1e12])
def test_the_most_extreme_parameters_allowed_give_finite_scores(method, size):
    params = {k: v if k in WHOLE else size for k, v in trials.PARAMS[method].items()}
    rule = trials.fit(trials.trial("count", 20), method, params=params)
    assert np.isfinite(rule.decision_function(trials.patients(20))).all()
