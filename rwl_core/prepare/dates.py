"""Dates as people write them. One that can be read in two ways is never guessed."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Literal

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.columns import cells
from rwl_core.columns.patterns import half_converted
from rwl_core.errors import InputError

Order = Literal["dmy", "mdy", "ymd"]
ORDERS: dict[Order, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_PART = r"(\d{1,4}(?!\d)|[a-z]{3,9})"
_GAP = r"(?:st|nd|rd|th)?[-/., 年月]*"
_CLOCK = (
    r"(?:[t :,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|([+-]\d\d):?(\d\d))?)?"
)
_DATE = re.compile(f"{_PART}{_GAP}{_PART}{_GAP}{_PART}日?{_CLOCK}", re.ASCII)
_PACKED = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)", re.ASCII)
_EPOCH = datetime(1970, 1, 1)


def readings(cell: object, stated: Order | None, latest_year: int | None) -> dict[Order, float]:
    """Return the cell as days since 1970, under each order that makes it a date.

    One that starts with a full year, or names its month, is the same under every order. A year of
    two digits is read only with a `latest_year`, which it may not pass.
    """
    text = _PACKED.sub(r"\1-\2-\3", cells.level_key(cell) or "")
    if (match := _DATE.fullmatch(text)) is None:
        return {}
    parts, clock = match.groups()[:3], _clock(*match.groups()[3:])
    by_order: dict[Order, float] = {}
    for order in ORDERS:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        with suppress(ValueError, OverflowError):
            moment = datetime(_year(year, latest_year), _month(month), int(day)) + clock
            by_order[order] = (moment - _EPOCH) / timedelta(days=1)
    if len(by_order) == 1 and (len(parts[0]) == 4 or any(part.isalpha() for part in parts)):
        by_order = dict.fromkeys(ORDERS, next(iter(by_order.values())))
    return {order: days for order, days in by_order.items() if stated in (None, order)}


def read_column(source: pd.Series, stated: Order | None, latest_year: int | None) -> Floats:
    """Return the dates as days since 1970. A date such as 25/03/2020 settles the order of all."""
    if half_converted(source).any():
        raise InputError(
            f"A spreadsheet converted only some of the dates in '{source.name}', and has probably "
            f"swapped their day and month. First repair them (--repair-dates '{source.name}'), or "
            f"say that they are right (--repair-dates '{source.name},as-is')."
        )
    levels = cells.read_levels(source)
    by_level = [readings(label, stated, latest_year) for label in levels.labels]

    def example(at: int) -> str:
        rows = wording.rows(source.index[levels.codes == at])
        return f"Column '{source.name}' has '{levels.labels[at]}' in {rows}"

    if {} in by_level:
        at = by_level.index({})
        raise InputError(f"{example(at)}, {_fault(levels.labels[at], stated)}")
    orders = [order for order in ORDERS if all(order in reading for reading in by_level)]
    if not orders:
        raise InputError(
            f"Column '{source.name}' has some dates with the day first and some with the month or "
            "year first. Write them all one way."
        )
    for at, reading in enumerate(by_level):
        if len({reading[order] for order in orders}) > 1:
            ways = " or ".join(f"{ORDERS[order]} ({order})" for order in orders)
            raise InputError(
                f"{example(at)}, which can be read in more than one way. State the order: {ways}."
            )
    return np.array([*(reading[orders[0]] for reading in by_level), np.nan])[levels.codes]


def _fault(cell: object, stated: Order | None) -> str:
    if readings(cell, stated, 2000):
        return "whose century is not written. State the latest year that a date can be in."
    if cells.is_number(cells.level_key(cell) or ""):
        return "which is a number. For numbers of days, work out a change instead."
    written = f" with the {ORDERS[stated]}" if stated else ""
    return f"which is not a date{written}. Correct it, or first declare that it means missing."


def _year(text: str, latest: int | None) -> int:
    if len(text) == 4:
        return int(text)
    if len(text) != 2 or latest is None:
        raise ValueError(text)
    return latest - (latest - int(text)) % 100


def _month(text: str) -> int:
    return (
        [name.startswith(text) for name in MONTHS].index(True) + 1 if text.isalpha() else int(text)
    )


def _clock(*parts: str | None) -> timedelta:
    hour, minute, second, half, zone, zone_minutes = parts
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + (12 if half == "pm" else 0)
    ahead = timedelta(hours=abs(int(zone or 0)), minutes=int(zone_minutes or 0))
    local = timedelta(hours=hours, minutes=int(minute or 0), seconds=float(second or 0))
    return local + ahead if (zone or "").startswith("-") else local - ahead
