"""Which columns hold the outcome's own measurement at earlier visits."""

import re
from collections.abc import Sequence

from rwl_core.guess.column import Column, Columns
from rwl_core.prepare.visits import is_entry

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
# An unscheduled visit, which few attended, says little about who left.
_LEAST_ATTENDED = 0.3


def earlier_visits(outcome: Column, columns: Columns, baseline: Sequence[str]) -> list[str]:
    """Return the outcome's visits after `baseline`, in time order, if any outcome is missing.

    They were spread from the outcome's column of a long file, or have its name with another number.
    """
    own, numbers = outcome.origin, _numbers(outcome)
    # An outcome that was worked out, such as a change, stands where its own visit does.
    last = (c.position for c in columns.values() if c.origin == own._replace(derived=False))
    end = min(last, default=outcome.position)

    def order(column: Column) -> tuple[float, ...] | None:
        origin = column.origin
        if own.visit:
            same = origin.visit and origin.name == own.name and not origin.derived
            before = same and column.position < end and not is_entry(origin.visit)
            return (column.position,) if before else None
        theirs = _numbers(column)
        if _NUMBER.split(column.name) != _NUMBER.split(outcome.name) or theirs >= numbers:
            return None
        changed = [their for their, its in zip(theirs, numbers, strict=True) if their != its]
        return theirs if len(changed) == 1 and changed[0] > 0 else None

    placed = {
        name: place
        for name, column in columns.items()
        if name not in baseline and column.profile.n_distinct > 1
        if 1 - column.missing_share >= _LEAST_ATTENDED
        if (place := order(column)) is not None
    }
    return sorted(placed, key=placed.__getitem__) if outcome.missing_share else []


def _numbers(column: Column) -> tuple[float, ...]:
    return tuple(map(float, _NUMBER.findall(column.name)))
