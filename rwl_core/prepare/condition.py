"""A test of one column's cells, by which rows are kept or called yes."""

import operator
from typing import Literal

from rwl_core import wording
from rwl_core.columns import cells
from rwl_core.columns.cells import Label

Test = Literal["=", "!=", "<", "<=", ">", ">=", "known", "missing"]
TESTS: dict[str, str] = {
    "=": "is",
    "!=": "is not",
    "<": "is below",
    "<=": "is at most",
    ">": "is above",
    ">=": "is at least",
    "known": "is known",
    "missing": "is missing",
}
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def check(test: Test, values: tuple[Label, ...]) -> None:
    keys = [cells.label_key(value) for value in values]
    if test in COMPARISONS:
        if len(keys) != 1 or not cells.is_number(keys[0] or ""):
            raise ValueError(f"the test '{test}' takes one number")
    elif test in ("=", "!="):
        if not keys or None in keys:
            raise ValueError(f"the test '{test}' takes one or more values, none of them blank")
    elif keys:
        raise ValueError(f"the test '{test}' takes no value")


def threshold(values: tuple[Label, ...]) -> float:
    return float(str(cells.level_key(values[0])))


def in_words(column: str, test: Test, values: tuple[Label, ...]) -> str:
    if test in COMPARISONS:
        return f"'{column}' {TESTS[test]} {values[0]}"
    either = " or ".join(f"'{value}'" for value in values)
    listed = either if len(values) < 4 else f"among {wording.quoted(values, 20)}"
    return f"'{column}' {TESTS[test]} {listed}".rstrip()
