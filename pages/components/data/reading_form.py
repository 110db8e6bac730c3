"""The controls that settle an ambiguous file."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from rwl_core.tables import ReadOptions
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


def reading_form(key: str, sheets: Sequence[str], start: ReadOptions) -> ReadOptions:
    def choice(
        label: str, name: str, options: Any, words: dict[str, str] | None = None, **more: Any
    ) -> Any:
        chosen = getattr(start, name)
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
        sheet = choice("Sheet", "sheet", sheets) if sheets else None
        encoding = choice("Encoding", "encoding", _ENCODINGS, accept_new_options=True)
        delimiter = choice("Delimiter", "delimiter", DELIMITERS)
        decimal = choice(
            "Decimal mark",
            "decimal",
            ".,",
            {".": "point (1.5)", ",": "comma (1,5)"},
        )
        heading = st.container()
    bare = st.checkbox(
        "The file has no header: its first row is a patient",
        start.header_row == 0,
        key=f"{key}-bare",
        persist_state="session",
    )
    row = heading.number_input(
        "Header row",
        value=start.header_row or None,
        step=1,
        placeholder="Detect",
        disabled=bare,
        key=f"{key}-row",
        persist_state="session",
    )
    return ReadOptions(sheet, encoding, delimiter, decimal, 0 if bare else row)
