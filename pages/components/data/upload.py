"""Taking one or more tables from the user."""

from typing import Any

import streamlit as st

from pages.components.data.reading_form import reading_form
from pages.components.shared import ask, show, state
from pages.components.shared.draft import Draft
from pages.components.shared.guesses import plain_table
from rwl_core.analysis.source import File
from rwl_core.errors import InputError
from rwl_core.prepare.redcap import is_dictionary
from rwl_core.tables import EXTENSIONS, ReadOptions

READING = "How the file was read"


def uploader(label: str, name: str, several: bool = False, json: bool = False) -> list[File]:
    """The files that have just been uploaded. Each is returned once, and the box then empties."""
    scratch, types = state.workspace().scratch, [ending.lstrip(".") for ending in EXTENSIONS]
    count = scratch.get(f"uploads-{name}", 0)
    given: Any = st.file_uploader(
        label, ["json"] if json else types, accept_multiple_files=several, key=f"{name}-{count}"
    )
    files = {file.name: file.getvalue() for file in (given if several else [given]) if file}
    scratch[f"uploads-{name}"] = count + bool(files)
    return [File(*file) for file in files.items()]


def longest_first(files: list[File]) -> tuple[File, ...]:
    """The longest table goes first, since the others can then be looked up row by row."""
    tables = {file: plain_table(file) for file in files}
    first = max(files, key=lambda file: -1 if is_dictionary(tables[file]) else len(tables[file]))
    return first, *(file for file in files if file is not first)


def how_it_was_read(name: str, draft: Draft, slot: ask.Slot, consequence: str = "") -> None:
    """A draft's errors and warnings, and the controls that edit its reading options in `slot`."""
    reading_problems(draft, consequence)
    with st.expander(READING, expanded=bool(draft.error)):
        reading_controls(name, draft, slot)


def reading_problems(draft: Draft, consequence: str = "") -> None:
    first, *others = draft.files
    with st.container():
        if draft.error:
            show.alert("error", f"{first.name} could not be read. {consequence}", draft.error)
        show.warn(map(str, draft.source.reading_cautions) if draft.source else ())
        for file in others:
            joined = draft.source is not None and file in draft.source.in_use
            if not joined and (error := _unreadable(file)):
                show.alert("error", f"{file.name} could not be read, and is not in use.", error)


def reading_controls(name: str, draft: Draft, slot: ask.Slot) -> None:
    show.say(" ".join(draft.source.file.notes if draft.source else ()))
    reading_form(name, draft.files[0].sheets, slot)


def _unreadable(file: File) -> str:
    try:
        file.read(ReadOptions())
    except InputError as error:
        return str(error)
    return ""


def reading_of(name: str) -> ask.Slot:
    """The reading options of a draft that is kept in the scratch space under this name."""
    scratch = state.workspace().scratch

    def change(changes: dict[str, object]) -> None:
        if name in scratch:
            scratch[name] = scratch[name].revised(changes)[0]

    return ask.Slot(name, scratch[name].analysis.reading, change)
