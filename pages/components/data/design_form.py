"""The controls that give a column a part in the trial's design."""

from pages.components.shared import ask, show, state
from pages.components.shared.guesses import Guesses
from rwl_core.analysis.analysis import OPTIONS
from rwl_core.columns.roles import Roles


def columns_for(name: str, label: str, columns: list[str]) -> None:
    """Ask for the column, or columns, of the option with this name."""
    shown, about = show.options(state.workspace().draft.labels), OPTIONS[name].help
    if OPTIONS[name].default == ():
        ask.several(label, ask.option(name), columns, shown, help=about)
    else:
        ask.select(label, ask.option(name), columns, shown, "(none)", help=about)


def cluster_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    columns_for("cluster", "Cluster column: the group, or the patient in a crossover", free)


def strata_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    columns_for("strata", "Strata columns", free)


def weights_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    columns_for("weights", "Weights column", free)


def adjust_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    columns_for("adjust", "Adjust for these columns", free)


def identifier_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    columns_for("patient_id", "Patient identifier", free)


def vouched_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    used = dict.fromkeys([*roles.vouched, *(name for _, name in roles.columns())])
    columns_for("vouched", "I have checked these columns, and they are correct", list(used))


def has_doubts(guesses: Guesses, roles: Roles) -> bool:
    """Whether the trial draws a warning, or is refused although every choice has been made."""
    trial = state.workspace().draft.trial
    return bool(trial.cautions) if trial else not roles.still_to_choose()
