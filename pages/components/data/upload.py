"""Taking a table from the user, with the controls that settle an ambiguous file."""

from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from pages.components.shared import show
from pages.components.shared.state import Source, Upload
from rwl_core.errors import InputError
from rwl_core.tables import EXTENSIONS, ReadOptions, list_sheets
from rwl_core.tables.options import DELIMITERS

_ENCODINGS = (
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
)


@dataclass
class _Attempt:
    """The last upload and the way it was last read; `error` says why that failed."""

    upload: Upload | None = None
    reading: ReadOptions | None = None
    sheets: tuple[str, ...] = ()
    error: str = ""
    count: int = 0
    start: ReadOptions = field(default_factory=ReadOptions)


def take_upload(
    key: str, label: str, current: Source | None, independent: bool = False
) -> Source | None:
    """Draw the uploader and the file's account. Return a source only when one is newly read.

    A file that cannot be read is kept for another try, and `current` stays as it is.
    """
    attempt: _Attempt = st.session_state.setdefault(f"attempt-{key}", _Attempt())
    if (
        current is not None
        and not attempt.error
        and (attempt.upload, attempt.reading) != (current.upload, current.reading)
    ):
        attempt = _Attempt(
            current.upload,
            current.reading,
            current.file.sheets,
            count=attempt.count + 1,
            start=current.reading,
        )
    types = [extension.lstrip(".") for extension in EXTENSIONS]
    file = st.file_uploader(label, types, key=f"uploader-{key}-{attempt.count}")
    if file is not None:
        upload = Upload(file.name, file.getvalue())
        # A new count empties the uploader, which would else offer the file again on every run.
        attempt = _Attempt(upload, None, list_sheets(upload.content), count=attempt.count + 1)
    st.session_state[f"attempt-{key}"] = attempt
    if attempt.upload is None:
        return None

    problem = st.container()
    with st.expander("How the file was read", expanded=bool(attempt.error)):
        if current is not None and not attempt.error:
            show.say(" ".join(current.file.notes))
        try:
            reading = _reading_form(f"{key}-{attempt.count}", attempt)
            if reading != attempt.reading:
                attempt.reading = reading
                source = Source.read(attempt.upload, reading, independent)
                attempt.error = ""
                return source
        except InputError as error:
            attempt.error = str(error)
    with problem:
        if attempt.error:
            kept = f" {current.upload.name} stays in use." if current is not None else ""
            show.alert("error", f"{attempt.upload.name} could not be read.{kept}", attempt.error)
            if current is not None:
                st.button("Dismiss", key=f"dismiss-{key}", on_click=forget_failure, args=(key,))
        elif current is not None:
            show.warn(current.file.warnings)
    if file is not None:
        st.rerun()
    return None


def forget_failure(key: str) -> None:
    attempt: _Attempt = st.session_state.setdefault(f"attempt-{key}", _Attempt())
    attempt.error, attempt.upload = "", None


def _reading_form(key: str, attempt: _Attempt) -> ReadOptions:
    def choice(
        label: str, name: str, options: Any, words: dict[str, str] | None = None, **more: Any
    ) -> Any:
        chosen = getattr(attempt.start, name)
        options = list(dict.fromkeys([None, *options, chosen]))
        shown: dict[Any, str] = {None: "Detect", **(words or {})}
        return st.selectbox(
            label,
            options,
            options.index(chosen),
            lambda option: shown.get(option, str(option)),
            key=f"{key}-{name}",
            placeholder="Detect",
            persist_state="session",
            **more,
        )

    with st.container(horizontal=True):
        sheet = choice("Sheet", "sheet", attempt.sheets) if attempt.sheets else None
        encoding = choice("Encoding", "encoding", _ENCODINGS, accept_new_options=True)
        delimiter = choice("Delimiter", "delimiter", DELIMITERS)
        decimal = choice(
            "Decimal mark",
            "decimal",
            ".,",
            {".": "point (1.5)", ",": "comma (1,5)"},
        )
        row = st.number_input(
            "Header row",
            value=attempt.start.header_row,
            step=1,
            placeholder="Detect",
            key=f"{key}-row",
            persist_state="session",
        )
    return ReadOptions(sheet, encoding, delimiter, decimal, row)
