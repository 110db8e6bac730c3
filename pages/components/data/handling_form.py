"""The Data page's questions about missing-value codes and allocation."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from pages.components.data.fields import Fields
from pages.components.shared import show
from rwl_core.columns import cells
from rwl_core.columns.cells import Label

_SHARES, _RATIO = "The arms' shares in the file", "A stated ratio"
_COLUMN, _ESTIMATED = "A column", "Estimated from the covariates"


def missing_codes_form(fields: Fields, columns: list[str]) -> dict[str, tuple[Label, ...]]:
    declared = fields.preset_role("missing_codes", {})
    likely = {profile.name: profile.missing_codes for profile in fields.source.profiles}
    codes = {}
    for name in fields.several(
        "Columns in which a code, such as 99, means missing",
        ["coded"],
        columns,
        tuple(declared),
    ):
        start = "; ".join(map(str, declared.get(name, likely[name])))
        text = st.text_input(
            f"Codes in {show.escape(fields.name(name))}, separated by semicolons",
            start,
            **fields.key(["codes", name]),
        )
        unchanged = name in declared and text == start
        codes[name] = (
            declared[name] if unchanged else tuple(filter(None, map(str.strip, text.split(";"))))
        )
    return {name: listed for name, listed in codes.items() if listed}


def allocation_form(fields: Fields, arms: Sequence[Label], free: list[str]) -> dict[str, Any]:
    stated = fields.preset_role("propensity")
    start = _ESTIMATED if fields.preset_role("estimate_propensity") else _SHARES
    if stated is not None:
        start = _COLUMN if isinstance(stated, str) else _RATIO
    ways = {way: way for way in (_SHARES, _RATIO, _COLUMN, _ESTIMATED)}
    way = fields.radio("Each patient's chance of their arm", ["allocation"], ways, start)
    if way == _RATIO:
        given = stated if start == _RATIO else {}
        ratio = {cells.level_key(arm): share for arm, share in given.items()}
        with st.container(horizontal=True):
            shares = {
                arm: st.number_input(
                    f"Parts for {show.escape(arm)}",
                    value=float(ratio.get(cells.level_key(arm), 1)),
                    format="%g",
                    step=1.0,
                    **fields.key(["ratio", arm]),
                )
                for arm in arms
            }
        return {"propensity": shares}
    if way == _COLUMN:
        label = "Column with the probability of the arm that the patient received"
        column = stated if start == _COLUMN else None
        return {"propensity": fields.pick(label, ["propensity"], free, column)}
    if way == _ESTIMATED:
        show.note(
            "For registries. It assumes that the covariates hold everything that decided the arm."
        )
    return {"estimate_propensity": way == _ESTIMATED}
