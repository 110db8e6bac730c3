"""Families of repeated measurements: names that differ in one part, over values that are alike.

A name is cut into a stem and a marker in every way that could be one. Markers need not be known:
`t_` is a time if it turns several columns into others on their scale that correlate with them.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from rwl_core.columns.association import correlation
from rwl_core.guess.column import Column, Columns
from rwl_core.guess.markers import NOT_A_TIME, Mark, cuts, mark

_USUAL_VISITS, _FEWEST_ITEMS, _MOST_ANSWERS = 5, 4, 7


@dataclass(frozen=True)
class Repeat:
    """Column `later` repeats `first`, which is known to be from baseline only if `from_start`."""

    first: str
    later: str
    markers: tuple[str, str]
    from_start: bool = True


@dataclass(frozen=True)
class Families:
    """The repeats, and in `relatives` each column whose name extends another's, with that other."""

    repeats: list[Repeat]
    relatives: dict[str, str]


def find_families(columns: Columns, outcome: str | None) -> Families:
    stems: dict[str, dict[str, Column]] = defaultdict(dict)
    for column in columns.values():
        if column.holds_values:
            for stem, marker in cuts(column.words):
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
    # If the outcome's marker is added to many names, the bare ones came first wherever they stand.
    settled = {
        pair.markers
        for pair in pairs
        if pair.later == outcome and not pair.markers[0] and support[pair.markers] >= 3
    }
    repeats = [
        replace(pair, from_start=True) if pair.markers in settled else pair
        for pair, like in zip(pairs, likeness, strict=True)
        if _is_repeat(pair, like, support[pair.markers] + (pair.later == outcome))
    ]
    relatives = {pair.later: pair.first for pair in pairs if _extends_a_name(pair)}
    return Families(_doubt_late_starts(repeats, outcome), relatives)


def _extends_a_name(pair: Repeat) -> bool:
    """Return whether the later name adds a marker to the first. ALT and PLT only swap a letter."""
    return mark(pair.markers[0]) not in (Mark.SHORT_START, Mark.LETTER_A)


def _pairs(members: Mapping[str, Column]) -> Iterator[Repeat]:
    """Yield the member that could open the family, paired with each that could follow it."""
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
    """Return whether the numbers count a questionnaire's items or a list, and not visits."""
    numbered = [column for marker, column in members.items() if marker.isdigit()]
    if len(numbered) < _FEWEST_ITEMS:
        return False
    if opener > Mark.NONE and all(item.profile.n_distinct <= _MOST_ANSWERS for item in numbered):
        return True
    neighbours = itertools.pairwise(numbered[:10])
    return bool(
        np.median([correlation(item.values, following.values) for item, following in neighbours])
        < 0.1
    )


def _likeness(first: Column, later: Column) -> int:
    """Return 0 for different scales or a copy, 1 for one scale, and 2 if they also correlate."""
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
    """Return whether the pair is a repeat. Vaguer markers need more `support` from like pairs."""
    opener, follower = map(mark, pair.markers)
    if NOT_A_TIME.fullmatch(pair.markers[1]) or not likeness:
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
    """Return the repeats, marking as late those that open at the outcome's time or at 1 after 0."""
    late = {repeat.markers[0] for repeat in repeats if repeat.first == outcome}
    openers = {repeat.markers[0] for repeat in repeats}
    if any(mark(opener) <= Mark.ZERO for opener in openers):
        late |= {opener for opener in openers if mark(opener) is Mark.ONE}
    return [
        replace(repeat, from_start=False) if repeat.markers[0] in late else repeat
        for repeat in repeats
    ]
