"""The Fit page's contraindications, and what the rule tells a clinician about itself."""

from typing import Any

import streamlit as st

from pages.components.shared import ask, show
from pages.components.shared.draft import taken_columns
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.analysis.running import patients_of
from rwl_core.columns.cells import Label
from rwl_core.columns.conditions import CLAUSE_TESTS
from rwl_core.errors import InputError
from rwl_core.guess.contraindications import not_baseline
from rwl_core.prepare.condition import COMPARISONS, TESTS, in_words
from rwl_core.report import statements
from rwl_core.tables.numbers import respell
from rwl_core.tables.units import split_amount
from rwl_core.trial import contraindications
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.trial import Trial

_MOST_LEVELS = 10


def never_form(workspace: Workspace, trial: Trial, arms: dict[Label, str]) -> None:
    """`arms` has the name of each arm, by the key that an option gives it."""
    with show.fold("If some patients must not have an arm", bool(workspace.analysis.never)):
        show.note(
            "The rule never gives an arm to a patient who meets one of its contraindications. "
            "A patient whose value is missing is taken to meet the contraindication. You can use "
            "any baseline column."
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
    never, trial = workspace.analysis.never, workspace.draft.trial
    decisions = trial.decisions if trial else []
    read = {each.name: each for decision in decisions for each in decision.never.covariates}
    for arm, listed in never.items():
        for at, clause in enumerate(listed):
            condition = in_words(*clause)
            if (covariate := read.get(clause[0])) is not None:
                values = contraindications.raw_values(covariate, clause, "The contraindication")
                condition = contraindications.in_words(covariate, clause[1], values)
            if _removable(
                f"Never give {arms.get(arm, arm)} if {condition}.", f"never-{arm!r}-{at}-{clause}"
            ):
                workspace.edit(never={**never, arm: listed[:at] + listed[at + 1 :]})
                st.rerun()


def _add_contraindication(workspace: Workspace, arms: dict[Label, str]) -> None:
    if (guesses := workspace.draft.guesses) is None:
        return
    roles, dataset = workspace.analysis.roles, guesses.source.dataset
    never, key = roles.never, f"never-{workspace.epoch}-{roles.never}"
    suggested = guesses.suggest(roles.treatment, roles.outcome)
    taken = {*taken_columns(roles), suggested.patient_id} - {*roles.adjust, *roles.after(1)}
    with st.container(horizontal=True):
        arm = ask.select("Never give", ask.passing(f"{key}-arm"), arms, arms.__getitem__)
        columns = [name for name in dataset.table.columns if name not in taken]
        shown = show.options(workspace.draft.labels)
        if (column := ask.select("If this column", ask.passing(key), columns, shown)) is None:
            return
        unit, levels = {**dataset.units, **roles.units}.get(column, ""), guesses.levels(column)
        test, values = _test_and_values(f"{key}-{column}", levels, unit)
    show.warn(doubts := list(not_baseline(suggested, roles, [column])))
    label = "I have checked that this column was known before randomization"
    settled = not doubts or ask.check(label, ask.passing(f"{key}-{column}-checked"))
    if not st.button("Add this contraindication", disabled=not settled):
        show.note("This contraindication does not apply until you add it.")
    elif arm is None or not values:
        show.alert("error", "Choose an arm and give a value first.")
    else:
        changes: dict[str, Any] = {
            "never": {**never, arm: (*never.get(arm, ()), (column, test, values))}
        }
        if test not in COMPARISONS and len(levels) > 1 and not set(values) <= set(levels):
            changes["vouched"] = tuple(dict.fromkeys([*roles.vouched, column]))
        _try(workspace, **changes)


def _test_and_values(key: str, levels: tuple[Label, ...], unit: str) -> tuple[str, list[Label]]:
    start = ask.passing(f"{key}-test", "=" if len(levels) <= _MOST_LEVELS else "<")
    test = ask.select("Condition", start, CLAUSE_TESTS, TESTS.__getitem__)
    if test in COMPARISONS:
        label = show.escape(f"Number, in {unit}" if unit else "Number")
        number = _number(ask.text(label, ask.passing(f"{key}-number")), unit)
        return test, [number] if number != "" else []
    chosen = ask.several("Values", ask.passing(f"{key}-values"), levels[:500])
    about = "For patients whom the trial excluded, such as 'yes' in a column that has only 'no'."
    label = "Another value, which no trial patient had"
    other = ask.text(label, ask.passing(f"{key}-other"), help=about)
    return test, [*chosen, other] if other else chosen


def _number(typed: str, unit: str) -> Label:
    """Return the number that was typed, with or without its unit; or else the text, to refuse."""
    amount, written = split_amount(typed)
    try:
        return float(respell(amount)) if written.casefold() in ("", unit.casefold()) else typed
    except ValueError:
        return typed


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
    with show.fold("Title and units for clinicians", in_use):
        show.note("You can change these at any time. They need no new fit.")
        ask.text("Title", ask.option("title"), placeholder="Such as: Which drug after a stroke?")
        ask.text(
            "Whom the rule is for, and what the treatments are",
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
        if name in numbers:
            low, high = (wording.number(end / factor) for end in (covariate.low, covariate.high))
            said += f" The trial's {covariate.range_text} would be {low} to {high} {unit}."
        if _removable(said, f"unit-{name}"):
            workspace.edit(other_units={key: given[key] for key in given if key != name})
            st.rerun()


def _add_unit(workspace: Workspace, numbers: dict[str, Covariate]) -> None:
    given = workspace.analysis.other_units
    key = f"unit-{workspace.epoch}-{given}"
    with st.container(horizontal=True):
        name = ask.select(
            "Let clinicians enter a measurement in a second unit",
            ask.passing(key),
            numbers,
            lambda name: numbers[name].heading,
        )
        if name is None:
            return
        unit = ask.text("The other unit", ask.passing(f"{key}-unit"), placeholder="Such as lb")
        own = numbers[name].unit or "of the trial's unit"
        label = show.escape(f"One of the other unit equals how many {own}?")
        factor = _number(ask.text(label, ask.passing(f"{key}-factor")), numbers[name].unit)
    if st.button("Add this unit"):
        _try(workspace, other_units={**given, name: (unit, factor)})
