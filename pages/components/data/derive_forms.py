"""The forms of the steps that make or recode one column."""

import re

import streamlit as st

from pages.components.data.handling_form import codes_in
from pages.components.data.step_fields import Step, StepFields
from pages.components.shared import show
from rwl_core.columns import cells
from rwl_core.columns.roles import MOST_ARMS
from rwl_core.prepare import dates
from rwl_core.prepare.table import likely_codes
from rwl_core.prepare.time_between import DAYS_IN
from rwl_core.tables.units import written_unit

_MOST_BOXES, _BOX = 60, 190


def change(fields: StepFields) -> Step:
    with st.container(horizontal=True):
        before, after = fields.column("Earlier value"), fields.column("Later value")
        percent = (
            fields.pick("State the change as", ["a difference", "a percentage"], "a difference")
            != "a difference"
        )
        name = fields.name(_change_name(before or "", after or "", percent))
    if before is None or after is None:
        return None
    return {"step": "change", "name": name, "before": before, "after": after, "percent": percent}


def _change_name(before: str, after: str, percent: bool) -> str:
    """Such as "SBP change", for "SBP baseline" and "SBP 12 months"."""
    first, second = (re.split(r"[\W_]+", name)[0] for name in (before, after))
    return f"{first if first == second else ''} {'percent change' if percent else 'change'}".strip()


def yes_no(fields: StepFields) -> Step:
    if (met := fields.condition()) is None:
        return None
    words = " or ".join(map(str, met["values"])) if met["test"] == "=" else ""
    usual = words or " ".join([met["test"], *map(str, met["values"])])
    return {"step": "yes_no", "name": fields.name(f"{met['column']} {usual}"), **met}


def time_between(fields: StepFields) -> Step:
    with st.container(horizontal=True):
        start, end = fields.column("Earlier date"), fields.column("Later date")
        units = fields.pick("Unit", DAYS_IN, "days")
    with st.container(horizontal=True):
        ways = {"Work it out from the dates": None} | {b: a for a, b in dates.ORDERS.items()}
        order = ways[
            fields.pick("Order of day and month, as in 03/04/2021", ways, next(iter(ways)))
        ]
        latest = fields.number("Latest year, if years have two digits")
        name = fields.name(f"{units} between")
    if start is None or end is None:
        return None
    dated = {"start": start, "end": end, "order": order, "latest_year": latest and int(latest)}
    return {"step": "time_between", "name": name, "units": units, **dated}


def weighted_sum(fields: StepFields) -> Step:
    columns = fields.several("Columns to add up", fields.table.columns)
    with st.container(horizontal=True):
        weights = {name: fields.number(f"Weight of {name}", 1.0, width=_BOX) for name in columns}
        constant = fields.number("Constant to add", 0.0, width=_BOX)
    name = fields.name("total")
    return (
        {"step": "sum", "name": name, "weights": weights, "constant": constant} if columns else None
    )


def levels(fields: StepFields) -> Step:
    if (column := fields.column("Column")) is None:
        return None
    old = fields.levels(column)
    if len(old) > _MOST_BOXES:
        old = tuple(fields.several("Levels to rename", old, follows=column))
    show.note("Type a new name for any level. Levels with the same name merge.")
    with st.container(horizontal=True):
        typed = {
            str(a): fields.text((column, a), str(a), placeholder=str(a), width=_BOX) for a in old
        }
    rename = {a: b for a, b in typed.items() if b}
    after = (rename.get(str(label), label) for label in fields.levels(column))
    new = list({cells.label_key(label): label for label in after}.values())
    with st.container(horizontal=True):
        order = fields.several("Order, from low to high (optional)", new, follows=new)
        name = fields.text(
            "name", "Name of a new column (optional)", placeholder="Replace the column"
        )
    if 0 < len(order) < len(new):
        show.note("To order the levels, choose every one of them. Otherwise leave the order empty.")
    elif rename or order:
        recoded = {"rename": rename, "order": order, "name": name or None}
        return {"step": "levels", "column": column, **recoded}
    return None


def blank(fields: StepFields) -> Step:
    with st.container(horizontal=True):
        if (column := fields.column("Column")) is None:
            return None
        likely = "; ".join(map(str, likely_codes(fields.table[column])))
        typed = fields.text(column, "Codes for missing, separated by semicolons", likely)
    return {"step": "blank", "column": column, "codes": codes_in(typed)}


def strip_unit(fields: StepFields) -> Step:
    with st.container(horizontal=True):
        if (column := fields.column("Column")) is None:
            return None
        unit = fields.text(column, "Unit", written_unit(cells.read_levels(fields.table[column])))
    return {"step": "strip_unit", "column": column, "unit": unit} if unit else None


def group_doses(fields: StepFields) -> Step:
    with st.container(horizontal=True):
        column, groups = fields.column("Column"), fields.pick("Groups", range(2, MOST_ARMS + 1), 5)
    return column and {"step": "group_doses", "column": column, "groups": groups}


def repair_dates(fields: StepFields) -> Step:
    ways = {"Swap their day and month back": True, "Keep them as they are": False}
    with st.container(horizontal=True):
        column = fields.column("Column")
        swap = ways[fields.pick("The dates that were converted", ways, next(iter(ways)))]
    return column and {"step": "repair_dates", "column": column, "swap": swap}


def carry_down(fields: StepFields) -> Step:
    with st.container(horizontal=True):
        column = fields.column("Column")
        within = fields.column("Carry it only within each value of (optional)", none="(none)")
    return column and {"step": "carry_down", "column": column, "within": within or []}


def rename(fields: StepFields) -> Step:
    table = fields.table
    unnamed = [name for name in table.columns if re.fullmatch(r"column \d+", name)]
    columns = fields.several("Columns to name", table.columns, unnamed[:_MOST_BOXES])
    with st.container(horizontal=True):
        typed = {
            name: fields.text(
                name, f"{name}: {', '.join(map(str, table[name].dropna()[:2]))[:18]}, …", width=_BOX
            )
            for name in columns
        }
    names = {old: new for old, new in typed.items() if new}
    return {"step": "rename", "names": names} if names else None
