"""Residuals: how much better each patient did than the common effect of their covariates.

The common effect is the paper's g*, a regression without treatment, weighted by 1/π.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.endpoints.model import Model, Residuals
from rwl_core.errors import InputError
from rwl_core.models.response import Response


@dataclass(frozen=True)
class ResidualModel:
    label: str
    description: str
    fit: Callable[[Model, Floats, Response, Floats, int], Residuals]


def _main_effects(
    model: Model, x: Floats, response: Response, weights: Floats, seed: int
) -> Residuals:
    return model.residuals(x, response, weights)


def _null(model: Model, x: Floats, response: Response, weights: Floats, seed: int) -> Residuals:
    fitted = model.residuals(x[:, :0], response, weights)
    return Residuals(fitted.training, lambda x, patients: fitted.of(x[:, :0], patients))


def _flexible(
    learner: Callable[[Floats, Floats, Floats, int], tuple[Any, Floats]],
    model: Model,
    x: Floats,
    response: Response,
    weights: Floats,
    seed: int,
) -> Residuals:
    """Regress the standardised rate y/t, weighted by t, so that one learner serves every type."""
    exposure = model.exposure(response, weights, np.zeros(len(x)))
    time = exposure(response)
    rate = np.divide(response.y, time, out=np.zeros(len(x)), where=time > 0)
    importance = weights * time
    if x.shape[1] == 0 or np.count_nonzero(importance) < 10 or np.ptp(rate) == 0:
        return _null(model, x, response, weights, seed)
    centre = np.average(rate, weights=importance)
    spread = np.sqrt(np.average((rate - centre) ** 2, weights=importance))
    # Rounded so that a change of the outcome's units cannot tip a tie between two splits.
    target = np.round((rate - centre) / spread, 7)
    fitted, held_out = learner(x, target, np.maximum(importance / importance.mean(), 1e-9), seed)

    def residuals(prediction: Floats, patients: Response) -> Floats:
        expected = exposure(patients) * (centre + spread * prediction)
        return model.sign * (patients.y - expected)

    return Residuals(
        residuals(held_out, response), lambda x, patients: residuals(fitted.predict(x), patients)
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

    return _cross_fitted(SVR(), x, target, weights, seed, _MOST_SUPPORT_PATIENTS)


def _cross_fitted(
    regressor: Any, x: Floats, target: Floats, weights: Floats, seed: int, most: int | None = None
) -> tuple[Any, Floats]:
    from sklearn.base import clone
    from sklearn.utils.validation import has_fit_parameter

    def fit(rows: Ints) -> Any:
        rows, model = rows[:most], clone(regressor)
        unset = [
            k for k, v in model.get_params().items() if k.endswith("random_state") and v is None
        ]
        given = (
            {"sample_weight": weights[rows]} if has_fit_parameter(model, "sample_weight") else {}
        )
        return model.set_params(**dict.fromkeys(unset, seed)).fit(x[rows], target[rows], **given)

    order = np.random.default_rng(seed).permutation(len(x))
    held_out = np.empty(len(x))
    for fold in np.array_split(order, 5):
        held_out[fold] = fit(order[~np.isin(order, fold)]).predict(x[fold])
    # A loss may aim at the median, which for rare events is far below the mean.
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
DEFAULT_RESIDUALS = "main-effects"


def residual_model(chosen: object) -> ResidualModel:
    """Return the residual model for a name, a scikit-learn regressor or None (the default)."""
    if chosen is None or (isinstance(chosen, str) and chosen in RESIDUAL_MODELS):
        return RESIDUAL_MODELS[chosen or DEFAULT_RESIDUALS]
    from sklearn.base import BaseEstimator, is_regressor

    if not (isinstance(chosen, BaseEstimator) and is_regressor(chosen)):
        raise InputError(
            f"There is no residual model '{chosen}'. Choose {wording.quoted(RESIDUAL_MODELS)}, or "
            "in Python a scikit-learn regressor."
        )
    learner = partial(_cross_fitted, chosen)
    return ResidualModel(type(chosen).__name__, "Cross-fitted.", partial(_flexible, learner))
