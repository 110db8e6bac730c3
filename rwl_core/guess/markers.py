"""The part of a name that may say which of several measurements it is: its marker."""

import re
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache

from rwl_core.guess import moments
from rwl_core.guess.column import Group

_GLUED = "baseline|base|before|pre|followup|post|after|final|end|change|delta|diff|week|month|day"
_PREFIX, _SUFFIX = re.compile(f"({_GLUED})(?=..)"), re.compile(f"(?<=..)({_GLUED})$")
_NUMBERED = re.compile(
    r"(?:(t|v|visit|time|timepoint|tp|wave|mzp|assessment|test|e|s|[dwm]|day|week|wk) )?(\d{1,3})"
)
# A time may run on from the digits of such a name: cd40 and cd420.
_ENDS_IN_A_DIGIT = re.compile(r"(cd ?[48]|il ?6|fev ?1|sf ?(?:12|36)|phq ?9|gad ?7|o ?2)(\d+)$")
_SHORT_START = re.compile("b|bs|bas|i|in|ini|init|start|bt|scr|screen|screening|adm|admission")
_SHORT_END = re.compile(f"f|e|at|{moments.LATER_WORDS}")
_RECODED = re.compile(
    r"log|ln|lg|sqrt|z|std|c|cat|category|class|group|grp|gr|bin|code|coded|num|n|r|rec|recoded?"
)
NOT_A_TIME = re.compile(
    rf"{_RECODED.pattern}|l|left|right|mean|avg|sd|min"
    r"|max|total|tot|sum|score|pred|pct|perc|percent"
    "|ratio|index|type|status|event|date|time|yn|any|other|itt|imp|raw|adj|sys|dia|non|no"
)
_LONGEST_MARKER, _LONGEST_GLUED = 3, 3  # in words, and in letters


class Mark(IntEnum):
    """Kinds of marker. Those before SECOND can open a family, and the lowest present does."""

    BASELINE = 0
    ZERO = 1
    SHORT_START = 2
    NONE = 3
    ONE = 4
    LETTER_A = 5
    SECOND = 6
    LATER = 7
    UNKNOWN = 8


def cuts(text: str) -> Iterator[tuple[str, str]]:
    """Yield every way to cut the name into a stem and a marker."""
    parts = text.split()
    whole = "".join(parts)
    if not parts:
        return
    yield whole, ""
    for start in range(len(parts)):
        for end in range(start + 1, min(start + _LONGEST_MARKER, len(parts)) + 1):
            if (stem := "".join(parts[:start] + parts[end:])) and not stem.isdigit():
                yield stem, " ".join(parts[start:end])
    opening, ending = _PREFIX.match(whole), _SUFFIX.search(whole)
    for size in {*range(1, _LONGEST_GLUED + 1), opening.end() if opening else 1}:
        if size + 1 < len(parts[0]) and whole[:size].isalpha():
            yield whole[size:], whole[:size]
    for size in {*range(1, _LONGEST_GLUED + 1), len(ending.group()) if ending else 1}:
        if size + 1 < len(parts[-1]) and whole[-size:].isalpha():
            yield whole[:-size], whole[-size:]
    if run_on := _ENDS_IN_A_DIGIT.search(whole):
        yield whole[: run_on.start(2)], run_on.group(2)


@lru_cache(maxsize=20_000)
def mark(marker: str) -> Mark:
    if not marker:
        return Mark.NONE
    if numbered := _NUMBERED.fullmatch(marker):
        return {0: Mark.ZERO, 1: Mark.ONE}.get(int(numbered.group(2)), Mark.SECOND)
    if _SHORT_START.fullmatch(marker):
        return Mark.SHORT_START
    if marker in ("first", "1 st"):
        return Mark.ONE
    if marker in ("second", "third", "2 nd", "3 rd", "ii", "iii", "iv"):
        return Mark.SECOND
    if marker == "a":
        return Mark.LETTER_A
    if _SHORT_END.fullmatch(marker):
        return Mark.LATER
    if moments.subject(marker) or not (moment := moments.read_moment(marker)):
        return Mark.ZERO if re.fullmatch("0 (h|hr|min|d)", marker) else Mark.UNKNOWN
    return Mark.BASELINE if moment.group is Group.BASELINE else Mark.LATER
