"""Setting some sites or a later period aside, to confirm a rule on."""

from collections.abc import Mapping
from typing import Any

from rwl_core.errors import InputError
from rwl_core.prepare import condition
from rwl_core.prepare.catalogue import parse
from rwl_core.prepare.keep import Keep
from rwl_core.prepare.step import Plain

_OPPOSITES = {"=": "!=", "<": ">=", ">": "<=", "known": "missing"}


def hold_aside(held: Mapping[str, Any]) -> tuple[Plain, Plain, str]:
    """Return a step that keeps the other rows, one that keeps the held rows, and a description."""
    step = {"step": "keep", "test": "=", **held}
    if not isinstance(keep := parse(step), Keep):
        raise InputError("Say which patients to hold out by a condition on a column.")
    opposite = (_OPPOSITES | {after: before for before, after in _OPPOSITES.items()})[keep.test]
    where = f"the patients whose {condition.in_words(keep.column, keep.test, keep.values)}"
    return {**step, "test": opposite}, step, where
