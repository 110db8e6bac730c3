"""Conditions and written rules as text, such as "site=C,D" and "new if age>65 else old"."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from rwl_core.columns.cells import plain_label
from rwl_core.columns.forms import several
from rwl_core.errors import InputError
from rwl_core.evidence.guideline import Guideline
from rwl_core.options import Form, Renaming, joined, split

_CONDITION = re.compile(r'("(?:[^"]|"")+"|.+?)\s*(?:(<=|>=|!=|<|>|=)\s*(.+)| is (known|missing))')
_WRITTEN_RULE = re.compile(r"(.+?) if (.+) else (.+)")


def read_condition(text: str) -> dict[str, Any]:
    """The column, the test and the values of a condition. Other text raises a `ValueError`."""
    if (parts := _CONDITION.fullmatch(text)) is None:
        raise ValueError(text)
    column = parts[1]
    if len(column) > 2 and column[0] == column[-1] == '"':
        column = column[1:-1].replace('""', '"')
    return {"column": column, "test": parts[2] or parts[4], "values": split(parts[3] or "")}


def write_condition(column: str, test: str, values: Any = ()) -> str:
    """The text that `read_condition` reads. A column with a sign in its name is quoted."""
    name = '"{}"'.format(column.replace('"', '""')) if re.search('[<>=!"]', column) else column
    listed = several(values)
    return name + test + joined(listed) if listed else f"{name} is {test}"


class Condition(Form):
    """A condition on one column, which is kept as its text."""

    def clean(self, value: Any, name: str) -> Any:
        try:
            parts = {"test": "=", **value} if isinstance(value, Mapping) else read_condition(value)
            return write_condition(**parts)
        except (TypeError, ValueError):
            raise InputError(
                f"{name} must be a condition such as 'site=C,D' or 'year>=2020', not {value!r}."
            ) from None

    def read(self, text: str, earlier: Any = None) -> Any:
        return write_condition(**read_condition(text))

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        name, test, values = _renamed(renaming, *read_condition(value).values())
        return write_condition(name, test, values) if values or test.isalpha() else None


class WrittenRule(Form):
    """A `Guideline`. Its flag is a sentence, or JSON where its names would confuse a sentence."""

    def clean(self, value: Any, name: str) -> Any:
        try:
            rule = self.read(value) if isinstance(value, str) else value
            when = tuple((str(column), test, several(met)) for column, test, met in rule.when)
            return Guideline(plain_label(rule.give), when, plain_label(rule.otherwise), rule.any_of)
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"{name} must be a Guideline, or text such as 'new if age>65 else old'."
            ) from None

    def read(self, text: str, earlier: Any = None) -> Any:
        with suppress(TypeError, ValueError):
            return Guideline(**json.loads(text))
        parts = _WRITTEN_RULE.fullmatch(text.strip())
        if parts is None or (" and " in parts[2] and " or " in parts[2]):
            raise ValueError(text)
        conditions = map(read_condition, re.split(" and | or ", parts[2]))
        when = [(part["column"], part["test"], part["values"]) for part in conditions]
        return Guideline(parts[1], when, parts[3], " or " in parts[2])

    def write(self, value: Any) -> list[str]:
        link = " or " if value.any_of else " and "
        conditions = link.join(write_condition(*condition) for condition in value.when)
        text = f"{value.give} if {conditions} else {value.otherwise}"
        links = len(re.findall(r"\b(if|else|and|or)\b", text))
        return [text if links == len(value.when) + 1 else json.dumps(asdict(value))]

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        arms = [renaming.levels(column, [arm]) for arm in (value.give, value.otherwise)]
        when = [_renamed(renaming, *condition) for condition in value.when]
        if any(len(arm) != 1 for arm in arms) or not all(values for *_, values in when):
            return None
        return Guideline(arms[0][0], when, arms[1][0], value.any_of)


def _renamed(renaming: Renaming, column: str, test: str, values: Any) -> tuple[str, str, Any]:
    of_levels = test in ("=", "!=")
    return renaming.column(column), test, renaming.levels(column, values) if of_levels else values
