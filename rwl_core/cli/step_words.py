"""A preparing step as the flag that repeats it."""

import json
from contextlib import suppress
from typing import Any

from rwl_core.cli.step_flags import FLAGS
from rwl_core.columns.conditions import write_condition
from rwl_core.options import joined
from rwl_core.prepare.catalogue import parse, plain
from rwl_core.prepare.step import Step

# What a step records when it is applied, and would record again.
_RECORDED = ("endings", "others")


def words(step: Step) -> list[str]:
    """Return the step's own flag if that reads back as the same step, and otherwise its JSON."""
    written = plain(step)
    with suppress(KeyError, ValueError):
        flag, text = _spell(written)
        again = FLAGS[flag][2](text)
        again.pop("path", None)
        if _meaning(plain(parse(again))) == _meaning(written) and not text.startswith("-"):
            return [f"--{flag}", text]
    return ["--step", json.dumps(written, ensure_ascii=False)]


def _spell(step: dict[str, Any]) -> tuple[str, str]:
    def items(*fields: str) -> list[Any]:
        values = [step[field] for field in fields if field in step]
        return [item for value in values for item in (value if type(value) is list else [value])]

    def pairs(field: str) -> list[str]:
        return [f"{a}={b}" for a, b in step[field].items()]

    kind, made = step["step"], f"{step['name']}=" if "name" in step else ""
    flag = kind.replace("_", "-")
    match kind:
        case "keep" | "yes_no":
            return flag, made + write_condition(
                step["column"], step.get("test", "="), items("values")
            )
        case "join":
            keys = zip(items("key"), items("other_key") or items("key"), strict=True)
            flag = "join" if "file" in step else "join-sheet"
            parts = [*items("file", "sheet"), *(a if a == b else f"{a}={b}" for a, b in keys)]
        case "align":
            signs = (("*", "factor"), ("+", "shift"))
            parts = [
                "=".join(items("study", "trial")) or "all",
                "=".join(items("column", "source")),
            ]
            parts += [f"{sign}{step[field]}" for sign, field in signs if field in step]
            parts += pairs("levels") if "levels" in step else []
        case "summarise":
            parts = [f"{part['column']}={part['how']}" for part in step["summaries"]]
            parts = [*items("patient"), *parts, *(f"{name}=order" for name in items("order_by"))]
        case "events":
            parts = [*items("patient", "start", "stop"), f"{step['event']}={step['event_value']}"]
        case "change":
            flag, parts = "percent-change" if "percent" in step else flag, items("before", "after")
        case "levels" if "order" in step:
            flag, parts = "order", items("column", "order")
        case "levels":
            flag, parts = "recode", [step["column"], *pairs("rename")]
        case "sum" | "rename":
            parts = pairs("weights" if kind == "sum" else "names")
        case "repair_dates":
            parts = [*items("column"), *(["as-is"] if "swap" in step else [])]
        case "group_doses":
            parts = items("column", "to" if "to" in step else "groups")
        case "time_between":
            parts = items("start", "end", "units", "order", "latest_year")
        case _:
            parts = items("patient", "visit", "column", "codes", "within", "unit")
    return flag, made + joined(parts)


def _meaning(value: Any) -> Any:
    """Return a step in a form to compare: values as text, and a list of one as its item."""
    if isinstance(value, dict):
        same_key = "step" in value and _meaning(value.get("other_key")) == _meaning(
            value.get("key")
        )
        skipped = (*_RECORDED, "other_key") if same_key else _RECORDED
        return {
            name: _meaning(item)
            for name, item in value.items()
            if not ("step" in value and name in skipped)
        }
    if isinstance(value, list):
        return _meaning(value[0]) if len(value) == 1 else list(map(_meaning, value))
    return str(value)
