"""Conditions on a column as text, such as "site=C,D", and the option that closes arms by them."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from rwl_core import wording
from rwl_core.columns.cells import Label, plain_label
from rwl_core.columns.forms import several
from rwl_core.errors import InputError
from rwl_core.options import Form, Renaming, joined, split

#: A column, a test, and the values that the test is of.
Clause = tuple[str, str, tuple[Label, ...]]
CLAUSE_TESTS = ("<", "<=", ">", ">=", "=", "!=")
_CONDITION = re.compile(r'("(?:[^"]|"")+"|.+?)\s*(?:(<=|>=|!=|<|>|=)\s*(.+)| is (known|missing))')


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


def renamed_clause(renaming: Renaming, column: str, test: str, values: Any) -> Clause:
    of_levels = test in ("=", "!=")
    return renaming.column(column), test, renaming.levels(column, values) if of_levels else values


def clauses(given: Any, what: str) -> tuple[Clause, ...]:
    """Return a list of (column, test, value or values) as clauses, or refuse anything else."""
    if not isinstance(given, list | tuple) or not all(
        isinstance(clause, list | tuple) and len(clause) == 3 and clause[1] in CLAUSE_TESTS
        for clause in given or [None]
    ):
        raise InputError(
            f"{what} needs a list of conditions such as ('age', '>', 65). The tests are "
            f"{wording.quoted(CLAUSE_TESTS)}."
        )
    return tuple((str(column), test, several(values)) for column, test, values in given)


class ClausesByArm(Form):
    """Conditions for each of several arms. A flag is a sentence, or JSON if names confuse one."""

    def clean(self, value: Any, name: str) -> Any:
        if not isinstance(value, Mapping):
            raise InputError(
                f"{name} must map arms to conditions, such as {{'new': [('egfr', '<', 30)]}}."
            )
        return {
            plain_label(arm): clauses(given, f"{name} for '{arm}'")
            for arm, given in value.items()
            if not (isinstance(given, list | tuple) and len(given) == 0)
        }

    def read(self, text: str, earlier: Any = None) -> Any:
        arm, _, rest = text.strip().partition(" if ")
        try:
            arm, *added = json.loads(text)
        except (TypeError, ValueError):
            if re.search(" and .*[<>=]", rest):
                raise InputError(
                    "Any one condition closes an arm, so conditions are joined by 'or'. For two "
                    "that must both hold, first make a yes/no column of them."
                ) from None
            added = [tuple(read_condition(part).values()) for part in rest.split(" or ")]
        earlier = earlier or {}
        return {**earlier, arm: (*earlier.get(arm, ()), *added)}

    def write(self, value: Any) -> list[str]:
        def written(arm: Label, clause: Clause) -> str:
            text, (column, test, values) = f"{arm} if {write_condition(*clause)}", clause
            with suppress(InputError, ValueError):
                if self.read(text) == {str(arm): ((column, test, tuple(map(str, values))),)}:
                    return text
            return json.dumps([arm, clause])

        return [written(arm, clause) for arm in value for clause in value[arm]]

    def to_json(self, value: Any) -> Any:
        """Pairs, since JSON's keys would turn arm 1 into "1"."""
        return list(value.items())

    def from_json(self, saved: Any) -> Any:
        return dict(saved)

    def renamed(self, value: Any, renaming: Renaming, column: str) -> Any:
        """A contraindication is never dropped. One that has lost its meaning is refused later."""

        def follow(clause: Clause) -> Clause:
            name, test, values = renamed_clause(renaming, *clause)
            return name, test, values or clause[2]

        followed: dict[Label, tuple[Clause, ...]] = {}
        for arm, listed in value.items():
            for new in renaming.levels(column, [arm]) or [arm]:
                followed[new] = (*followed.get(new, ()), *map(follow, listed))
        return followed
