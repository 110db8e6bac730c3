"""A preparing step from the text of one flag."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rwl_core.columns.conditions import read_condition
from rwl_core.options import split

Draft = dict[str, Any]
Reader = Callable[[str], Draft]
#: Each flag's form, its help, and its reader, which raises `ValueError` for another form.
FLAGS: dict[str, tuple[str, str, Reader]] = {}


def _flag(name: str, form: str, meaning: str) -> Callable[[Reader], Reader]:
    def register(read: Reader) -> Reader:
        FLAGS[name] = (form, meaning, read)
        return read

    return register


def _pairs(items: list[str] | tuple[str, ...]) -> dict[str, str]:
    return {a.strip(): b.strip() for a, b in (item.rsplit("=", 1) for item in items)}


def _made(text: str) -> tuple[str, str]:
    name, rest = text.split("=", 1)
    return name.strip(), rest.strip()


def _keys(items: list[str]) -> Draft:
    ours, theirs = zip(*((item.split("=")[0], item.split("=")[-1]) for item in items), strict=True)
    return {"step": "join", "key": ours} | ({"other_key": theirs} if ours != theirs else {})


@_flag(
    "join", "FILE,KEY[=ITS_KEY]", "add another file's columns, matching rows on one or more keys"
)
def _join(text: str) -> Draft:
    path, *keys = split(text)
    return _keys(keys) | {"file": Path(path).name, "path": path}


@_flag(
    "join-sheet",
    "SHEET,KEY[=ITS_KEY]",
    "add the columns of another sheet of the workbook, matching rows on keys",
)
def _join_sheet(text: str) -> Draft:
    sheet, *keys = split(text)
    return _keys(keys) | {"sheet": sheet}


@_flag(
    "stack",
    "FILE,COLUMN[,LABEL]",
    "add another trial's patients, with a COLUMN that names each patient's trial, for --study",
)
def _stack(text: str) -> Draft:
    path, name, *label = split(text)
    (label_text,) = label or [""]
    return {
        "step": "stack",
        "name": name,
        "file": Path(path).name,
        "label": label_text,
        "path": path,
    }


@_flag(
    "align",
    "STUDY=TRIAL,C[=ITS_C],HOW",
    "put one trial's column in the others' terms: HOW is OLD=NEW for each level, or *FACTOR and "
    "+SHIFT for a number. Write 'all' for STUDY=TRIAL to match a second trial's file to a rule",
)
def _align(text: str) -> Draft:
    which, columns, *items = split(text)
    column, _, source = columns.partition("=")
    study, trial = (None, None) if which.strip() == "all" else _made(which)
    numbers = {item[0]: float(item[1:]) for item in items if "=" not in item}
    if set(numbers) - {"*", "+"}:
        raise ValueError(text)
    step: Draft = {"step": "align", "study": study, "trial": trial, "column": column}
    step |= {"source": source or None, "levels": _pairs([item for item in items if "=" in item])}
    return step | {"factor": numbers.get("*", 1.0), "shift": numbers.get("+", 0.0)}


@_flag(
    "keep", "CONDITION", "keep some rows: 'C=V,V', 'C!=V', 'C>=18', 'C is known' or 'C is missing'"
)
def _keep(text: str) -> Draft:
    return {"step": "keep"} | read_condition(text)


@_flag(
    "widen",
    "PATIENT,VISIT",
    "turn a row per visit into a row per patient, with columns such as pain_week_12",
)
def _widen(text: str) -> Draft:
    patient, visit, *more = split(text)
    return {"step": "widen", "patient": patient, "visit": [visit, *more] if more else visit}


@_flag(
    "summarise",
    "PATIENT,C=HOW",
    "a row per patient, with C_HOW: first, last, sum, mean, min, max or count; C=order sorts",
)
def _summarise(text: str) -> Draft:
    patient, *items = split(text)
    parts = [dict(zip(("column", "how"), item.rsplit("=", 1), strict=True)) for item in items]
    order = next((part["column"] for part in parts if part["how"] == "order"), None)
    summaries = [part for part in parts if part["how"] != "order"]
    return {"step": "summarise", "patient": patient, "summaries": summaries, "order_by": order}


@_flag(
    "events",
    "PATIENT,[START,]STOP,C=V",
    "from start-and-stop rows to events, follow_up, time_to_first_event and any_event",
)
def _events(text: str) -> Draft:
    patient, *start, stop, status = split(text)
    (begins,), (event, value) = start or [""], status.rsplit("=", 1)
    period = {"start": begins or None, "stop": stop, "event": event, "event_value": value}
    return {"step": "events", "patient": patient, **period}


@_flag("change", "NEW=BEFORE,AFTER", "AFTER minus BEFORE")
def _change(text: str) -> Draft:
    name, rest = _made(text)
    before, after = split(rest)
    return {"step": "change", "name": name, "before": before, "after": after}


@_flag(
    "percent-change",
    "NEW=BEFORE,AFTER",
    "the change from BEFORE to AFTER, as a percentage of BEFORE",
)
def _percent_change(text: str) -> Draft:
    return _change(text) | {"percent": True}


@_flag(
    "yes-no",
    "NEW=CONDITION",
    "make a yes/no column, such as 'responded=response=CR,PR' or 'old=age>=65'",
)
def _yes_no(text: str) -> Draft:
    name, rest = _made(text)
    return {"step": "yes_no", "name": name} | read_condition(rest)


@_flag(
    "time-between",
    "NEW=START,END,UNIT",
    "the time between two dates, in hours, days, weeks, months or years; for ambiguous dates, "
    "add ,dmy or ,mdy and ,LATEST_YEAR",
)
def _time_between(text: str) -> Draft:
    name, rest = _made(text)
    start, end, units, *more = split(rest)
    step: Draft = {"step": "time_between", "name": name, "start": start, "end": end, "units": units}
    for item in more:
        step |= {"latest_year": int(item)} if item.isdigit() else {"order": item}
    return step


@_flag("sum", "NEW=C,C=WEIGHT", "a sum of columns, each with a weight that is 1 unless given")
def _sum(text: str) -> Draft:
    name, rest = _made(text)
    weights = _pairs([item if "=" in item else f"{item}=1" for item in split(rest)])
    return {"step": "sum", "name": name, "weights": {a: float(b) for a, b in weights.items()}}


@_flag("recode", "[NEW=]C,OLD=NEW", "rename a column's levels; those renamed alike merge")
def _levels(text: str) -> Draft:
    first, *items = split(text)
    name, _, column = first.rpartition("=")
    return {"step": "levels", "column": column, "rename": _pairs(items), "name": name or None}


@_flag("order", "C,LOW,HIGH", "put a column's levels in order")
def _order(text: str) -> Draft:
    column, *order = split(text)
    return {"step": "levels", "column": column, "order": order}


@_flag("blank", "C,V,V", "blank the values that mean missing, before later steps use the column")
def _blank(text: str) -> Draft:
    column, *codes = split(text)
    return {"step": "blank", "column": column, "codes": codes}


@_flag("strip-unit", "C,UNIT", "read a column of amounts such as '23.4 kg' as numbers")
def _strip_unit(text: str) -> Draft:
    column, unit = split(text)
    return {"step": "strip_unit", "column": column, "unit": unit}


@_flag(
    "group-doses",
    "C,N",
    "group a dose that was drawn from a range into N doses; or C,X,X,… to the nearest of those",
)
def _group_doses(text: str) -> Draft:
    column, first, *rest = split(text)
    how = {"to": list(map(float, (first, *rest)))} if rest else {"groups": int(first)}
    return {"step": "group_doses", "column": column, **how}


@_flag(
    "repair-dates",
    "C,C[,as-is]",
    "swap the day and month back in dates that a spreadsheet half converted, or keep them as-is",
)
def _repair_dates(text: str) -> Draft:
    first, *rest = split(text)
    columns = [first, *(item for item in rest if item != "as-is")]
    return {"step": "repair_dates", "column": columns, "swap": "as-is" not in rest}


@_flag("carry-down", "C[,WITHIN]", "fill each blank from the value above it")
def _carry_down(text: str) -> Draft:
    column, *within = split(text)
    return {"step": "carry_down", "column": column, "within": within}


@_flag("rename", "OLD=NEW", "rename columns")
def _rename(text: str) -> Draft:
    return {"step": "rename", "names": _pairs(split(text))}
