from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from rwl_core.methods.residuals import RESIDUAL_MODELS
from rwl_core.models.response import Response
from tests import trials

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FAMILIES = {
    "continuous": sm.families.Gaussian(),
    "binary": sm.families.Binomial(),
    "count": sm.families.Poisson(),
}


def residuals(trial, x, model="main-effects", weights=None):
    weights = np.ones(len(x)) if weights is None else weights
    return RESIDUAL_MODELS[model].fit(trial.endpoint.model, x, trial.response, weights, 0)


@pytest.mark.parametrize("model", ["main-effects", "null"])
@pytest.mark.parametrize("kind", FAMILIES)
def test_weighted_regressions_match_statsmodels(kind, model):
    trial = trials.trial(kind)
    weights = np.random.default_rng(0).uniform(1, 4, trial.n_used)
    design = sm.add_constant(trial.raw)[:, : 1 if model == "null" else None]
    exposure = {"exposure": trial.response.time} if kind == "count" else {}
    fitted = sm.GLM(trial.response.y, design, FAMILIES[kind], var_weights=weights, **exposure)
    utility = 1 if trials.ROLES[kind]["better"] == "higher" else -1
    expected = utility * fitted.fit(tol=1e-12).resid_response
    found = residuals(trial, trial.raw, model, weights)
    assert_allclose(found.training, expected, atol=1e-7)
    assert_allclose(found.of(trial.raw, trial.response), expected, atol=1e-7)


def test_survival_gives_negated_martingale_residuals_of_a_weighted_cox_model():
    trial = trials.trial("survival")
    weights = np.random.default_rng(0).integers(1, 4, trial.n_used)
    time, event, x = trial.response.time, trial.response.y, trial.raw
    copies = np.repeat(np.arange(trial.n_used), weights)
    cox = sm.PHReg(time[copies], x[copies], event[copies], ties="breslow").fit()
    risk = np.exp(x @ cox.params)
    jumps = weights * event / ((time >= time[:, None]) @ (weights * risk))
    expected = risk * ((time <= time[:, None]) @ jumps) - event
    assert_allclose(residuals(trial, x, weights=weights * 1.0).training, expected, atol=1e-6)


@pytest.mark.parametrize("kind", trials.KINDS)
def test_collinear_and_constant_columns_change_nothing(kind):
    trial = trials.trial(kind)
    x = trial.raw
    padded = np.column_stack([x, x[:, 0], x[:, 1] - 2 * x[:, 2], np.ones(len(x))])
    assert_allclose(residuals(trial, padded).training, residuals(trial, x).training, atol=1e-6)


@pytest.mark.parametrize("kind", trials.KINDS)
def test_with_more_columns_than_patients_residuals_keep_the_outcomes_information(kind):
    """Maximum likelihood would leave zeros; these columns are noise, so the null model is right."""
    trial = trials.trial(kind, n=60)
    x = np.random.default_rng(5).standard_normal((60, 100))
    found, null = residuals(trial, x).training, residuals(trial, x, "null").training
    assert np.corrcoef(found, null)[0, 1] > 0.9
    assert 0.8 < found.std() / null.std() < 1.25


def test_separation_leaves_residuals_of_the_right_sign_and_some_size():
    frame = trials.table("binary")
    trial = trials.build(frame.assign(y=(frame["age"] > 50).astype(int)), "binary")
    found = residuals(trial, trial.raw).training
    assert (np.sign(found) == 1 - 2 * trial.response.y).all()
    assert np.abs(found).max() < 1
    assert np.abs(found).mean() > 0.02  # maximum likelihood would send them all to 0


@pytest.mark.parametrize("model", ["forest", "svr"])
class TestFlexibleModels:
    def test_a_patients_own_outcome_does_not_move_their_fitted_value(self, model):
        """Two outcomes are swapped, so that the overall mean and spread stay as they were."""
        trial = trials.trial(n=80)
        y = trial.response.y.copy()
        distance = np.abs(trial.raw[:, 0] - trial.raw[0, 0])
        y[0], y[distance.argmax()] = -3.0, 3.0
        x, moved = (trial.raw - trial.raw.mean(axis=0)) / trial.raw.std(axis=0), []
        for order in ([0, distance.argmax()], [distance.argmax(), 0]):
            swapped = y.copy()
            swapped[[0, distance.argmax()]] = y[order]
            response = Response(swapped, np.ones(80))
            found = residuals(replace(trial, response=response), x, model)
            moved.append(swapped[0] - np.array([found.training[0], found.of(x, response)[0]]))
        held_out, in_sample = np.abs(moved[1] - moved[0])
        assert held_out < in_sample / 4  # what is left is the other patient's doing

    def test_they_follow_a_curve_that_main_effects_miss(self, model):
        frame = trials.table(n=150, contrast=lambda table: 0)
        trial = trials.build(frame.assign(y=frame["y"] + 6 * frame["noise"] ** 2))
        x = trial.raw / trial.raw.std(axis=0)
        assert residuals(trial, x, model).training.std() < 0.8 * residuals(trial, x).training.std()

    @pytest.mark.parametrize("kind", ["count", "survival"])
    def test_they_point_the_same_way_as_the_regression(self, model, kind):
        trial = trials.trial(kind, n=80)
        x = trial.raw / trial.raw.std(axis=0)
        both = [residuals(trial, x, name).training for name in (model, "null")]
        assert np.corrcoef(both)[0, 1] > 0.8


@pytest.mark.filterwarnings("error")
def test_a_patient_who_is_in_every_tree_gets_the_null_models_residual():
    frame = trials.table("count", 60)
    frame.loc[0, "years"] = 40.0
    trial = trials.build(frame, "count")
    found, null = (residuals(trial, trial.raw, name).training[0] for name in ("forest", "null"))
    assert found == pytest.approx(null)
