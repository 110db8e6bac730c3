"""The Fit page's choice of a method, and its settings."""

import streamlit as st

from pages.components.shared import ask, show
from rwl_core.analysis.analysis import OPTIONS, Analysis
from rwl_core.methods.method import Method
from rwl_core.methods.registry import METHODS, methods_for
from rwl_core.methods.residuals import DEFAULT_RESIDUALS, RESIDUAL_MODELS
from rwl_core.methods.tuning import CRITERIA
from rwl_core.rules.settings import DEFAULT_METHOD
from rwl_core.trial.trial import Trial


def method_form(trial: Trial, analysis: Analysis) -> None:
    names, method = methods_for(trial.outcome_type), _method(analysis)
    ask.select("Method and kernel", ask.option("method"), names, lambda name: METHODS[name].label)
    show.note(("Recommended. " if method.name == DEFAULT_METHOD else "") + method.description)
    with st.container():
        if analysis.refit or (method.refit_with is not None and analysis.params is None):
            about = "Selecting covariates shrinks the rule's coefficients. This undoes that."
            ask.check("Fit again on the selected covariates", ask.option("refit"), help=about)
        if _shown(analysis, "residuals"):
            _residuals(method, analysis.residuals or DEFAULT_RESIDUALS)


def _method(analysis: Analysis) -> Method:
    return METHODS.get(analysis.method, METHODS[DEFAULT_METHOD])


def _shown(analysis: Analysis, name: str) -> bool:
    """A setting that the method does not use is shown only if it is away from its default."""
    method = _method(analysis)
    unused = method.automatic or (method.bedside and name != "folds")
    return not unused or name in analysis.chosen


def advanced_form(analysis: Analysis) -> None:
    method = _method(analysis)
    with st.expander("Advanced"):
        ask.whole("Seed", ask.option("seed"), help=OPTIONS["seed"].help)
        ask.whole(
            "Repeats of the cross-validated evaluation",
            ask.option("repeats"),
            help=OPTIONS["repeats"].help,
        )
        ask.check("Evaluate the rule", ask.option("evaluate"), help=OPTIONS["evaluate"].help)
        if _shown(analysis, "folds"):
            ask.whole("Folds for tuning", ask.option("folds"))
        if _shown(analysis, "tune_on"):
            about = "The paper tunes on outcomes. Residuals are less noisy, and usually do better."
            ask.radio("Choose the settings by", ask.option("tune_on"), CRITERIA, help=about)
        if _shown(analysis, "scale"):
            ask.check(
                "Scale covariates to [−1, 1] and residuals to unit spread", ask.option("scale")
            )
        if analysis.params is not None or (method.parameters and not method.automatic):
            _parameters(method, analysis.params)


def _residuals(method: Method, chosen: str) -> None:
    about = RESIDUAL_MODELS[chosen].description if chosen in RESIDUAL_MODELS else ""
    ask.select(
        "Residual model",
        ask.option("residuals").shown_as(
            chosen, lambda new: None if new == DEFAULT_RESIDUALS else new
        ),
        RESIDUAL_MODELS,
        lambda model: RESIDUAL_MODELS[model].label,
        help="This model predicts a patient's outcome without knowing their arm. The outcome less "
        f"that prediction is the patient's residual. {about}"
        + " This method uses the residuals only for tuning."
        * (not method.is_rwl),
    )


def _parameters(method: Method, given: dict[str, float] | None) -> None:
    usual = {
        name: float(parameter.choices[-2] if parameter.choices else 0.1)
        for name, parameter in method.parameters.items()
        if parameter.default is None
    }
    fixed = ask.option("params").shown_as(given is not None, lambda on: usual if on else None)
    if ask.check("Set the parameters myself", fixed):
        with st.container(horizontal=True):
            for name, parameter in method.parameters.items():
                if name in usual or name in (given or {}):
                    ask.number(f"{parameter.words} ({parameter.symbol})", ask.entry("params", name))
