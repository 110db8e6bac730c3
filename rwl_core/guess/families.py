"""Families of repeated measurements: names that differ in one part, over values that are alike.

A name is cut into a stem and a marker in every way that could be one. Markers need not be known:
`t_` is a time if it turns several columns into others on their scale that correlate with them.
"""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache, lru_cache

import numpy as np

from rwl_core.columns.association import correlation
from rwl_core.guess import moments
from rwl_core.guess.column import Column, Columns, Group

_GLUED = "baseline|base|before|pre|followup|post|after|final|end|change|delta|diff|week|month|day"
_PREFIX, _SUFFIX = re.compile(f"({_GLUED})(?=..)"), re.compile(f"(?<=..)({_GLUED})$")
_NUMBERED = re.compile(
    r"(?:(t|v|visit|time|timepoint|tp|wave|mzp|assessment|test|e|s|[dwm]|day|week|wk) )?(\d{1,3})"
)
# A time may run on from the digits of such a name: cd40 and cd420.
_ENDS_IN_A_DIGIT = re.compile(r"(cd ?[48]|il ?6|fev ?1|sf ?(?:12|36)|phq ?9|gad ?7|o ?2)(\d+)$")
_SHORT_START = re.compile("b|bs|bas|i|in|ini|init|start|first|scr|screen|screening|adm|admission")
_SHORT_END = re.compile(f"f|e|{moments.LATER_WORDS}")
_RECODED = re.compile(
    r"log|ln|lg|sqrt|z|std|c|cat|category|class|group|grp|gr|bin|code|coded|num|n|r|rec|recoded?"
)
_NOT_A_TIME = re.compile(
    rf"{_RECODED.pattern}|l|left|right|mean|avg|sd|min"
    r"|max|total|tot|sum|score|pred|pct|perc|percent"
    "|ratio|index|type|status|event|date|time|yn|any|other|itt|imp|raw|adj|sys|dia|non|no"
)
_LONGEST_MARKER, _LONGEST_GLUED = 3, 3  # in words, and in letters
_USUAL_VISITS, _FEWEST_ITEMS, _MOST_ANSWERS = 5, 4, 7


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


@dataclass(frozen=True)
class Repeat:
    """`later` repeats `first`. Unless `from_start`, `first` may itself be after randomization."""

    first: str
    later: str
    markers: tuple[str, str]
    from_start: bool = True


@dataclass(frozen=True)
class Families:
    """`relatives` gives, for a column with a marker added to another's stem, that other column."""

    repeats: list[Repeat]
    relatives: dict[str, str]


def find_families(columns: Columns, outcome: str | None) -> Families:
    stems: dict[str, dict[str, Column]] = defaultdict(dict)
    for column in columns.values():
        if column.holds_values:
            for stem, marker in _cuts(column.words):
                stems[stem].setdefault(marker, column)
    pairs = [pair for members in stems.values() if len(members) > 1 for pair in _pairs(members)]
    likeness_of = cache(lambda first, later: _likeness(columns[first], columns[later]))
    likeness = [likeness_of(pair.first, pair.later) for pair in pairs]
    support = Counter(
        pair.markers
        for pair, like in zip(pairs, likeness, strict=True)
        # Answers numbered 1 and 2 are as likely two questions as two visits.
        if like > 1
        and (pair.markers[0] != "1" or columns[pair.first].profile.n_distinct > _MOST_ANSWERS)
    )
    repeats = [
        pair
        for pair, like in zip(pairs, likeness, strict=True)
        if _is_repeat(pair, like, support[pair.markers] + (pair.later == outcome))
    ]
    relatives = {pair.later: pair.first for pair in pairs if _extends_a_name(pair)}
    return Families(_doubt_late_starts(repeats, outcome), relatives)


def _extends_a_name(pair: Repeat) -> bool:
    """ALT and PLT differ by a letter too, but neither letter is added to anything."""
    return mark(pair.markers[0]) not in (Mark.SHORT_START, Mark.LETTER_A)


def _cuts(text: str) -> Iterator[tuple[str, str]]:
    """Each stem and marker."""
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
        if size < len(parts[0]) and size + 1 < len(whole) and whole[:size].isalpha():
            yield whole[size:], whole[:size]
    for size in {*range(1, _LONGEST_GLUED + 1), len(ending.group()) if ending else 1}:
        if size < len(parts[-1]) and size + 1 < len(whole) and whole[-size:].isalpha():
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
    if marker == "a":
        return Mark.LETTER_A
    if _SHORT_END.fullmatch(marker):
        return Mark.LATER
    if moments.subject(marker) or not (found := moments.read_moment(marker)):
        return Mark.ZERO if re.fullmatch("0 (h|hr|min|d)", marker) else Mark.UNKNOWN
    return Mark.BASELINE if found.group is Group.BASELINE else Mark.LATER


def _pairs(members: Mapping[str, Column]) -> Iterator[Repeat]:
    """The member that could open the family, with each that could follow it."""
    marks = {marker: mark(marker) for marker in members}
    if "a" in marks and "b" in marks and members["a"].position < members["b"].position:
        marks["b"] = Mark.UNKNOWN
    opener = min(marks, key=marks.__getitem__)
    first, numbers = members[opener], sorted(int(marker) for marker in marks if marker.isdigit())
    if marks[opener] >= Mark.SECOND or _are_items(members, marks[opener]):
        return
    # Visits count 1, 2, 3; hours and months run 1, 6, 12, and do not start at the start.
    counted = opener != "1" or numbers[-1] <= max(_USUAL_VISITS, len(numbers) + 1)
    for marker, column in members.items():
        if column is not first and marks[marker] > Mark.SHORT_START:
            in_order = marks[opener] <= Mark.ZERO or first.position < column.position
            yield Repeat(first.name, column.name, (opener, marker), counted and in_order)


def _are_items(members: Mapping[str, Column], opener: Mark) -> bool:
    """Whether the numbers count a questionnaire's items or a list of things, and not visits."""
    numbered = [column for marker, column in members.items() if marker.isdigit()]
    if len(numbered) < _FEWEST_ITEMS:
        return False
    if opener > Mark.NONE and all(one.profile.n_distinct <= _MOST_ANSWERS for one in numbered):
        return True
    neighbours = itertools.pairwise(numbered[:10])
    return bool(np.median([correlation(one.values, two.values) for one, two in neighbours]) < 0.1)


def _likeness(first: Column, later: Column) -> int:
    """0 on different scales, or if one is a copy; 1 on one scale; 2 if they also correlate."""
    if first.is_category != later.is_category or min(len(first.known), len(later.known)) < 5:
        return 0
    if first.is_category:
        if 2 * len({*first.levels.keys} & {*later.levels.keys}) <= len(first.levels.keys):
            return 0
    else:
        low, high = sorted((first.known.std(), later.known.std()))
        if high > 5 * low or abs(first.known.mean() - later.known.mean()) > 5 * high:
            return 0
    tie, shared = correlation(first.values, later.values), min(len(first.known), len(later.known))
    return 0 if tie > 0.99999 else 2 if tie > max(0.2, 1.65 / np.sqrt(shared)) else 1


def _is_repeat(pair: Repeat, likeness: int, support: int) -> bool:
    """The less that the markers say, the more the data must. `support` counts like pairs."""
    opener, follower = map(mark, pair.markers)
    if _NOT_A_TIME.fullmatch(pair.markers[1]) or not likeness:
        return False
    if opener is Mark.LETTER_A:
        return support >= 2 and pair.markers[1] in ("b", "c", "d", "e", "f")
    if follower is Mark.LATER:
        return len(pair.markers[1]) > 1 or support >= 2
    if follower is Mark.UNKNOWN:
        # A long word, such as "parent" or "moving", more often says what was measured than when.
        return support >= (2 if len(pair.markers[1]) <= 4 else 4) and opener is not Mark.ONE
    return support >= {Mark.BASELINE: 0, Mark.ZERO: 1}.get(opener, 2)


def _doubt_late_starts(repeats: list[Repeat], outcome: str | None) -> list[Repeat]:
    """The outcome's own marker is of a later time. So is 1, where some family has a 0."""
    late = {one.markers[0] for one in repeats if one.first == outcome}
    openers = {one.markers[0] for one in repeats}
    if any(mark(opener) <= Mark.ZERO for opener in openers):
        late |= {opener for opener in openers if mark(opener) is Mark.ONE}
    return [replace(one, from_start=False) if one.markers[0] in late else one for one in repeats]
