"""Whether an outcome is an ordered scale, and the order of its levels."""

import numpy as np

from rwl_core.columns import cells, names, patterns
from rwl_core.columns.cells import Label
from rwl_core.columns.names import Hint
from rwl_core.columns.scales import evident_order
from rwl_core.guess.column import Column
from rwl_core.tables.dataset import Dataset

_MOST_STEPS = 11
_ORDINAL = Hint(
    r"m ?rs|mrs\w+|\w*rankin|gose?|glasgow outcome|ordinal|likert|nyha|ecog|m ?mrc|cpc|cgi|pgic",
    r"who (\w+ ){0,3}(scale|score|status|cps|ops|osci)|who ?(cps|ops|osci|scale)|niaid",
)
_NOT_ASSESSED = Hint("^(ne|not evaluable|not evaluated|not assessed|inevaluable)$")


def ordered_levels(column: Column, dataset: Dataset) -> tuple[Label, ...] | None:
    """Return the levels from low to high, if the column is a scale of a few steps.

    Codes for "unknown" or "not evaluable" are no step of it.
    """
    if not column.holds_values or not 3 <= column.profile.n_distinct <= _MOST_STEPS + 2:
        return None
    every_row = dataset.table.iloc[:, column.position]
    recorded = cells.read_levels(every_row).keys
    off_scale = [key for key in recorded if key in patterns.WORD_CODES or _NOT_ASSESSED(key)]
    levels = cells.read_levels(every_row, [*column.profile.missing_codes, *off_scale])
    if not 3 <= len(levels.keys) <= _MOST_STEPS:
        return None
    if all(map(cells.is_number, levels.keys)) and not getattr(every_row.dtype, "ordered", False):
        whole = np.array_equal(column.known, np.round(column.known))
        scale = column.name in dataset.value_labels or column.says(_ORDINAL)
        return levels.labels if whole and scale else None
    order = evident_order(every_row, levels)
    if order is None and (column.says(_ORDINAL) or column.says(names.SCORE)):
        coded = map(levels.find, dataset.level_order.get(column.name, ()))
        order = tuple(levels.labels[at] for at in coded if at is not None) or None
    return order
