"""Putting things on a page, with users' text kept as text."""

import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rwl_core import wording
from rwl_core.errors import InputError
from rwl_core.report.blocks import Tone
from rwl_core.report.spreadsheet import to_csv

# Only what Markdown would act on, since a screen reader is given a widget's label as written.
_ACTIVE = re.compile(r"[\\`*\[\]<>$~|&]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|^[#+=-]")
_NUMBERED = re.compile(r"^(\d+)([.)])(?= |$)")
# Streamlit looks for links, :emoji: and arrows after it has read the escapes. An empty span
# after the first character hides them from it, and adds nothing to the text.
_FOUND_LATER = re.compile(
    r"(:(?=//|[\w+/\\-]+:)|www(?=\.)|@(?=[\w-]+\.)|[<>~](?=[=-])|-(?=-|\\>))", re.IGNORECASE
)
_LONGEST_PLAIN_TABLE = 60
#: Messages serve the command too, and name its flags in brackets.
_FLAG = re.compile(r" \(--[a-z][^()]*\)")


def escape(text: object) -> str:
    """Markdown that reads as exactly this text."""
    escaped = _ACTIVE.sub(r"\\\g<0>", " ".join(wording.inert(str(text)).split()))
    return _FOUND_LATER.sub(r"\1:gray[]", _NUMBERED.sub(r"\1\\\2", escaped))


def say(text: str) -> None:
    st.markdown(escape(text))


def note(text: str) -> None:
    """Small print, in the text's own colour: captions are too faint to read comfortably."""
    if text:
        st.markdown(f":small[{escape(text)}]")


def origin(text: str, simulated: bool) -> None:
    """Small print that says whose results these are, and marks simulated data."""
    badge = ":violet-badge[Simulated data] " if simulated else ""
    st.markdown(f"{badge}:small[{escape(text)}]")


def alert(kind: Tone, lead: str, rest: str = "") -> None:
    """A box whose words, not its colour, carry the meaning. `lead` is bold if more follows."""
    lead, rest = _FLAG.sub("", lead), _FLAG.sub("", rest)
    getattr(st, kind)(f"**{escape(lead)}**\n\n{escape(rest)}" if rest else escape(lead))


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        st.warning(f"**Check:** {escape(_FLAG.sub('', message))}")


def options(labels: Mapping[str, str], of: str | None = None) -> Callable[[object], str]:
    """How a list shows columns, or levels `of` one. The raw name stays, so typing it finds it."""

    def shown(raw: object) -> str:
        label = labels.get(str(raw) if of is None else f"{of}={raw}")
        return wording.inert(f"{label} ({raw})" if label and label != str(raw) else str(raw))

    return shown


def chart(figure: go.Figure, key: str, described: str, height: int = 0) -> None:
    """The one button that it has, when pointed at, saves it as SVG."""
    config = {
        "displaylogo": False,
        "modeBarButtons": [["toImage"]],
        "toImageButtonOptions": {"format": "svg", "filename": key.split("-in-")[0]},
    }
    if height:
        figure.update_layout(height=height)
    st.plotly_chart(figure, key=key, alt=described, config=config)


def panels(figures: Sequence[go.Figure], key: str, *described: str) -> None:
    """Side by side, or one above the other on a narrow screen."""
    places = st.columns(len(figures), gap="large") if len(figures) > 1 else [st.container()]
    for at, column in enumerate(places):
        with column:
            chart(figures[at], f"{key}-{at}", described[at])


def table(frame: pd.DataFrame, name: str, label: str, shown: pd.DataFrame | None = None) -> None:
    """A table, or its `shown` form, with a download of the whole whose `label` says what it is."""
    plain_table(frame if shown is None else shown)
    csv_button(frame, name, label)


def plain_table(shown: pd.DataFrame) -> None:
    if len(shown) <= _LONGEST_PLAIN_TABLE and shown.shape[1] <= 9:
        cells = shown.astype(object).where(shown.notna(), "").map(escape)
        names = [escape(name) for name in shown]
        st.table(cells.set_axis(names, axis=1), hide_index=True, border="horizontal")
    else:
        st.dataframe(inert(shown), hide_index=True, placeholder="")


def inert(frame: pd.DataFrame) -> pd.DataFrame:
    """The table for `st.dataframe`, with no text that could reverse a cell's digits."""

    def text(cell: object) -> object:
        return wording.inert(cell) if isinstance(cell, str) else cell

    shown = frame.apply(lambda column: column.map(text) if column.dtype.kind == "O" else column)
    names = shown.columns.map(text)
    return shown.set_axis(names, axis=1) if names.is_unique else shown


def needed(is_needed: bool) -> None:
    """Mark the control above as one that must be filled in. The mark keeps its place when gone."""
    place = st.empty()
    if is_needed:
        place.badge("Your answer is needed here", icon=":material/arrow_upward:", color="blue")


def fold(title: str, in_use: bool, compact: bool = False) -> DeltaGenerator:
    """An expander that starts open if it is `in_use`, and then stays as the user leaves it."""
    is_open = st.session_state.setdefault("folds", {}).setdefault(title, in_use)
    return st.expander(title, is_open, type="compact" if compact else "default")


def page_of(items: Sequence[str], size: int, key: str) -> Sequence[str]:
    """The items on the chosen page. The control for choosing is shown if there are several."""
    pages = -(-len(items) // size)
    page = st.pagination(pages, key=f"{key}-page-of-{pages}") if pages > 1 else 1
    return items[(page - 1) * size : page * size]


def csv_button(frame: pd.DataFrame, name: str, label: str, key: str = "") -> None:
    # The byte-order mark makes Excel read it as UTF-8.
    download(
        label, f"{name}.csv", lambda: to_csv(frame).encode("utf-8-sig"), "text/csv", "tertiary", key
    )


def download(
    label: str,
    file_name: str,
    make: Callable[[], bytes | str],
    mime: str,
    kind: Literal["primary", "secondary", "tertiary"] = "secondary",
    key: str = "",
) -> None:
    """A download that is made after the page has been redrawn, and so is of the latest values.

    Streamlit's own button would serve what the page held before a field lost its focus. So this is
    a plain button, and the frame's script then clicks a hidden download button.
    """
    key = f"download-{file_name}-{key}"
    with st.container(width="content"):
        if st.button(label, key, type=kind, icon=":material/download:"):
            try:
                st.session_state["download"] = key, time.time_ns(), make()
            except InputError as error:
                alert("error", f"{file_name} could not be made.", str(error))
        asked, when, content = st.session_state.get("download", ("", 0, b""))
        if asked == key and time.time_ns() - when < 60e9:
            st.download_button(
                "Save", content, file_name, mime, f"handover-{when}", on_click="ignore"
            )
