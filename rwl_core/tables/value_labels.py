"""What becomes of a coded column: a score keeps its numbers, and a category takes its labels."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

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


def is_score(title: str, labels: Mapping[Any, str], declared_ordinal: bool) -> bool:
    """Return whether the codes are steps of a scale. `title` is the column's name and its label.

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
