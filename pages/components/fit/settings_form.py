"""The Fit page's form."""

from typing import Any

import streamlit as st

from pages.components.shared import show
from pages.components.shared.state import kept
from rwl_core.methods.registry import METHODS, methods_for
from rwl_core.methods.residuals import DEFAULT_RESIDUALS, RESIDUAL_MODELS
from rwl_core.methods.tuning import CRITERIA
from rwl_core.rules.settings import DEFAULT_METHOD, Settings
from rwl_core.trial.trial import Trial


def settings_form(trial: Trial, start: Settings, epoch: int) -> Settings:
    def key(name: str) -> dict[str, Any]:
        return kept(f"{epoch}-fit-{name}")

    names = methods_for(trial.outcome_type)
    left, right = st.columns(2, gap="large")
    with left:
        index = names.index(start.method if start.method in names else DEFAULT_METHOD)
        name = st.selectbox(
            "Method and kernel",
            names,
            index,
            lambda name: METHODS[name].label,
            **key("method"),
        )
        method = METHODS[name]
        show.note(
            f"Recommended. {method.description}" if name == DEFAULT_METHOD else method.description
        )
    advanced = st.expander("Advanced")
    seed = advanced.number_input(
        "Seed",
        value=start.seed,
        step=1,
        help="The same seed gives the same rule and verdict.",
        **key("seed"),
    )
    if method.automatic:
        return Settings(name, seed)

    with right:
        models = list(RESIDUAL_MODELS)
        residuals = st.selectbox(
            "Residual model",
            models,
            models.index(start.residuals or DEFAULT_RESIDUALS),
            lambda model: RESIDUAL_MODELS[model].label,
            **key("residuals"),
            help="It predicts the outcome without the treatment. What it cannot predict is the "
            "residual.",
        )
        about = RESIDUAL_MODELS[residuals].description
        show.note(about if method.is_rwl else f"{about} This method uses it only for tuning.")
    with advanced:
        folds = st.number_input("Tuning folds", value=start.folds, step=1, **key("folds"))
        tune_on = st.radio(
            "Tune on",
            list(CRITERIA),
            list(CRITERIA).index(start.tune_on),
            CRITERIA.__getitem__,
            **key("tune-on"),
            help="The paper tunes on outcomes. Residuals are less noisy, and usually give a "
            "better rule.",
        )
        scale = st.checkbox(
            "Scale covariates to [−1, 1] and residuals to unit spread", start.scale, **key("scale")
        )
        params = None
        if method.parameters and st.checkbox(
            "Set the parameters myself", start.params is not None, **key("fixed")
        ):
            given = start.params if start.method == name and start.params else {}
            with st.container(horizontal=True):
                params = {
                    field: st.number_input(
                        f"{parameter.words} ({parameter.symbol})",
                        format="%g",
                        **key(f"{name}-{field}"),
                        value=float(
                            given.get(field, parameter.choices[-2] if parameter.choices else 0.1)
                        ),
                    )
                    for field, parameter in method.parameters.items()
                    if parameter.default is None or field in given
                }
    refit = False
    if method.refit_with is not None and params is None:
        refit = left.checkbox(
            "Fit again on the selected covariates",
            start.refit,
            help="This undoes the shrinkage that selection brings.",
            **key("refit"),
        )
    return Settings(
        name,
        seed,
        params,
        scale,
        None if residuals == DEFAULT_RESIDUALS else residuals,
        tune_on,
        folds,
        refit,
    )
