"""The Data page's optional questions. Each is a statement to tick, which reveals its controls."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import streamlit as st

from pages.components.data import arms_form, design_form, follow_up_form, handling_form
from pages.components.data.hypotheses_form import hypotheses_form
from pages.components.data.later_form import later_form
from pages.components.data.outcome_form import other_outcomes_form
from pages.components.data.studies_form import study_form
from pages.components.shared import ask, state
from pages.components.shared.guesses import Guesses
from rwl_core import wording
from rwl_core.columns.role_parts import Stage
from rwl_core.columns.roles import Roles

_UNUSED = Roles()


@dataclass(frozen=True)
class Question:
    """The `form` edits the `options`, and is given the columns that have no main role.

    The statement is ticked while any of the options is in use, and unticking it clears them all.
    It is offered only if it `applies`. Ticking it sets any options to `start` from.
    The closing summary has the `summary` of each question that is in use.
    """

    statement: str
    options: tuple[str, ...]
    form: Callable[[Guesses, Roles, list[str]], None]
    summary: Callable[[Roles], str]
    applies: Callable[[Guesses, Roles], bool] = lambda guesses, roles: True
    start: Mapping[str, Any] = field(default_factory=dict)

    def in_use(self, roles: Roles) -> bool:
        return any(getattr(roles, name) != getattr(_UNUSED, name) for name in self.options)


DESIGN = (
    Question(
        "The patients come from several trials, to be pooled",
        ("study",),
        study_form,
        lambda roles: f"Trials: {roles.study}",
        lambda guesses, roles: not roles.later,
    ),
    Question(
        "Whole groups, such as clinics, were randomized, or patients crossed over",
        ("cluster",),
        design_form.cluster_form,
        lambda roles: f"Clusters: {roles.cluster}",
    ),
    Question(
        "Randomization was stratified, such as by site",
        ("strata",),
        design_form.strata_form,
        lambda roles: f"Strata: {wording.listing(roles.strata)}",
    ),
    Question(
        "The protocol states an allocation ratio, or the arms were not randomized",
        ("propensity", "estimate_propensity"),
        handling_form.allocation_form,
        handling_form.allocation_summary,
    ),
    Question(
        "The arms are doses of one treatment",
        ("doses",),
        arms_form.doses_form,
        lambda roles: "The arms are doses, and borrow strength from each other",
        arms_form.has_several_arms,
        {"doses": True},
    ),
    Question(
        "A second treatment was randomized at the same time (a factorial trial)",
        ("crossed",),
        arms_form.factors_form,
        lambda roles: f"Factors: {wording.listing(roles.factors)}",
        lambda guesses, roles: not (roles.doses or roles.later),
    ),
    Question(
        "Some patients were randomized again later",
        ("later",),
        later_form,
        lambda roles: f"Decisions: {len(roles.later) + 1}",
        start={"later": (Stage(),)},
    ),
    Question(
        "Patients were also measured at visits before the outcome",
        ("visits",),
        follow_up_form.visits_form,
        lambda roles: f"Visits, which allow for dropout: {wording.listing(roles.visits)}",
        Guesses.allows_visits,
    ),
    Question(
        "Assume that patients who left lost their treatment's effect (jump to reference)",
        ("after_dropout",),
        follow_up_form.dropout_form,
        lambda roles: "Patients who left: assumed to have lost their treatment's effect",
        follow_up_form.has_dropout,
        start={"after_dropout": "reference"},
    ),
    Question(
        "Some patients did not take their assigned treatment",
        ("received",),
        follow_up_form.received_form,
        lambda roles: f"Treatment received: {roles.received}",
        lambda guesses, roles: not roles.later,
    ),
    Question(
        "Patients have sampling weights",
        ("weights",),
        design_form.weights_form,
        lambda roles: f"Weights: {roles.weights}",
    ),
)
FURTHER = (
    Question(
        "The protocol named who should benefit most, cut points or a risk score",
        ("modifiers", "cuts", "risk_score"),
        hypotheses_form,
        lambda roles: (
            "Named in advance: "
            + wording.listing(
                dict.fromkeys(filter(None, [*roles.modifiers, *roles.cuts, roles.risk_score]))
            )
        ),
        lambda guesses, roles: not roles.later,
    ),
    Question(
        "Harms or other outcomes were recorded",
        ("other_outcomes",),
        other_outcomes_form,
        lambda roles: (
            "Further outcomes: " + wording.listing(other.outcome for other in roles.other_outcomes)
        ),
    ),
    Question(
        "Some baseline columns should be adjusted for, but stay out of the rule",
        ("adjust",),
        design_form.adjust_form,
        lambda roles: f"Adjusted for, but not in the rule: {wording.listing(roles.adjust)}",
    ),
    Question(
        "A column identifies the patient",
        ("patient_id",),
        design_form.identifier_form,
        lambda roles: f"Patient identifier: {roles.patient_id}",
    ),
    Question(
        "A code, such as 99, means that a value is missing",
        ("missing_codes",),
        handling_form.missing_codes_form,
        lambda roles: f"Codes for missing values in: {wording.listing(roles.missing_codes)}",
    ),
    Question(
        "Some covariates' numbers are codes for categories",
        ("categorical",),
        handling_form.categories_form,
        lambda roles: f"Read as categories: {wording.listing(roles.categorical)}",
    ),
    Question(
        "I have checked a column that drew a warning, and it is correct",
        ("vouched",),
        design_form.vouched_form,
        lambda roles: f"Checked by you: {wording.listing(roles.vouched)}",
        design_form.has_doubts,
    ),
)


def ask_each(
    questions: tuple[Question, ...], guesses: Guesses, roles: Roles, free: list[str]
) -> None:
    ticked = _ticked()
    with st.container(gap="xsmall"):
        for question in questions:
            if question.in_use(roles):
                ticked.add(question.statement)
            # Each keeps its place, so that no field is redrawn while it is being typed in.
            with st.container(gap="xsmall"):
                if not (question.in_use(roles) or question.applies(guesses, roles)):
                    ticked.discard(question.statement)
                    continue
                name, change = f"ask-{question.options[0]}", partial(_tick, question)
                slot = ask.Slot(name, question.statement in ticked, change)
                if ask.check(question.statement, slot):
                    with st.container(key=f"revealed-{name}"):
                        question.form(guesses, roles, free)


def unanswered(roles: Roles) -> list[Question]:
    """The statements that are ticked, but of which the analysis knows nothing yet."""
    questions = (*DESIGN, *FURTHER)
    return [each for each in questions if each.statement in _ticked() and not each.in_use(roles)]


def _ticked() -> set[str]:
    workspace = state.workspace()
    ticked: set[str] = workspace.scratch.setdefault(f"ticked-{workspace.epoch}", set())
    return ticked


def _tick(question: Question, wanted: bool) -> None:
    workspace = state.workspace()
    (_ticked().add if wanted else _ticked().discard)(question.statement)
    cleared = {name: getattr(_UNUSED, name) for name in question.options}
    if changes := question.start if wanted else cleared:
        workspace.edit(**changes)
    workspace.touch()
