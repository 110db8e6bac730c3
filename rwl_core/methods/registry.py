"""Every method by name, and the check that settings suit a method and a trial."""

import math
from collections.abc import Mapping
from numbers import Real

from rwl_core import wording
from rwl_core.cautions import Caution
from rwl_core.endpoints.reader import MISLEADING_RESIDUALS
from rwl_core.errors import InputError, check_flag, check_whole
from rwl_core.methods.auto.method import Automatic
from rwl_core.methods.bedside.points import PointsScore
from rwl_core.methods.bedside.tree import PolicyTree
from rwl_core.methods.gaussian import GaussianKernel
from rwl_core.methods.interactions import Interactions
from rwl_core.methods.linear import Linear
from rwl_core.methods.method import Method
from rwl_core.methods.owl import GaussianOwl, LinearOwl
from rwl_core.methods.polynomial import PolynomialKernel
from rwl_core.methods.residuals import residual_model
from rwl_core.methods.tuning import CRITERIA
from rwl_core.methods.two_step import LassoLeastSquares, LassoPoisson, PoissonRegression
from rwl_core.methods.vs_gaussian import SelectingGaussian
from rwl_core.methods.vs_linear import SelectingLinear
from rwl_core.rules.constraints import constraints_by_decision
from rwl_core.rules.settings import Params, Settings
from rwl_core.trial.trial import Trial

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        Automatic(),
        Linear(),
        GaussianKernel(),
        SelectingLinear(),
        SelectingGaussian(),
        PolynomialKernel(),
        Interactions(),
        LinearOwl(),
        GaussianOwl(),
        LassoLeastSquares(),
        PoissonRegression(),
        LassoPoisson(),
        PolicyTree(),
        PointsScore(),
    )
}

REFIT = "+refit"


def methods_for(outcome_type: str) -> list[str]:
    return [
        name
        for name, method in METHODS.items()
        if not method.outcome_types or outcome_type in method.outcome_types
    ]


def comparable(outcome_type: str) -> dict[str, str]:
    """Return the label of each method that can be compared, with any refit after selection."""
    methods = [METHODS[name] for name in methods_for(outcome_type)]
    refitted = {
        each.name + REFIT: f"{each.label}, then refit" for each in methods if each.refit_with
    }
    return {method.name: method.label for method in methods} | refitted


def check_settings(trial: Trial, settings: Settings) -> Method:
    """Return the method that the settings name, and refuse settings that do not suit the trial."""
    if not isinstance(trial, Trial):
        raise InputError("The trial must be a Trial; `Trial.from_frame` makes one from a table.")
    for what, chosen, known in (
        ("method", settings.method, METHODS),
        ("tuning criterion", settings.tune_on, CRITERIA),
    ):
        if not isinstance(chosen, str) or chosen not in known:
            wrong = f"There is no {what} '{chosen}'."
            if not isinstance(chosen, str | None):
                wrong = f"Give the {what}'s name, and not a {type(chosen).__name__}."
            raise InputError(f"{wrong} Choose one of {wording.quoted(known, 20)}.")
    method, _ = METHODS[settings.method], residual_model(settings.residuals)
    if method.name not in methods_for(trial.outcome_type):
        raise InputError(
            f"Method '{method.name}' needs a {wording.listing(method.outcome_types)} outcome, but "
            f"'{trial.endpoint.name}' is {trial.outcome_type}. Choose another method."
        )
    if method.most_patients is not None and trial.n_used > method.most_patients:
        raise InputError(
            f"Method '{method.name}' does not scale beyond {method.most_patients:,} patients, and "
            f"this trial has {trial.n_used:,}. Choose an RWL method."
        )
    if method.automatic and (settings.params is not None or settings.residuals is not None):
        raise InputError(
            f"Method '{method.name}' chooses its own parameters and residual model. "
            "To set them, name a method such as 'rwl-linear' or 'rwl-gaussian'."
        )
    arms = max(len(decision.arms) for decision in trial.decisions)
    if method.most_arms is not None and arms > method.most_arms:
        raise InputError(
            f"Method '{method.name}' has one threshold, and so chooses between two arms, not "
            f"{arms}. Compare two of the arms, or use the method 'tree'."
        )
    if method.bedside and settings.residuals is not None:
        raise InputError(
            f"Method '{method.name}' searches doubly robust scores, and takes no residual model."
        )
    if settings.budget:
        trial.roles.refuse_stages("A budget")
    uncapped = [cap == 1 for cap in constraints_by_decision(trial.decisions, settings)[0].caps]
    if stranded := int((~trial.cohort.open_arms[:, uncapped].any(axis=1)).sum()):
        raise InputError(
            f"The contraindications leave {wording.counted(stranded, 'patient')} only with arms "
            "that have a budget, so the budget cannot be kept. Remove it, or the contraindication."
        )
    check_flag("scale", settings.scale)
    check_flag("refit", settings.refit)
    if settings.refit and (method.refit_with is None or settings.params is not None):
        able = [name for name, other in METHODS.items() if other.refit_with]
        raise InputError(f"A refit follows a tuned fit of {wording.quoted(able)}. Turn it off.")
    check_whole("seed", settings.seed, 0, 2**32 - 1)
    check_whole("number of folds", settings.folds, 2, 100)
    if settings.params is not None:
        _check_params(method, settings.params)
    return method


def method_cautions(trial: Trial, settings: Settings) -> list[Caution]:
    """Return the trial's warnings that speak against this method."""
    named = not (METHODS[settings.method].automatic or METHODS[settings.method].bedside)
    return [caution for caution in trial.cautions if named and caution.kind == MISLEADING_RESIDUALS]


def _check_params(method: Method, params: Params) -> None:
    needed = [name for name, parameter in method.parameters.items() if parameter.default is None]
    if not isinstance(params, Mapping):
        raise InputError(
            f"params must map each of {wording.quoted(needed) or '(none)'} to its value."
        )
    if not set(needed) <= set(params) <= set(method.parameters):
        raise InputError(
            f"Method '{method.name}' takes the parameters {wording.quoted(needed) or '(none)'}, "
            f"not {wording.quoted(params) or '(none)'}. Give all of them, or none to have them "
            "tuned."
        )
    for name, value in params.items():
        parameter = method.parameters[name]
        if parameter.choices:
            if value not in parameter.choices:
                raise InputError(f"'{name}' must be one of {wording.listing(parameter.choices)}.")
        elif not (
            isinstance(value, Real)
            and math.isfinite(value)
            and (1e-12 <= value <= 1e12 or (value == 0 and parameter.may_be_zero))
        ):
            raise InputError(f"'{name}' must be a number above 0 (1e-12 to 1e12), not {value}.")
