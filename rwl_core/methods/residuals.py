"""Residuals: how much better each patient did than the common effect of their covariates.

The common effect is the paper's g*, a regression without treatment, weighted by 1/π.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.endpoints.endpoint import Outcome, Response
from rwl_core.models.regression import NORMAL, Regression, regress


@dataclass(frozen=True, eq=False)
class Residuals:
    """The training patients' residuals, and a function that gives other patients'."""

    training: Floats
    of: Callable[[Floats, Response], Floats]


@dataclass(frozen=True)
class ResidualModel:
    label: str
    description: str
    fit: Callable[[Outcome, Floats, Response, Floats, int], Residuals]


def _regress(
    outcome: Outcome, x: Floats, response: Response, weights: Floats, shrink: bool
) -> tuple[Regression, Callable[[Response], Floats]]:
    def exposure(linear: Floats) -> Floats:
        return outcome.exposure(response, weights, linear)(response)

    model = regress(outcome.family, x, response.y, exposure, weights, shrink)
    return model, outcome.exposure(response, weights, model.linear)


def working_response(
    outcome: Outcome, x: Floats, response: Response, weights: Floats
) -> tuple[Floats, Floats]:
    """The outcome on its regression's link scale, higher when better, and its precision there."""
    if outcome.family == NORMAL:
        return outcome.residual_sign * response.y, np.ones(len(x))
    model, exposure = _regress(outcome, x, response, weights, shrink=True)
    time, mean = exposure(response), outcome.family.mean(model.linear)
    precision = outcome.variance(time, mean)
    # The floor keeps one surprising event in a low-risk patient from outweighing the rest.
    precision = np.maximum(precision, 0.2 * precision.mean() + 1e-12)
    return outcome.residual_sign * (
        model.linear + (response.y - time * mean) / precision
    ), precision


def _main_effects(
    outcome: Outcome, x: Floats, response: Response, weights: Floats, seed: int
) -> Residuals:
    family = outcome.family
    model, exposure = _regress(outcome, x, response, weights, shrink=False)

    def residuals(linear: Floats, patients: Response) -> Floats:
        return outcome.residual_sign * (patients.y - exposure(patients) * family.mean(linear))

    return Residuals(
        residuals(model.linear, response), lambda x, patients: residuals(model.predict(x), patients)
    )


def _null(outcome: Outcome, x: Floats, response: Response, weights: Floats, seed: int) -> Residuals:
    fitted = _main_effects(outcome, x[:, :0], response, weights, seed)
    return Residuals(fitted.training, lambda x, patients: fitted.of(x[:, :0], patients))


def _flexible(
    learner: Callable[[Floats, Floats, Floats, int], tuple[Any, Floats]],
    outcome: Outcome,
    x: Floats,
    response: Response,
    weights: Floats,
    seed: int,
) -> Residuals:
    """Regress the standardised rate y/t, weighted by t, so that one learner serves every type."""
    exposure = outcome.exposure(response, weights, np.zeros(len(x)))
    time = exposure(response)
    rate = np.divide(response.y, time, out=np.zeros(len(x)), where=time > 0)
    importance = weights * time
    if x.shape[1] == 0 or np.count_nonzero(importance) < 10 or np.ptp(rate) == 0:
        return _null(outcome, x, response, weights, seed)
    centre = np.average(rate, weights=importance)
    spread = np.sqrt(np.average((rate - centre) ** 2, weights=importance))
    # Rounded so that a change of the outcome's units cannot tip a tie between two splits.
    target = np.round((rate - centre) / spread, 7)
    model, held_out = learner(x, target, np.maximum(importance / importance.mean(), 1e-9), seed)

    def residuals(prediction: Floats, patients: Response) -> Floats:
        expected = exposure(patients) * (centre + spread * prediction)
        return outcome.residual_sign * (patients.y - expected)

    return Residuals(
        residuals(held_out, response), lambda x, patients: residuals(model.predict(x), patients)
    )


def _forest(x: Floats, target: Floats, weights: Floats, seed: int) -> tuple[Any, Floats]:
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(
        n_estimators=100,
        min_samples_leaf=max(5, len(x) // 400),
        max_features=0.5,
        oob_score=True,
        random_state=seed,
    )
    with warnings.catch_warnings():
        # A patient so heavy as to be in every tree is predicted 0, the target's mean.
        warnings.filterwarnings("ignore", "Some inputs do not have OOB scores")
        forest.fit(x, target, sample_weight=weights)
    return forest, forest.oob_prediction_


# Support vector regression costs about n², so it learns from a sample of a larger trial.
_MOST_SUPPORT_PATIENTS = 3000


def _support_vectors(x: Floats, target: Floats, weights: Floats, seed: int) -> tuple[Any, Floats]:
    from sklearn.svm import SVR

    def fit(rows: Ints) -> Any:
        rows = rows[:_MOST_SUPPORT_PATIENTS]
        return SVR().fit(x[rows], target[rows], sample_weight=weights[rows])

    order = np.random.default_rng(seed).permutation(len(x))
    held_out = np.empty(len(x))
    for fold in np.array_split(order, 5):
        held_out[fold] = fit(order[~np.isin(order, fold)]).predict(x[fold])
    # The ε-insensitive loss aims at the median, which for rare events is far below the mean.
    bias = np.average(target - held_out, weights=weights)
    return _Shifted(fit(order), float(bias)), held_out + bias


@dataclass(frozen=True)
class _Shifted:
    model: Any
    shift: float

    def predict(self, x: Floats) -> Floats:
        return self.model.predict(x) + self.shift


RESIDUAL_MODELS = {
    "main-effects": ResidualModel(
        "Main effects", "A regression on the covariates, as in the paper.", _main_effects
    ),
    "null": ResidualModel("Null model", "The overall average, with no covariates.", _null),
    "forest": ResidualModel(
        "Random forest",
        "Follows curves and interactions; each residual comes from trees grown without the "
        "patient.",
        partial(_flexible, _forest),
    ),
    "svr": ResidualModel(
        "Support vector regression",
        "Follows smooth curves; each residual comes from a fit without the patient's fold.",
        partial(_flexible, _support_vectors),
    ),
}
