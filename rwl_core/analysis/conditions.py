"""The options that hold a condition or a written rule, such as "new if age>65 else old"."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from rwl_core.columns.cells import plain_label
from rwl_core.columns.conditions import read_condition, renamed_clause, write_condition
from rwl_core.columns.forms import several
from rwl_core.errors import InputError
from rwl_core.evidence.guideline import Guideline
from rwl_core.options import Form, Renaming

_WRITTEN_RULE = re.compile(r"(.+?) if (.+) else (.+)")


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
        name, test, values = renamed_clause(renaming, *read_condition(value).values())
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
        when = [renamed_clause(renaming, *condition) for condition in value.when]
        if any(len(arm) != 1 for arm in arms) or not all(values for *_, values in when):
            return None
        return Guideline(arms[0][0], when, arms[1][0], value.any_of)
