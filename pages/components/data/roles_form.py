"""The Data page's form: the part that each column plays."""

from collections.abc import Sequence

import streamlit as st

from pages.components.data.covariates_form import covariates_form
from pages.components.data.design_form import design_form
from pages.components.data.fields import Fields
from pages.components.data.handling_form import allocation_form, missing_codes_form
from pages.components.data.later_form import later_form
from pages.components.data.outcome_form import other_outcomes_form, outcome_form, unfinished
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import MOST_ARMS, Roles


def roles_form(fields: Fields) -> Roles | str:
    """The roles, or else what the user has still to do."""
    columns = list(fields.source.dataset.table.columns)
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
        rest = [name for name in columns if name != treatment]
        outcome = fields.pick(
            "Outcome column",
            ["outcome"],
            rest,
            first.outcome,
            help="For survival, the time to the event or censoring.",
        )
    if treatment is None or outcome is None:
        return "Choose the treatment column and the outcome column."
    main, more = st.container(), st.expander("Missing values, categories and allocation")
    declared = any(fields.preset_role(role) for role in ("cluster", "strata", "adjust", "weights"))
    designed = st.expander("Clusters, strata, weights and adjustment", expanded=declared)
    harms = st.expander("Harms and other outcomes", bool(fields.preset_role("other_outcomes")))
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
    with designed:
        design = design_form(fields, [name for name in free if name != stated])
    with harms:
        others = other_outcomes_form(fields, treatment, [n for n in free if n != patient_id], codes)
    if not isinstance(others, str):
        later = {name for one in others for name in (one.outcome, one.event, one.exposure)}
        free = [name for name in free if name not in later]
    with main:
        elsewhere = (patient_id, stated, design["cluster"], design["weights"], *design["adjust"])
        free = [name for name in free if name not in elsewhere]
        first_decision = st.container()
        stages = later_form(fields, free, codes)
        listed = () if isinstance(stages, str) else stages
        afterwards = [name for one in listed for name in (one.treatment, *one.covariates)]
        with first_decision:
            free = [name for name in free if name not in afterwards]
            covariates = covariates_form(fields, free, treatment, outcome)
    with more:
        categorical = fields.several(
            "Covariates whose numbers are codes for categories",
            ["categorical"],
            covariates + design["adjust"] + tuple(n for one in listed for n in one.covariates),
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
    for needed, request in (
        (len(arms) < 2, "Choose at least two arms."),
        (unfinished(about), unfinished(about)),
        (not covariates, "Choose at least one baseline covariate."),
        (
            "propensity" in allocation and stated is None,
            "Choose the column with the allocation probabilities.",
        ),
    ):
        if needed:
            return request
    if isinstance(others, str):
        return others
    if isinstance(stages, str):
        return stages
    every = fields.levels(treatment, codes.get(treatment, ()))
    return Roles(
        treatment=treatment,
        outcome=outcome,
        covariates=covariates,
        arms=None if arms == every and fields.preset_role("arms") is None else arms,
        patient_id=patient_id,
        categorical=categorical,
        missing=missing,
        missing_codes=codes,
        other_outcomes=others,
        later=stages,
        **about,
        **allocation,
        **design,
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
        of=treatment,
        help="Two or more. Patients on other arms are left out.",
    )
