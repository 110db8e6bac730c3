"""The controls for what happened after randomization: visits, dropout and the treatment taken."""

from pages.components.data.design_form import columns_for
from pages.components.shared import show, state
from pages.components.shared.guesses import Guesses
from rwl_core.columns.roles import Roles


def has_dropout(guesses: Guesses, roles: Roles) -> bool:
    trial = state.workspace().draft.trial
    return bool(trial and trial.with_lost) and guesses.allows_visits(roles)


def visits_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    columns_for("visits", "Visits before the outcome, from the earliest to the latest", free)
    show.note("Visits stand in for the outcomes of patients who left. The rule never uses them.")


def dropout_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    show.note(
        "This is a jump to reference: patients who left lose all of their own arm's effect. It "
        "suits a treatment that stops working when it is stopped. Choose before you see results."
    )


def received_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    columns_for("received", "Column of the arm taken, or of yes or no for the active arm", free)
