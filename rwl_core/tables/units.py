"""Units, as labels and rows of units write them."""

import re
from collections import Counter

from rwl_core.columns import cells
from rwl_core.tables.numbers import respell

_MEASURE = (
    r"%|°[cf]?|units?|[kcmμunpd]?(?:g|l|m|mol|s|eq|iu)\^?[23]?|mm ?hg|cm ?h2o|kpa|bpm|lbs?|h|hrs?|y"
    r"|yrs?|d|min|sec|ans|kcal|kj|watts?|10\^\d+|(?:year|month|week|day|hour|minute|second|point"
    r"|cell|beat|jahre|tage|(?:kilo|centi|milli)?(?:gram|met(?:er|re)|lit(?:er|re)))s?"
)
_PLAIN = re.compile(rf"(?:{_MEASURE}|u)(?: ?(?:/|per) ?[\d. ]*(?:{_MEASURE}))*")
_LIKELY = re.compile(r"[(\[].+[)\]]|°.|scores?|counts?|\S*[a-zμ%][23]?/\S*[a-zμ]\S*|.*10\^.*")
_ENDING = re.compile(r"(.+?) *(?:[(\[](?:in )?([^()\[\]]+)[)\]]|(?:,? in|,) ([^,]+))")
_AMOUNT = re.compile(r"([+-]?(?:\d[\d.,]*|\.\d+)) ?([^\d\s.,].*)")
# Fewer amounts than this, such as "10 mg" and "20 mg", are the levels of a category.
_MOST_DOSES = 10
#: Masses, lengths, and concentrations by mass.
_SIZES = (
    {"kg": 1, "kilogram": 1, "g": 0.001, "lb": 0.45359, "pound": 0.45359, "stone": 6.3503},
    {"m": 100, "cm": 1, "mm": 0.1, "in": 2.54, "inch": 2.54, "inche": 2.54, "ft": 30.48},
    {"g/dl": 10_000, "g/l": 1000, "mg/dl": 10, "mg/l": 1},
)
_DAYS = {
    ("minute", "min"): 1 / 1440,
    ("hour", "hr", "h"): 1 / 24,
    ("day", "d"): 1.0,
    ("week", "wk"): 7.0,
    ("month", "mo"): 365.25 / 12,
    ("year", "yr", "y"): 365.25,
}


def is_plain_unit(text: str) -> bool:
    return bool(_PLAIN.fullmatch(cells.plain_text(text).lower()))


def may_be_unit(cell: str) -> bool:
    """Return whether a cell above a column of numbers would be taken for their unit."""
    return is_plain_unit(cell) or bool(_LIKELY.fullmatch(cells.plain_text(cell).lower()))


def split_label(label: str) -> tuple[str, str]:
    """Return ("Weight", "kg") for "Weight (kg)" or "Weight, in kg". With no unit, it is ""."""
    ending = _ENDING.fullmatch(label)
    if ending and is_plain_unit(unit := ending[2] or ending[3]):
        return ending[1], unit
    return label, ""


def split_amount(cell: str) -> tuple[str, str]:
    """Return ("23.4", "kg") for "23.4 kg" or "23,4kg". With no unit, it is ""."""
    amount = _AMOUNT.fullmatch(cells.plain_text(cell))
    if amount and (is_plain_unit(amount[2]) or days_in(amount[2])):
        return respell(amount[1]), amount[2]
    return cell, ""


def written_unit(levels: cells.Levels) -> str:
    """Return the commonest unit in a column that is mostly amounts such as "23.4 kg", or ""."""
    sample = levels.labels[:: 1 + len(levels.labels) // 200]
    units = Counter(split_amount(str(label))[1] for label in sample)
    del units[""]
    enough = len(levels.labels) > _MOST_DOSES and 2 * units.total() > len(sample)
    return units.most_common(1)[0][0] if enough else ""


def days_in(unit: str) -> float | None:
    """Return the number of days in a unit of time, or None for any other unit."""
    word = cells.plain_text(unit).casefold().rstrip(".")
    return next((days for names, days in _DAYS.items() if word.removesuffix("s") in names), None)


def conversion(unit: str, to: str) -> float | None:
    """Return the factor between two well-known units of one quantity, or else None."""
    if (days := days_in(unit)) and (other := days_in(to)):
        return days / other
    unit, to = (text.strip().casefold().removesuffix("s") for text in (unit, to))
    return next((sizes[unit] / sizes[to] for sizes in _SIZES if {unit, to} <= set(sizes)), None)


def shown_time(unit: str, horizon: float) -> tuple[str, float]:
    """Return the unit in which survival is shown, and the factor that converts times to it.

    That is months, unless the times have no known unit or the horizon is under three months.
    """
    months = (days_in(unit) or 0) * 12 / 365.25
    return ("months", months) if months * horizon >= 3 and months != 1 else (unit, 1.0)


def time_unit_in(name: str) -> str:
    """Return "days" for "followup_days" or "Days to death", and "" for "at_12_months"."""
    words = re.findall(r"[^\W\d_]+|\d+", name.casefold())
    units = [word for word in words if word in ("hours", "days", "weeks", "months", "years")]
    return units[0] if len(units) == 1 and not any(map(str.isdigit, words)) else ""
