"""The order that a scale's own words give its levels, and the order that can be trusted."""

import re
from collections.abc import Sequence

import pandas as pd

from rwl_core.columns import cells
from rwl_core.columns.names import Hint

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
    ("0", "i", "ii", "iii", "iv", "v"),
    tuple("abcdef"),
)
_STEPS = [[Hint(f"^({words})$") for words in scale] for scale in _WORD_SCALES]
# A label's own number comes first, or after one word: "2", "2 - ambulatory", "ECOG 2".
_NUMBERED = re.compile(
    r"(?:[^\W\d]+[ _]?)?\(?([+-]?\d+(?:\.\d+)?)(?:[).:]? *[-–=:(]? *[^\W\d].*|\))?"
)
# A band starts with a number too: "<1", "1-2", "3+".
_BAND, _SIDE = re.compile(r"([<>≤≥]?)=? ?(\d+(?:\.\d+)?)"), {"<": -1, "≤": -1, ">": 1}


def own_numbers(labels: Sequence[str]) -> list[float] | None:
    """Return the number that each label states, or None unless each states a different one."""
    matches = [_NUMBERED.fullmatch(cells.plain_text(label)) for label in labels]
    numbers = [float(match[1]) for match in matches if match]
    return numbers if len(set(numbers)) == len(labels) else None


def known_order(labels: Sequence[str]) -> list[str] | None:
    """Return the labels from low to high, if they are numbered or are a well-known scale."""
    starts = [(float(m[2]), _SIDE.get(m[1], 0)) for m in map(_BAND.match, labels) if m]
    if places := own_numbers(labels) or (starts if len(set(starts)) == len(labels) else None):
        return [label for _, label in sorted(zip(places, labels, strict=True))]
    # In "mild pain" and "severe pain", or "stage I" and "stage II", a shared word gives no order.
    parts = [label.casefold().split() for label in labels]
    shared = set.intersection(*map(set, parts)) if parts else set()
    bare = [" ".join(word for word in own if word not in shared) for own in parts]
    for texts in (labels, bare):
        for scale in _STEPS:
            steps = [[at for at, text in enumerate(texts) if step(text)] for step in scale]
            if sum(map(len, steps)) == len(labels) and max(map(len, steps)) == 1:
                return [labels[step[0]] for step in steps if step]
    return None


def trusted_order(labels: Sequence[str]) -> list[str] | None:
    """Return the order of labels that a file lists in this order, or None if nothing gives one.

    Programs number text alphabetically unless they are told otherwise, so that order says nothing.
    A well-known scale overrules the file, which may still choose the end that it starts from.
    """
    listed, known = list(labels), known_order(labels)
    if len(listed) > 2 and listed in (sorted(listed), sorted(listed, key=str.casefold)):
        return known
    return known if known and listed != known[::-1] else listed


def evident_order(column: pd.Series, levels: cells.Levels) -> tuple[cells.Label, ...] | None:
    """Return a column's levels from low to high, if their type, numbers or words give an order."""
    order: list[str] | None = list(levels.keys)
    if getattr(column.dtype, "ordered", False):
        declared = dict.fromkeys(map(cells.label_key, column.cat.categories))
        order = [key for key in declared if key in levels.keys]
        if known_order(order):  # an order that was left alphabetical is then seen to be wrong
            order = trusted_order(order)
    elif not all(map(cells.is_number, levels.keys)):
        order = known_order(levels.keys)
    return tuple(levels.labels[levels.keys.index(key)] for key in order) if order else None
