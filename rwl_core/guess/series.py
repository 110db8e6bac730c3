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
    judged = {
        repeat.later: Judgement(Group.LATER, f"is a later measurement of '{repeat.first}'")
        for repeat in families.repeats
    }
    occasions: dict[str, set[str]] = defaultdict(set)
    for repeat in families.repeats:
        if repeat.from_start and repeat.first not in judged:
            occasions[repeat.markers[0]].add(repeat.first)
            judged[repeat.first] = Judgement(
                Group.BASELINE, f"is the first of a series of measurements, before '{repeat.later}'"
            )
    for repeat in families.repeats:
        judged.setdefault(repeat.first, _LATE_START)
    # All the measurements of one visit are from before randomization, or none is.
    for marker, members in occasions.items():
        p_value = len(members) * min(balance.p_value(columns[name]) for name in members)
        if p_value < (UNUSUAL if mark(marker) > Mark.NONE else SUSPECT):
            judged |= dict.fromkeys(members, _UNEVEN_START)
    return _by_marker(families, columns, judged) | judged


def _by_marker(
    families: Families, columns: Columns, judged: Mapping[str, Judgement]
) -> dict[str, Judgement]:
    """Return judgements of the columns that carry a marker which is a time in several families."""
    members = {(repeat.first, repeat.markers[0]) for repeat in families.repeats}
    members |= {(repeat.later, repeat.markers[1]) for repeat in families.repeats}
    uses: dict[tuple[str, str], Counter[Group]] = defaultdict(Counter)
    for name, marker in members:
        # A name may end in 1 for many reasons, as FEV1 does.
        if judged[name].group is Group.LATER or mark(marker) <= Mark.SHORT_START:
            for edge in _edges(columns[name]):
                if edge[1] == marker:
                    uses[edge][judged[name].group] += 1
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
    families: Families, columns: Columns, judged: Mapping[str, Judgement]
) -> dict[str, Judgement]:
    """Return judgements of columns named after a repeated or later one, such as its recodings."""
    repeated = {repeat.first for repeat in families.repeats}
    related = {}
    for name, source in families.relatives.items():
        known = judged.get(source)
        if name in judged or known is None or known.group is Group.UNUSABLE:
            continue
        extended = {*columns[source].words.split()} < {*columns[name].words.split()}
        if source in repeated or (known.group is Group.LATER and extended):
            copy = abs(correlation(columns[name].values, columns[source].values)) > 0.99999
            group = known.group if copy else Group.UNSURE
            related[name] = Judgement(group, f"is named after '{source}', and may be made from it")
    return related
