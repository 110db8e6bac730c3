"""The Data page's form: the part that each column plays."""

from collections.abc import Sequence

import streamlit as st

from pages.components import show
from pages.components.fields import Fields
from pages.components.handling_form import allocation_form, missing_codes_form
from pages.components.outcome_form import outcome_form
from rwl_core.data.arms import MOST_ARMS
from rwl_core.data.cells import Label
from rwl_core.data.roles import Roles


def roles_form(fields: Fields) -> Roles | str:
    """The roles, or else what the user has still to do."""
    columns = list(fields.source.file.table.columns)
    first = fields.preset or fields.source.suggest()
    left, right = st.columns(2, gap="large")
    with left:
        treatment = fields.pick(
            "Treatment column",
            ["treatment"],
            columns,
            first.treatment,
            help="The arm that each patient was randomized to.",
        )
    with right:
        others = [name for name in columns if name != treatment]
        outcome = fields.pick(
            "Outcome column",
            ["outcome"],
            others,
            first.outcome,
            help="For survival, the time to the event or censoring.",
        )
    if treatment is None or outcome is None:
        return "Choose the treatment column and the outcome column."
    main, more = st.container(), st.expander("Missing values, categories and allocation")
    with more:
        codes = missing_codes_form(fields, columns)
    with left:
        arms = _arms(fields, treatment, codes.get(treatment, ()))
    with right:
        about = outcome_form(fields, treatment, outcome, codes)
    taken = {treatment, outcome, about.get("exposure"), about.get("event")}
    free = [name for name in columns if name not in taken]
    suggested = fields.source.suggest(treatment, outcome)
    with left:
        patient_id = fields.pick(
            "Patient identifier (optional)",
            ["id"],
            free,
            (fields.preset or suggested).patient_id,
            help="It is checked for repeats, and never used by the rule.",
            optional=True,
        )
    with more:
        allocation = allocation_form(fields, arms, [name for name in free if name != patient_id])
    stated = allocation.get("propensity")
    with main:
        free = [name for name in free if name not in (patient_id, stated)]
        covariates = _covariates(fields, free, treatment, outcome)
    with more:
        categorical = fields.several(
            "Covariates whose numbers are codes for categories",
            ["categorical"],
            covariates,
            fields.preset_role("categorical", ()),
        )
        missing = fields.radio(
            "Patients with a missing covariate",
            ["missing"],
            {
                "impute": "Keep them, with the median or commonest value",
                "exclude": "Exclude them",
            },
            fields.preset_role("missing", "impute"),
        )
    for unfinished, request in (
        (len(arms) < 2, "Choose at least two arms."),
        (about.get("event", "") is None, "Choose the event column."),
        (
            about.get("event_value", "") is None,
            "Say which value means that the event happened.",
        ),
        (
            about["better"] is None,
            "Say which outcome is better. It is never guessed, because a mistake would "
            "reverse every recommendation.",
        ),
        (not covariates, "Choose at least one baseline covariate."),
        (
            "propensity" in allocation and stated is None,
            "Choose the column with the allocation probabilities.",
        ),
    ):
        if unfinished:
            return request
    every = fields.levels(treatment, codes.get(treatment, ()))
    return Roles(
        treatment,
        outcome,
        covariates,
        arms=None if arms == every and fields.preset_role("arms") is None else arms,
        patient_id=patient_id,
        categorical=categorical,
        missing=missing,
        missing_codes=codes,
        **about,
        **allocation,
    )


def _arms(fields: Fields, treatment: str, codes: Sequence[Label]) -> tuple[Label, ...]:
    levels = fields.levels(treatment, codes)
    start = fields.preset_role("arms", treatment=treatment) or (
        levels if len(levels) <= MOST_ARMS else ()
    )
    return fields.several(
        "Arms to compare",
        ["arms", treatment],
        levels[:500],
        start,
        help="Two or more. Patients on other arms are left out.",
    )


def _covariates(fields: Fields, free: list[str], treatment: str, outcome: str) -> tuple[str, ...]:
    suggested = fields.source.suggest(treatment, outcome)
    edited = f"{fields.epoch}-edited-covariates"
    start = st.session_state.get(edited, (fields.preset or suggested).covariates)
    name = ["covariates", treatment, outcome]

    def remember() -> None:
        st.session_state[edited] = st.session_state[fields.key(name)["key"]]

    chosen = fields.several("Baseline covariates", name, free, start, on_change=remember)
    show.note(
        "Keep only what was known before randomization. Anything measured later can make a "
        "rule look far better than it is, and no check can be sure to notice."
    )
    left_out = {
        name: why for name, why in suggested.left_out.items() if name in free and name not in chosen
    }
    if left_out:
        with st.expander(f"Columns not preselected ({len(left_out):,})"):
            st.markdown(
                "\n".join(
                    f"- **{show.escape(name)}** {show.escape(why)}"
                    for name, why in left_out.items()
                )
            )
    return chosen
