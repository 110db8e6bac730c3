"""The controls that settle an ambiguous file."""

from collections.abc import Sequence

import streamlit as st

from pages.components.shared import ask
from rwl_core.errors import InputError
from rwl_core.tables.options import DELIMITERS

_WINDOWS_ENCODINGS = (f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 932, 949))
_ENCODINGS = ("utf-8", "utf-16", *_WINDOWS_ENCODINGS, "gb18030")
_DECIMALS = {".": "point (1.5)", ",": "comma (1,5)"}


def reading_form(key: str, sheets: Sequence[str], reading: ask.Slot) -> None:
    """The `reading` holds a `ReadOptions`, and is given a dict of the options that change."""

    def field(name: str) -> ask.Slot:
        value = getattr(reading.value, name)
        return ask.Slot(f"{key}-{name}", value, lambda new: reading.change({name: new}))

    def offered(name: str, usual: Sequence[str]) -> list[object]:
        return [*usual, *filter(None, [field(name).value])]

    row = field("header_row")
    with st.container(horizontal=True):
        if sheets:
            ask.select("Sheet", field("sheet"), offered("sheet", sheets), none="Detect")
        encodings = offered("encoding", _ENCODINGS)
        ask.select("Encoding", field("encoding"), encodings, none="Detect", accept_new_options=True)
        delimiters = offered("delimiter", list(DELIMITERS))
        ask.select("Delimiter", field("delimiter"), delimiters, none="Detect")
        ask.select("Decimal mark", field("decimal"), _DECIMALS, _DECIMALS.__getitem__, "Detect")
        line = row.shown_as(row.value or None, _line_number)
        ask.number("Header row", line, True, placeholder="Detect", disabled=row.value == 0)
    bare = ask.Slot(f"{key}-bare", row.value == 0, lambda new: row.change(0 if new else None))
    ask.check("The file has no header: its first row is a patient", bare)


def _line_number(typed: float | None) -> int | None:
    if typed is not None and not typed.is_integer():
        raise InputError("The header row must be a whole number.")
    return None if typed is None else int(typed)
