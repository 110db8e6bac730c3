"""The trial's file on the Data page: its rows and columns, and the ways to change them."""

import pandas as pd
import streamlit as st

from pages.components.data import preparing_view
from pages.components.data.choosing import first_file
from pages.components.data.names_form import names_form
from pages.components.data.upload import READING, reading_controls
from pages.components.shared import ask, show
from pages.components.shared.guesses import Guesses
from pages.components.shared.workspace import WAITING, Workspace

_PREVIEW_ROWS, _PREPARE = 100, "Prepare the data"


def file_tabs(workspace: Workspace) -> None:
    """A file that cannot be read has only the tab that can settle that."""
    draft, analysis = workspace.draft, workspace.analysis
    if (guesses := draft.guesses) is None:
        with st.tabs([READING])[0]:
            _reading(workspace)
        return
    rows, columns, reading, prepare, names = st.tabs(
        ["Rows", "Columns", READING, _PREPARE, "Names and units to show"],
        default=_PREPARE if preparing_view.lacks_names(guesses.source) else None,
    )
    if analysis.hide_arms:
        rows.info("The rows are not shown while the arms are hidden.")
    else:
        shown = show.inert(guesses.source.dataset.table.head(_PREVIEW_ROWS))
        rows.dataframe(shown, height=141, row_height=26, hide_index=True, placeholder="")
    with columns:
        described = _columns(guesses)
        st.dataframe(show.inert(described), height=212, hide_index=True)
        show.csv_button(described, "columns", "Download this summary of the columns (CSV)")
    with reading:
        _reading(workspace)
    with prepare:
        preparing_view.add_step(workspace, guesses)
    with names:
        names_form(workspace, guesses)


def _reading(workspace: Workspace) -> None:
    if WAITING not in workspace.scratch:
        slot = ask.Slot("trial", workspace.analysis.reading, lambda new: workspace.edit(**new))
        reading_controls("trial", workspace.draft, slot)
        first_file(workspace)


def _columns(guesses: Guesses) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Column": profile.name,
            "Looks like": profile.kind,
            "Missing values": profile.n_missing,
            "Distinct values": profile.n_distinct,
            "Commonest values": ", ".join(map(str, profile.examples)),
            "Likely codes for missing": ", ".join(map(str, profile.missing_codes)),
        }
        for profile in guesses.profiles
    )
