"""Whether each column is from baseline. The burden of proof is on the column.

The kinds of evidence are tried from the strongest down, and the first that speaks decides.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from rwl_core.columns.association import Tie, correlation
from rwl_core.columns.names import Hint
from rwl_core.guess import follow_up, moments, standards, vocabulary
from rwl_core.guess.arm import named_like_an_arm
from rwl_core.guess.balance import BEYOND_CHANCE, SUSPECT, UNUSUAL, Balance, shares_gaps, tie_to_outcome
from rwl_core.guess.column import Column, Columns, Finding, Group
from rwl_core.guess.families import Families, Mark, find_families, mark
from rwl_core.guess.place import by_place
from rwl_core.guess.unusable import needs_attention, unusable

_ENDPOINTS = (vocabulary.OUTCOME, vocabulary.EVENT, follow_up.STATUS)
_OPENING_NUMBER = Hint("0+|1(?! (h|hr|d|day|w|week|m|month))")
_CONVENTIONAL = Finding(Group.BASELINE, "is named as covariates are by convention")
_UNBALANCED = Finding(Group.UNSURE, "differs between the arms, which is rare at baseline")
_NO_SIGN = Finding(Group.UNSURE, "gives no sign of when it was measured")
_IMBALANCE = "differs between the arms more than randomization allows at baseline"


def judge_columns(
    columns: Columns, treatment: str | None, endpoints: Collection[str], balance: Balance
) -> dict[str, Finding]:
    """A finding for each column. `endpoints` are the outcome, then its status or follow-up."""
    outcome = next((columns[name] for name in endpoints), None)
    found = {name: Finding(Group.LATER, "is part of the outcome") for name in endpoints}
    arms = {
        name
        for name, column in columns.items()
        if name == treatment or (column.holds_values and balance.repeats_arm(column))
    } - found.keys()
    found |= dict.fromkeys(arms, Finding(Group.UNUSABLE, f"repeats the arm in '{treatment}'"))
    fixed, forms = standards.fixed_by_standard(columns), standards.by_form(columns)
    families = find_families(columns, outcome and outcome.name)
    repeats = _by_family(families, columns, balance)
    for time, status in follow_up.survival_pairs(columns).items():
        repeats[time] = Finding(Group.LATER, f"looks like a time to the event in '{status}'")
        repeats[status] = Finding(Group.LATER, f"looks like the event that is timed in '{time}'")
    surgical = any(column.says(vocabulary.SURGERY) for column in columns.values())
    for name, column in columns.items():
        if name not in found and (
            finding := unusable(column)
            or fixed.get(name)
            or (_on_waking(column) if surgical else None)
            or moments.stated(column)
            or _by_meaning(column, repeats.get(name) or forms.get(name))
        ):
            found[name] = finding
    for name, column in columns.items():
        if name not in arms and name not in endpoints:
            ends = [columns[end] for end in endpoints]
            if finding := _by_values(column, found.get(name), ends, balance):
                found[name] = finding
    found |= _by_relatives(families, columns, found)
    bare = outcome if len(endpoints) == 1 and outcome and _is_bare(outcome) else None
    found |= by_place(columns, found, arms, bare, balance, surgical)
    rest = _beside_survival(columns, found) if len(endpoints) > 1 else _NO_SIGN
    for name, column in columns.items():
        if found.setdefault(name, rest).group is Group.BASELINE:
            found[name] = needs_attention(column) or found[name]
    firsts = {repeat.later: repeat.first for repeat in families.repeats}
    return {name: replace(found[name], first=firsts.get(name)) for name in columns}


def _is_bare(outcome: Column) -> bool:
    named = moments.stated(outcome) or any(map(outcome.says, _ENDPOINTS))
    return not named and outcome.profile.n_distinct > 2


def _on_waking(column: Column) -> Finding | None:
    if column.says(vocabulary.ON_WAKING) and _OPENING_NUMBER(column.words):
        if not any(map(moments.PLAIN_BASELINE, column.texts)):
            return Finding(Group.UNSURE, "may be the first score after surgery")
    return None


def _by_meaning(column: Column, by_structure: Finding | None) -> Finding | None:
    """What the column is, weighed against what its family or its form says."""
    if vocabulary.COVARIATE(column.words):
        return _CONVENTIONAL
    if by_structure is not None and by_structure.group is Group.LATER:
        return by_structure
    for text in column.texts:
        if vocabulary.TRAIT(text) and not vocabulary.FILLER.without(vocabulary.TRAIT.without(text)):
            return Finding(Group.BASELINE, "describes the patient in a way that no treatment changes")
    if not (by_structure and column.words.endswith(" 0")):
        if any(map(column.says, _ENDPOINTS)) or follow_up.is_time_on_study(column):
            return Finding(Group.LATER, "is named like an endpoint")
        if column.says(vocabulary.CONDUCT):
            return Finding(Group.LATER, "is named like something that happens during a trial")
        if column.says(vocabulary.PROCEDURE):
            return Finding(Group.UNSURE, "is named like part of the treatment, or what follows it")
    if named_like_an_arm(column) >= 2 and by_structure is None:
        return Finding(Group.UNSURE, "is named like another treatment column")
    return by_structure


def _by_family(families: Families, columns: Columns, balance: Balance) -> dict[str, Finding]:
    found: dict[str, Finding] = {}
    firsts: dict[str, set[str]] = defaultdict(set)
    for repeat in families.repeats:
        found[repeat.later] = Finding(Group.LATER, f"is a later measurement of '{repeat.first}'")
    for repeat in families.repeats:
        if repeat.from_start and repeat.first not in found:
            firsts[repeat.markers[0]].add(repeat.first)
            found[repeat.first] = Finding(
                Group.BASELINE, f"is the first of a series of measurements, before '{repeat.later}'"
            )
    for repeat in families.repeats:
        found.setdefault(
            repeat.first, Finding(Group.UNSURE, "opens a series, but perhaps after randomization")
        )
    # One occasion is before randomization for all of its measurements, or for none.
    for marker, members in firsts.items():
        least = len(members) * min(balance.chance(columns[name]) for name in members)
        if marker and least < (SUSPECT if mark(marker) <= Mark.ZERO else UNUSUAL):
            doubt = Finding(Group.UNSURE, "opens a series, but the arms already differ by then")
            found |= dict.fromkeys(members, doubt)
    return _by_marker(families, columns, found) | found


def _by_marker(
    families: Families, columns: Columns, found: Mapping[str, Finding]
) -> dict[str, Finding]:
    """A marker that is a time in several families is one on a column with no family, too."""
    uses: dict[tuple[str, str], list[Group]] = defaultdict(list)
    for name, marker in {
        pair for one in families.repeats for pair in zip((one.first, one.later), one.markers, strict=True)
    }:
        # A name may end in 1 for many reasons, as FEV1 does.
        if found[name].group is Group.LATER or mark(marker) <= Mark.SHORT_START:
            for edge in _edges(columns[name]):
                if edge[1] == marker:
                    uses[edge].append(found[name].group)
    marked = {}
    for name, column in columns.items():
        for edge in _edges(column):
            if len(groups := uses.get(edge, [])) >= 2 and len(set(groups)) == 1:
                others = "baseline" if groups[0] is Group.BASELINE else "follow-up"
                marked[name] = Finding(groups[0], f"{edge[0]} '{edge[1]}', as {others} columns do")
    return marked


def _edges(column: Column) -> list[tuple[str, str]]:
    parts = column.words.split()
    return [
        (side, " ".join(edge))
        for size in range(1, min(3, len(parts)))
        for side, edge in (("starts with", parts[:size]), ("ends in", parts[-size:]))
    ]


def _by_values(
    column: Column, named: Finding | None, endpoints: list[Column], balance: Balance
) -> Finding | None:
    """What the data has against a column. It takes more to overturn what a name says."""
    if named is not None and named.group in (Group.LATER, Group.UNUSABLE):
        return None
    vouched = named is not None and named.group is Group.BASELINE
    chance = balance.chance(column)
    if chance < BEYOND_CHANCE:
        return Finding(Group.UNSURE if vouched else Group.LATER, _IMBALANCE)
    for endpoint in endpoints:
        # A stable measurement, such as weight, can predict its own later value very closely.
        if tie_to_outcome(column, endpoint) > (Tie.STRONG if vouched else Tie.NONE):
            return Finding(Group.LATER, f"nearly gives away '{endpoint.name}'")
    if named is _CONVENTIONAL and chance < SUSPECT:
        return _UNBALANCED
    if named is not None:
        return None
    if endpoints and shares_gaps(column, endpoints[0]):
        return Finding(Group.UNSURE, f"is missing for the same patients as '{endpoints[0].name}'")
    return _UNBALANCED if chance < UNUSUAL else None


def _by_relatives(
    families: Families, columns: Columns, found: Mapping[str, Finding]
) -> dict[str, Finding]:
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
            related[name] = Finding(group, f"is named after '{source}', and may be made from it")
    return related


def _beside_survival(columns: Columns, found: Mapping[str, Finding]) -> Finding:
    """A table made for a survival analysis has times, their statuses, and covariates."""
    later = {name: columns[name] for name, one in found.items() if one.group is Group.LATER}
    if len(later) > 8 or len(columns) - len(found) > 20:
        return _NO_SIGN
    times = {name for name, column in later.items() if follow_up.is_time(column)}
    if later.keys() - times - {follow_up.find_event(later[name], later) for name in times}:
        return _NO_SIGN
    return Finding(
        Group.BASELINE, "is balanced between arms, in a table whose only follow-up is survival"
    )
