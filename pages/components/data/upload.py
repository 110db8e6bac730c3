"""Taking one or more tables from the user."""

from dataclasses import dataclass, field

import streamlit as st

from pages.components.data.reading_form import reading_form
from pages.components.shared import show, state
from pages.components.shared.source import Source, Upload
from rwl_core.errors import InputError
from rwl_core.prepare.redcap import is_dictionary
from rwl_core.tables import EXTENSIONS, ReadOptions


@dataclass
class _Attempt:
    """The last upload and the way it was last read; `error` says why that failed."""

    upload: Upload | None = None
    reading: ReadOptions | None = None
    others: tuple[Upload, ...] = ()
    error: str = ""
    count: int = 0
    start: ReadOptions = field(default_factory=ReadOptions)


def take_upload(
    key: str, label: str, current: Source | None, independent: bool = False
) -> Source | None:
    """Draw the uploader and the file's account. Return a source only when one is newly read.

    A file that cannot be read is kept for another try, and `current` stays as it is.
    """
    attempt: _Attempt = state.workspace().scratch.setdefault(f"attempt-{key}", _Attempt())
    if (
        current is not None
        and not attempt.error
        and (attempt.upload, attempt.reading) != (current.upload, current.reading)
    ):
        attempt = _Attempt(
            current.upload,
            current.reading,
            current.others,
            count=attempt.count + 1,
            start=current.reading,
        )
    fresh = uploader(label, f"uploader-{key}-{attempt.count}", several=not independent)
    if fresh:
        first = max(fresh, key=_rows) if len(fresh) > 1 else fresh[0]
        others = tuple(upload for upload in fresh if upload is not first)
        # A new count empties the uploader, which would else offer the file again on every run.
        attempt = _Attempt(first, None, others, count=attempt.count + 1)
    elif current is not None and attempt.upload is current.upload:
        attempt.others = current.others
    state.workspace().scratch[f"attempt-{key}"] = attempt
    if attempt.upload is None:
        return None

    problem = st.container()
    with st.expander("How the file was read", expanded=bool(attempt.error)):
        if current is not None and not attempt.error:
            show.say(" ".join(current.file.notes))
        if (first := _first_file(key, attempt, attempt.upload)) is not attempt.upload:
            others = tuple(each for each in (attempt.upload, *attempt.others) if each is not first)
            attempt = _Attempt(first, None, others, count=attempt.count + 1)
            state.workspace().scratch[f"attempt-{key}"] = attempt
        try:
            reading = reading_form(f"{key}-{attempt.count}", first.sheets, attempt.start)
            if reading != attempt.reading:
                attempt.reading = reading
                source = Source.read(first, reading, independent, attempt.others)
                attempt.error = ""
                return source if current is None else _with_steps_of(current, source)
        except InputError as error:
            attempt.error = str(error)
    with problem:
        if attempt.error:
            kept = f" {current.upload.name} stays in use." if current is not None else ""
            show.alert("error", f"{first.name} could not be read.{kept}", attempt.error)
            if current is not None:
                st.button("Dismiss", key=f"dismiss-{key}", on_click=forget_failure, args=(key,))
        elif current is not None:
            show.warn(current.file.warnings)
    if fresh:
        st.rerun()
    return None


def uploader(label: str, key: str, several: bool = True) -> list[Upload]:
    types = [extension.lstrip(".") for extension in EXTENSIONS]
    if several:
        files = st.file_uploader(label, types, accept_multiple_files=True, key=key)
    else:
        files = list(filter(None, [st.file_uploader(label, types, key=key)]))
    return list({file.name: Upload(file.name, file.getvalue()) for file in files}.values())


def _rows(upload: Upload) -> int:
    """The longest table goes first, since the others can then be looked up row by row."""
    return -1 if is_dictionary(upload.table) else len(upload.table)


def _first_file(key: str, attempt: _Attempt, first: Upload) -> Upload:
    if not attempt.others:
        return first
    uploads = {upload.name: upload for upload in (*attempt.others, first)}
    names = sorted(uploads)
    label = "The file to start from, to which the others are joined"
    return uploads[
        st.selectbox(label, names, names.index(first.name), key=f"{key}-{attempt.count}-first")
    ]


def _with_steps_of(current: Source, source: Source) -> Source:
    """A file that is read in another way keeps its steps, as far as they still apply."""
    for step in current.steps if source.upload is current.upload else ():
        try:
            source = source.then([step], numbered=True)
        except InputError as error:
            st.toast(show.escape(f"{error} It was removed, with any after it."), duration="long")
            break
    return source


def forget_failure(key: str) -> None:
    attempt: _Attempt = state.workspace().scratch.setdefault(f"attempt-{key}", _Attempt())
    attempt.error, attempt.upload = "", None
