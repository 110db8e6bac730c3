"""The Data page's display names and units."""

import streamlit as st

from pages.components.data.upload import uploader
from pages.components.shared import ask, show
from pages.components.shared.guesses import Guesses
from pages.components.shared.workspace import Workspace
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.prepare.codebook import read_codebook
from rwl_core.tables import ReadOptions

_MOST_LEVELS, _MOST_COLUMNS, _PAGE = 12, 200, 15


def names_form(workspace: Workspace, guesses: Guesses) -> None:
    dataset, rows = guesses.source.dataset, _rows(guesses, workspace.analysis.roles)
    show.note(
        "With a unit of time, such as days, rates are shown per patient-year and survival in "
        "months. Files of patients keep the columns' own names."
    )
    _take_dictionary(workspace, guesses)
    for key in show.page_of(rows, _PAGE, "names"):
        raw, name, unit = st.columns([2, 2, 1], vertical_alignment="center")
        with raw:
            show.say(key)
        with name:
            _text(f"Name for {key}", "labels", key, dataset.labels.get(key, ""))
        with unit:
            if guesses.header(key) or key in workspace.analysis.units:
                _text(f"Unit of {key}", "units", key, dataset.units.get(key, ""))
    simulated = ask.option("simulated").shown_as(workspace.draft.origin[1], bool)
    ask.check("These data are simulated", simulated)


def _text(label: str, option: str, key: str, own: str) -> None:
    """The file's `own` text stands until the user gives another, which may be empty."""
    slot = ask.entry(option, key)
    shown = own if slot.value is None else slot.value
    slot = slot.shown_as(shown, lambda new: None if new == own else new)
    hint = "Unit" if option == "units" else "Show as"
    ask.text(show.escape(label), slot, placeholder=hint, label_visibility="collapsed")


def _take_dictionary(workspace: Workspace, guesses: Guesses) -> None:
    label = "A data dictionary: REDCap's, or a table of variable, label, unit and values"
    for file in uploader(label, "codebook"):
        try:
            labels, units = read_codebook(file.read(ReadOptions()).text, guesses.source.dataset)
        except InputError as error:
            show.alert("error", "That dictionary was not applied.", str(error))
            return
        analysis = workspace.analysis
        workspace.edit(labels={**analysis.labels, **labels}, units={**analysis.units, **units})
        st.rerun()


def _rows(guesses: Guesses, roles: Roles) -> list[str]:
    """The columns that results speak of, each followed by its levels if they are few."""
    outcomes = [roles, *roles.other_outcomes]
    timed = [name for about in outcomes for name in (about.outcome, about.exposure) if name]
    distinct = {profile.name: profile.n_distinct for profile in guesses.profiles}
    rows, treatments = [], [*roles.factors, *(stage.treatment for stage in roles.later)]
    columns = dict.fromkeys([*roles.factors, *timed, *roles.baseline, *roles.after(1)])
    for name in list(filter(None, columns))[:_MOST_COLUMNS]:
        few = distinct.get(name, 99) <= _MOST_LEVELS
        levels = guesses.levels(name, roles.codes(name)) if few else ()
        worded = name in (*treatments, *roles.categorical) or len(levels) == 2
        worded |= any(isinstance(level, str) for level in levels)
        if name != roles.treatment or roles.crossed:
            rows.append(name)
        rows += [f"{name}={level}" for level in levels if worded]
    rows += [f"{roles.event}={level}" for level in roles.competing or ()]
    # A name whose column has gone must be shown, or it could not be removed.
    given = (*roles.labels, *roles.units)
    gone = (
        key for key in given if not (guesses.header(key) or guesses.header(key.rpartition("=")[0]))
    )
    return list(dict.fromkeys([*gone, *rows]))
