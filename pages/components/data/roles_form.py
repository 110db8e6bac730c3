"""The Data page's form: the part that each column plays."""

from dataclasses import replace

import streamlit as st

from pages.components.data import questions
from pages.components.data.covariates_form import covariates_form
from pages.components.data.outcome_form import main_outcome_form
from pages.components.shared import ask, show, state
from pages.components.shared.draft import taken_columns
from pages.components.shared.guesses import Guesses
from rwl_core import wording
from rwl_core.columns.roles import MOST_ARMS, Roles
from rwl_core.guess.arm import may_be_doses


def roles_form(guesses: Guesses, roles: Roles) -> None:
    columns, shown = guesses.columns, show.options(state.workspace().draft.labels)
    with st.container(horizontal=True, vertical_alignment="center"):
        if absent := [name for _, name in roles.columns() if not guesses.header(name)]:
            show.say(f"This table has no column {wording.quoted(absent)}.")
            if st.button("Suggest the columns again"):
                workspace = state.workspace()
                workspace.use(replace(workspace.draft.suggested(), guessed=True))
                st.rerun()
    left, right = st.columns(2, gap="medium")
    with left:
        st.header("What was randomized?", anchor=False)
        about = "The arm that each patient was randomized to."
        ask.select("Treatment column", ask.option("treatment"), columns, shown, help=about)
        show.needed(not roles.treatment)
    with right:
        st.header("What is the outcome?", anchor=False)
        rest = [name for name in columns if name != roles.treatment]
        about = "For survival, choose the time to the event or to censoring."
        ask.select("Outcome column", ask.option("outcome"), rest, shown, help=about)
        show.needed(not roles.outcome)
        if not roles.outcome:
            _short_list(guesses.suggest(roles.treatment).outcomes)
    if not (roles.treatment and roles.outcome):
        return
    taken = {roles.treatment, roles.outcome, roles.exposure, roles.event}
    free = [name for name in columns if name not in taken]
    with left:
        _arms(guesses, roles)
    with right:
        main_outcome_form(guesses, roles)
    st.header("What was known before randomization?", anchor=False)
    with st.container():
        elsewhere = taken_columns(roles)
        covariates_form(guesses, roles, [name for name in free if name not in elsewhere])
    st.header("How was the trial run? Tick what applies.", anchor=False)
    questions.ask_each(questions.DESIGN, guesses, roles, free)
    st.header("Does any of this apply too?", anchor=False)
    questions.ask_each(questions.FURTHER, guesses, roles, free)


def _short_list(outcomes: list[str]) -> None:
    if outcomes:
        show.note("The file does not show which column is the outcome. These are the likeliest:")
    with st.container(horizontal=True, gap="small"):
        for name in outcomes:
            if st.button(show.escape(name), f"likely-outcome-{name}"):
                state.workspace().edit(outcome=name)
                st.rerun()


def _arms(guesses: Guesses, roles: Roles) -> None:
    levels = guesses.arms(roles)
    every, shown = levels if len(levels) <= MOST_ARMS else (), state.workspace().draft.labels
    slot = ask.option("arms").shown_as(
        every if roles.arms is None else roles.arms,
        lambda chosen: None if tuple(chosen) == levels else chosen,
    )
    about = "Choose two or more. Patients on other arms are left out."
    named = show.options(shown, roles.treatment)
    arms = ask.several("Arms to compare", slot, levels[:500], named, help=about)
    about = (
        "The arm that the others are compared with, such as placebo or usual care. It changes how "
        "effects are stated, but not which arm the rule gives."
    )
    first = f"The first arm ({arms[0]})" if arms else "The first arm"
    first = "The lowest dose" if roles.doses else first
    ask.select("Reference arm", ask.option("reference"), arms, named, first, help=about)
    if not (roles.doses or roles.crossed) and may_be_doses(arms):
        show.note("These arms look like amounts. If they are doses, tick that below.")
