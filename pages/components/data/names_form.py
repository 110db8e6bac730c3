"""The Data page's table of display names and units."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from pages.components.data.fields import Fields
from pages.components.data.upload import uploader
from pages.components.shared import show
from pages.components.shared.workspace import Workspace
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.prepare.codebook import read_codebook
from rwl_core.samples import named_as_simulated
from rwl_core.tables import ReadOptions
from rwl_core.tables.units import time_unit_in

_MOST_LEVELS, _MOST_COLUMNS = 12, 200


def names_form(workspace: Workspace, fields: Fields, roles: Roles) -> Roles:
    dataset, names = fields.source.dataset, workspace.names
    with st.expander("Names and units to show"):
        show.note(
            "With a unit of time, such as days, rates are shown per patient-year and survival in "
            "months. Files of patients keep the columns' own names."
        )
        _take_dictionary(workspace, fields)
        rows, timed = _rows(fields, roles), roles.outcome if roles.event else roles.exposure
        new = timed and workspace.preset is None and not dataset.units.get(timed)
        if timed and new and (unit := time_unit_in(timed)):
            names.units.setdefault(timed, unit)
        table = pd.DataFrame(
            {
                "In the file": rows,
                "Show as": [names.labels.get(key, dataset.labels.get(key, "")) for key in rows],
                "Unit": [names.units.get(key, dataset.units.get(key, "")) for key in rows],
            }
        )
        key = f"names-{fields.epoch}-{names.uploads}-{hash(tuple(rows))}"
        edited = st.data_editor(table, hide_index=True, disabled=["In the file"], key=key)
        for heading, texts in (("Show as", names.labels), ("Unit", names.units)):
            typed = edited[heading].fillna("").str.strip()
            texts.update(typed.set_axis(rows)[(typed != table[heading]).to_numpy()])
        if workspace.labels != fields.labels:
            fields.redraw()
        stated, assumed = (
            fields.preset_role("simulated"),
            named_as_simulated(fields.source.upload.name),
        )
        start = assumed if stated is None else stated
        simulated = st.checkbox("These data are simulated", start, **fields.key(["simulated"]))
    return replace(
        roles,
        labels=dict(names.labels),
        units=dict(names.units),
        simulated=stated if simulated == start else simulated,
    )


def _take_dictionary(workspace: Workspace, fields: Fields) -> None:
    names = workspace.names
    label = "A data dictionary: REDCap's, or a table of variable, label, unit and values"
    for upload in uploader(label, f"codebook-{fields.epoch}-{names.uploads}", several=False):
        try:
            labels, units = read_codebook(upload.read(ReadOptions()).text, fields.source.dataset)
        except InputError as error:
            show.alert("error", "That dictionary was not applied.", str(error))
            return
        names.labels |= labels
        names.units |= units
        names.uploads += 1
        fields.redraw()


def _rows(fields: Fields, roles: Roles) -> list[str]:
    """The columns that results speak of, each followed by its levels if they are few."""
    outcomes = [roles, *map(roles.of, roles.other_outcomes)]
    timed = [name for one in outcomes for name in (one.outcome, one.exposure) if name]
    distinct = {profile.name: profile.n_distinct for profile in fields.source.profiles}
    rows, treatments = [], [roles.treatment, *(one.treatment for one in roles.later)]
    for name in [*dict.fromkeys([roles.treatment, *timed, *roles.baseline, *roles.after(1)])][
        :_MOST_COLUMNS
    ]:
        few = distinct.get(name, 99) <= _MOST_LEVELS
        levels = fields.levels(name, roles.codes(name)) if few else ()
        worded = name in (*treatments, *roles.categorical) or len(levels) == 2
        worded |= any(isinstance(level, str) for level in levels)
        if name != roles.treatment:
            rows.append(name)
        rows += [f"{name}={level}" for level in levels if worded]
    return rows + [f"{roles.event}={level}" for level in roles.competing or ()]
