"""What a column with value labels means, in every format and in REDCap's dictionary."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rwl_core.columns import scales
from rwl_core.tables.grid import shown

_ARM = re.compile(
    r"\b(arms?|treatments?|trt\w*|tx|rx|random\w*|alloc\w*|placebo|sham|doses?|intervention)\b"
)
_SCALE = re.compile(r"\b(scores?|scale|grade|rating|likert|rankin|mrs|ecog|nyha|vas|nrs)\b")
_DEGREE = re.compile(
    r"\b(none|no|not|never|absent|normal|minimal|slight|mild|moderate|marked|severe|extreme|worst"
    r"|very|little|somewhat|quite|much|lot|rarely|seldom|sometimes|occasional|often|frequent"
    r"|usually|always|poor|fair|good|bad|excellent|best|low|medium|high|better|worse|improved"
    r"|unchanged|same|(dis)?agree|neutral|neither|(dis|un)?satisfied|some|most|all)(ly)?\b"
)
_NO_ANSWER = re.compile(
    r"\b(unknown|missing|refused|other|n/?a|know|unsure"
    r"|not (known|sure|applicable|done|assessed|recorded|stated|answered|available|evaluable))\b"
)


@dataclass(frozen=True)
class Meaning:
    """The `values` that replace a column's codes, by code. There are none if the codes stay.

    A score has numbers, with `words` for them. A category has its labels, in an `order` if one can
    be trusted. A score is `miscoded` if its codes are not its own numbers or not in its own order.
    """

    values: dict[Any, Any] = field(default_factory=dict)
    words: dict[float, str] = field(default_factory=dict)
    order: tuple[str, ...] = ()
    miscoded: bool = False


def meaning(
    title: str, labels: Mapping[Any, str], present: Collection[Any], ordinal: object = False
) -> Meaning:
    """Return what a column means. `title` is its name and label, and `present` are its codes.

    `ordinal` says that the file declares it to be a scale.
    """
    levels = level_names(labels)
    words, complete = list(levels.values()), all(code in labels for code in present)
    order = tuple(scales.trusted_order(words) or ())
    if not _is_score(title, labels, bool(ordinal)):
        return Meaning(levels, order=order) if complete else Meaning()
    numbers = scales.own_numbers(words)
    # Beside the labels "0", "1-2" and "3+", a patient's 2 could be a code or a count.
    counted = numbers is None and any(word.isdecimal() for word in words)
    if numbers == list(levels) or (
        not numbers and not counted and list(order) in (words, words[::-1])
    ):
        return Meaning(words=dict(sorted(labels.items())))
    if not complete:
        return Meaning()
    if numbers:
        stated = dict(sorted(zip(numbers, words, strict=True)))
        return Meaning(dict(zip(levels, numbers, strict=True)), stated, miscoded=True)
    return Meaning(levels, order=order, miscoded=True)


def _is_score(title: str, labels: Mapping[Any, str], declared_ordinal: bool) -> bool:
    """Return whether the labels are steps of a scale.

    That takes three or more evenly spaced codes, none of which means "no answer", and evidence of
    an order. Doses are ordered too, but arms are asked for by their labels.
    """
    if len(labels) < 3 or any(isinstance(code, str) for code in labels):
        return False
    title = re.sub(r"[\W_\d]+", " ", title.lower())
    words = [label.lower() for label in labels.values()]
    if len(set(np.diff(sorted(labels)))) > 1 or any(map(_NO_ANSWER.search, words)):
        return False
    graded = sum(bool(_DEGREE.search(word)) for word in words) > max(2, len(words) / 2)
    named = bool(_SCALE.search(title))
    if _ARM.search(" ".join([title, *words])) and not (graded and (named or len(words) > 4)):
        return False
    return declared_ordinal or named or graded


def level_names(labels: Mapping[Any, str]) -> dict[Any, str]:
    """Return each code's level in the codes' order, adding the code where two labels are equal."""
    uses = Counter(label.casefold() for label in labels.values())
    return {
        code: f"{labels[code]} ({shown(code)})"
        if uses[labels[code].casefold()] > 1
        else labels[code]
        for code in sorted(labels, key=lambda code: (isinstance(code, str), code))
    }
