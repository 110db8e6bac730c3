"""Whether an outcome is an ordered scale, and the order of its levels."""

import numpy as np
import pandas as pd

from rwl_core.columns import cells, names, patterns
from rwl_core.columns.cells import Label
from rwl_core.columns.names import Hint
from rwl_core.guess.column import Column
from rwl_core.tables.dataset import Dataset

_MOST_STEPS = 11
_ORDINAL = Hint(
    r"m ?rs|mrs\w+|\w*rankin|gose?|glasgow outcome|ordinal|likert|nyha|ecog|m ?mrc|cpc|cgi|pgic",
    r"who (\w+ ){0,3}(scale|score|status|cps|ops|osci)|who ?(cps|ops|osci|scale)|niaid",
)
#: Each step, from low to high, as the words that stand for it.
_WORD_SCALES = (
    (
        "pd|progressive disease|progression",
        "sd|stable disease|stable|nc|no change",
        "mr|minor response|minimal response",
        "pr|partial response|partial remission|partial",
        "vgpr",
        "cr|complete response|complete remission|complete",
    ),
    ("none|no|absent|nil", "minimal|slight", "mild", "moderate", "marked", "severe", "very severe"),
    ("very poor|very bad", "poor|bad", "fair|moderate", "good", "very good", "excellent"),
    ("very low", "low", "medium|moderate|intermediate", "high", "very high"),
    ("never", "rarely|seldom", "sometimes", "often", "always"),
    ("none|no", "some", "marked"),
    (
        "much worse",
        "worse|worsened",
        "same|unchanged|no change",
        "better|improved",
        "much (better|improved)",
    ),
    ("strongly disagree", "disagree", "neutral", "agree", "strongly agree"),
    ("very dissatisfied", "dissatisfied", "neutral", "satisfied", "very satisfied"),
    ("i", "ii", "iii", "iv", "v"),
)
_STEPS = [[Hint(f"^({words})$") for words in scale] for scale in _WORD_SCALES]
_NOT_ASSESSED = Hint("^(ne|not evaluable|not evaluated|not assessed|inevaluable)$")


def ordered_levels(column: Column, dataset: Dataset) -> tuple[Label, ...] | None:
    """Return the levels from low to high, if the column is a scale of a few steps.

    Codes for "unknown" or "not evaluable" are no step of it.
    """
    if not column.holds_values or not 3 <= column.profile.n_distinct <= _MOST_STEPS + 2:
        return None
    every_row = dataset.table.iloc[:, column.position]
    recorded = cells.read_levels(every_row, column.profile.missing_codes)
    levels = {
        key: label
        for key, label in zip(recorded.keys, recorded.labels, strict=True)
        if key not in patterns.WORD_CODES and not _NOT_ASSESSED(key)
    }
    if not 3 <= len(levels) <= _MOST_STEPS:
        return None
    if isinstance(every_row.dtype, pd.CategoricalDtype) and every_row.dtype.ordered:
        keys = dict.fromkeys(map(cells.level_key, every_row.dtype.categories))
        return tuple(levels[key] for key in keys if key in levels)
    if all(map(cells.is_number, levels)):
        whole = np.array_equal(column.known, np.round(column.known))
        scale = column.name in dataset.value_labels or column.says(_ORDINAL)
        return tuple(levels.values()) if whole and scale else None
    order = _by_words(list(levels)) or _by_leading_number(list(levels))
    if order is None and (column.says(_ORDINAL) or column.says(names.SCORE)):
        coded = map(cells.level_key, dataset.level_order.get(column.name, ()))
        order = [key for key in coded if key in levels] or None
    return None if order is None else tuple(levels[key] for key in order)


def _by_leading_number(keys: list[str]) -> list[str] | None:
    """Return the order of levels such as "0 - no symptoms" and "grade 3"."""
    steps = {}
    for key in keys:
        first = names.words(key).removeprefix("grade ").split()[:1]
        if not (first and first[0].isdecimal()):
            return None
        steps[int(first[0])] = key
    return [steps[step] for step in sorted(steps)] if len(steps) == len(keys) else None


def _by_words(keys: list[str]) -> list[str] | None:
    for scale in _STEPS:
        steps = [[key for key in keys if step(key)] for step in scale]
        if sum(map(len, steps)) == len(keys) and max(map(len, steps)) == 1:
            return [step[0] for step in steps if step]
    return None
