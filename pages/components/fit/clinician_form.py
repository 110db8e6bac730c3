"""The Fit page's contraindications, and what the rule tells a clinician about itself."""

from typing import Any

import streamlit as st

from pages.components.shared import ask, show
from pages.components.shared.workspace import Workspace
from rwl_core.analysis.running import patients_of
from rwl_core.columns.cells import Label
from rwl_core.columns.conditions import CLAUSE_TESTS
from rwl_core.errors import InputError
from rwl_core.prepare.condition import COMPARISONS, TESTS, in_words
from rwl_core.report import statements
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.trial import Trial

_MOST_LEVELS = 10


def never_form(workspace: Workspace, trial: Trial, arms: dict[Label, str]) -> None:
    """`arms` has the name of each arm, by the key that an option gives it."""
    with show.fold("If some patients must not have an arm", bool(workspace.analysis.never)):
        show.note(
            "The rule never gives an arm to a patient who meets one of its contraindications. "
            f"{statements.UNKNOWN_CLOSES} Any baseline column can be used."
        )
        _listed_contraindications(workspace, arms)
        for decision in trial.decisions:
            show.note(statements.closed_to(decision))
        _add_contraindication(workspace, arms)


def rescue_form(workspace: Workspace) -> None:
    """Offer to remove what is set on this page, in case that is why there is no trial."""
    analysis, why = workspace.analysis, workspace.draft.patients
    if workspace.draft.files and isinstance(why, str) and (analysis.never or analysis.other_units):
        show.alert("error", why)
        _listed_contraindications(workspace, {})
        _listed_units(workspace, {})


def _removable(said: str, key: str) -> bool:
    """Show a sentence with a button, and return whether that was pressed."""
    with st.container(horizontal=True, vertical_alignment="center"):
        show.say(said)
        return st.button("Remove", f"remove-{key}", help=show.escape(f"Remove: {said}"))


def _listed_contraindications(workspace: Workspace, arms: dict[Label, str]) -> None:
    never = workspace.analysis.never
    for arm, listed in never.items():
        for at, clause in enumerate(listed):
            said = f"Never give {arms.get(arm, arm)} if {in_words(*clause)}."
            if _removable(said, f"never-{arm!r}-{at}-{clause}"):
                workspace.edit(never={**never, arm: listed[:at] + listed[at + 1 :]})
                st.rerun()


def _add_contraindication(workspace: Workspace, arms: dict[Label, str]) -> None:
    if (guesses := workspace.draft.guesses) is None:
        return
    never = workspace.analysis.never
    key = f"never-{workspace.epoch}-{never}"
    with st.container(horizontal=True):
        arm = ask.select("Never give", ask.passing(f"{key}-arm"), arms, arms.__getitem__)
        columns, shown = guesses.source.dataset.table.columns, show.options(workspace.draft.labels)
        column = ask.select("If this column", ask.passing(key), columns, shown)
        if column is None:
            return
        test, values = _test_and_values(f"{key}-{column}", levels := guesses.levels(column))
    if st.button("Add this contraindication"):
        if arm is None or not values:
            show.alert("error", "Choose an arm and give a value first.")
            return
        changes: dict[str, Any] = {
            "never": {**never, arm: (*never.get(arm, ()), (column, test, values))}
        }
        if test not in COMPARISONS and len(levels) > 1 and not set(values) <= set(levels):
            changes["vouched"] = tuple(dict.fromkeys([*workspace.analysis.vouched, column]))
        _try(workspace, **changes)
    else:
        show.note("This contraindication does not apply until you add it.")


def _test_and_values(key: str, levels: tuple[Label, ...]) -> tuple[str, list[Label]]:
    few = len(levels) <= _MOST_LEVELS
    test = ask.select(
        "Test", ask.passing(f"{key}-test", "=" if few else "<"), CLAUSE_TESTS, TESTS.__getitem__
    )
    if test in COMPARISONS:
        number = ask.number("Number", ask.passing(f"{key}-number"), optional=True)
        return test, [] if number is None else [number]
    chosen = ask.several("Values", ask.passing(f"{key}-values"), levels[:500])
    about = "For patients whom the trial excluded, such as 'yes' in a column that has only 'no'."
    other = ask.text("Or a value that the trial lacks", ask.passing(f"{key}-other"), help=about)
    return test, [*chosen, other] if other else chosen


def _try(workspace: Workspace, **changes: Any) -> None:
    """Make the change if the trial allows it. Otherwise say why not, and keep what was typed."""
    try:
        if workspace.draft.source is not None:
            patients_of(workspace.analysis.replace(**changes), workspace.draft.source)
    except InputError as error:
        show.alert("error", "Nothing was added.", str(error))
    else:
        workspace.edit(**changes)
        st.rerun()


def about_form(workspace: Workspace, trial: Trial) -> None:
    analysis = workspace.analysis
    in_use = bool(analysis.title or analysis.description or analysis.other_units)
    with show.fold("What the rule tells a clinician about itself", in_use):
        show.note("You can change these at any time. They need no new fit.")
        ask.text("Title", ask.option("title"), placeholder="Such as: Which drug after a stroke?")
        ask.text(
            "Who it is for, and what the treatments are",
            ask.option("description"),
            lines=True,
            placeholder="The patients whom the trial enrolled, and each arm's drug and dose.",
        )
        numbers = {
            covariate.name: covariate
            for decision in trial.decisions
            for covariate in (*decision.covariates, *decision.never.covariates)
            if not covariate.shown_levels
        }
        _listed_units(workspace, numbers)
        if numbers:
            _add_unit(workspace, numbers)


def _listed_units(workspace: Workspace, numbers: dict[str, Covariate]) -> None:
    given = workspace.analysis.other_units
    for name, (unit, factor) in given.items():
        covariate = numbers.get(name, Covariate(name))
        said = f"{covariate.title} may be entered in {unit}: 1 {unit} is {covariate.show(factor)}."
        if _removable(said, f"unit-{name}"):
            workspace.edit(other_units={key: given[key] for key in given if key != name})
            st.rerun()


def _add_unit(workspace: Workspace, numbers: dict[str, Covariate]) -> None:
    given = workspace.analysis.other_units
    key = f"unit-{workspace.epoch}-{given}"
    with st.container(horizontal=True):
        name = ask.select(
            "A number with another common unit",
            ask.passing(key),
            numbers,
            lambda name: numbers[name].heading,
        )
        if name is None:
            return
        unit = ask.text("The other unit", ask.passing(f"{key}-unit"), placeholder="Such as lb")
        label = show.escape(f"One of those, in {numbers[name].unit or 'the unit of the trial'}")
        factor = ask.number(label, ask.passing(f"{key}-factor"), True, placeholder="Such as 0.4536")
    if st.button("Add this unit"):
        _try(workspace, other_units={**given, name: (unit, factor)})
