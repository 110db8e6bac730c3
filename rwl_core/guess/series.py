"""What the families of repeated measurements say of each column's timing."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from rwl_core.columns.association import correlation
from rwl_core.guess.balance import SUSPECT, UNUSUAL, Balance
from rwl_core.guess.column import Column, Columns, Group, Judgement
from rwl_core.guess.families import Families
from rwl_core.guess.markers import Mark, mark

_LATE_START = Judgement(Group.UNSURE, "opens a series, but perhaps after randomization")
_UNEVEN_START = Judgement(Group.UNSURE, "opens a series, but the arms already differ by then")


def by_family(families: Families, columns: Columns, balance: Balance) -> dict[str, Judgement]:
    found = {
        repeat.later: Judgement(Group.LATER, f"is a later measurement of '{repeat.first}'")
        for repeat in families.repeats
    }
    occasions: dict[str, set[str]] = defaultdict(set)
    for repeat in families.repeats:
        if repeat.from_start and repeat.first not in found:
            occasions[repeat.markers[0]].add(repeat.first)
            found[repeat.first] = Judgement(
                Group.BASELINE, f"is the first of a series of measurements, before '{repeat.later}'"
            )
    for repeat in families.repeats:
        found.setdefault(repeat.first, _LATE_START)
    # One occasion is before randomization for all of its measurements, or for none.
    for marker, members in occasions.items():
        chance = len(members) * min(balance.chance(columns[name]) for name in members)
        if chance < (UNUSUAL if mark(marker) > Mark.NONE else SUSPECT):
            found |= dict.fromkeys(members, _UNEVEN_START)
    return _by_marker(families, columns, found) | found


def _by_marker(
    families: Families, columns: Columns, found: Mapping[str, Judgement]
) -> dict[str, Judgement]:
    """A marker that is a time in several families is one on a column with no family, too."""
    members = {(one.first, one.markers[0]) for one in families.repeats}
    members |= {(one.later, one.markers[1]) for one in families.repeats}
    uses: dict[tuple[str, str], Counter[Group]] = defaultdict(Counter)
    for name, marker in members:
        # A name may end in 1 for many reasons, as FEV1 does.
        if found[name].group is Group.LATER or mark(marker) <= Mark.SHORT_START:
            for edge in _edges(columns[name]):
                if edge[1] == marker:
                    uses[edge][found[name].group] += 1
    marked = {}
    for name, column in columns.items():
        for edge in _edges(column):
            if len(groups := uses.get(edge, Counter())) == 1 and groups.total() >= 2:
                group = next(iter(groups))
                others = "baseline" if group is Group.BASELINE else "follow-up"
                marked[name] = Judgement(group, f"{edge[0]} '{edge[1]}', as {others} columns do")
    return marked


def _edges(column: Column) -> list[tuple[str, str]]:
    parts = column.words.split()
    return [
        (side, " ".join(edge))
        for size in range(1, min(3, len(parts)))
        for side, edge in (("starts with", parts[:size]), ("ends in", parts[-size:]))
    ]


def by_relatives(
    families: Families, columns: Columns, found: Mapping[str, Judgement]
) -> dict[str, Judgement]:
    """Columns named after a repeated or later one: recodings of it, or changes in it."""
    repeated = {repeat.first for repeat in families.repeats}
    related = {}
    for name, source in families.relatives.items():
        known = found.get(source)
        if name in found or known is None or known.group is Group.UNUSABLE:
            continue
        extended = {*columns[source].words.split()} < {*columns[name].words.split()}
        if source in repeated or (known.group is Group.LATER and extended):
            copy = abs(correlation(columns[name].values, columns[source].values)) > 0.99999
            group = known.group if copy else Group.UNSURE
            related[name] = Judgement(group, f"is named after '{source}', and may be made from it")
    return related
