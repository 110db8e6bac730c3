"""Whether each column is from baseline. The burden of proof is on the column.

The kinds of evidence are tried from the strongest down, and the first that speaks decides. The
values can only count against a column.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rwl_core.columns import names
from rwl_core.columns.association import Tie
from rwl_core.columns.names import Hint
from rwl_core.guess import follow_up, moments, standards, vocabulary
from rwl_core.guess.arm import named_like_an_arm
from rwl_core.guess.balance import (
    BEYOND_CHANCE,
    SUSPECT,
    UNUSUAL,
    Balance,
    shares_gaps,
    tie_to_outcome,
)
from rwl_core.guess.column import Column, Columns, Group, Judgement
from rwl_core.guess.families import find_families
from rwl_core.guess.place import beside_survival, by_place
from rwl_core.guess.series import by_family, by_relatives
from rwl_core.guess.unusable import needs_attention, unusable

_ENDPOINTS = (names.OUTCOME, names.EVENT, follow_up.STATUS)
_OPENING_NUMBER = Hint("0+|1")
_TRAIT = Judgement(Group.BASELINE, "describes the patient in a way that no treatment changes")
_CONVENTIONAL = Judgement(Group.BASELINE, "is named as covariates are by convention")
_UNBALANCED = Judgement(Group.UNSURE, "differs between the arms, which is rare at baseline")
_NO_SIGN = Judgement(Group.UNSURE, "gives no sign of when it was measured")
_IMBALANCE = "differs between the arms more than randomization allows at baseline"


def judge_columns(
    columns: Columns, treatment: str | None, endpoints: Sequence[Column], balance: Balance
) -> dict[str, Judgement]:
    """A finding for each column. `endpoints` are the outcome, then its status or follow-up."""
    found = {one.name: Judgement(Group.LATER, "is part of the outcome") for one in endpoints}
    arms = {
        name
        for name, column in columns.items()
        if name == treatment or (column.holds_values and balance.repeats_arm(column))
    } - found.keys()
    found |= dict.fromkeys(arms, Judgement(Group.UNUSABLE, f"repeats the arm in '{treatment}'"))
    families = find_families(columns, endpoints[0].name if endpoints else None)
    structure = standards.by_form(columns) | by_family(families, columns, balance)
    for time, status in follow_up.survival_pairs(columns).items():
        structure[time] = Judgement(Group.LATER, f"looks like a time to the event in '{status}'")
        structure[status] = Judgement(
            Group.LATER, f"looks like the event that is timed in '{time}'"
        )
    fixed = standards.fixed_by_standard(columns)
    surgical = any(column.says(vocabulary.SURGERY) for column in columns.values())
    for name, column in columns.items():
        if name in found:
            continue
        named = (
            unusable(column)
            or fixed.get(name)
            or _by_name(column, structure.get(name))
            or _by_meaning(column, structure.get(name))
        )
        if surgical and named is not None and named.group is Group.BASELINE and _on_waking(column):
            named = Judgement(Group.UNSURE, "may be the first score after surgery")
        if verdict := _by_values(column, named, endpoints, balance) or named:
            found[name] = verdict
    found |= by_relatives(families, columns, found)
    found |= by_place(columns, found, arms, _bare_outcome(endpoints), balance, surgical)
    if len(endpoints) > 1:
        found |= beside_survival(columns, found, endpoints[0])
    firsts = {repeat.later: repeat.first for repeat in families.repeats}
    return {
        name: replace(_as_it_stands(column, found), first=firsts.get(name))
        for name, column in columns.items()
    }


def _as_it_stands(column: Column, found: Mapping[str, Judgement]) -> Judgement:
    verdict = found.get(column.name, _NO_SIGN)
    return needs_attention(column) or verdict if verdict.group is Group.BASELINE else verdict


def _bare_outcome(endpoints: Sequence[Column]) -> Column | None:
    if len(endpoints) != 1 or (outcome := endpoints[0]).profile.n_distinct <= 2:
        return None
    return None if moments.stated(outcome) or any(map(outcome.says, _ENDPOINTS)) else outcome


def _on_waking(column: Column) -> bool:
    numbered = column.says(vocabulary.ON_WAKING) and _OPENING_NUMBER(column.words)
    return numbered and not column.says(moments.PLAIN_BASELINE)


def _by_name(column: Column, by_structure: Judgement | None) -> Judgement | None:
    """A question about the past, or a reading before a meal, may be repeated at every visit."""
    stated = moments.stated(column)
    if stated is None or by_structure is None or stated.group is Group.LATER:
        return stated
    if by_structure.group is Group.LATER:
        return Judgement(Group.UNSURE, f"{stated.reason}, but {by_structure.reason}")
    return stated


def _by_meaning(column: Column, by_structure: Judgement | None) -> Judgement | None:
    """What the column is, weighed against what its family or its form says."""
    if vocabulary.COVARIATE(column.words):
        return _CONVENTIONAL
    if by_structure is not None and by_structure.group is Group.LATER:
        return by_structure
    if any(vocabulary.is_just(vocabulary.TRAIT, text) for text in column.texts):
        return _TRAIT
    if by_structure is not None and column.words.endswith(" 0"):
        return by_structure
    if any(map(column.says, _ENDPOINTS)) or follow_up.is_time_on_study(column):
        return Judgement(Group.LATER, "is named like an endpoint")
    if column.says(names.CONDUCT):
        return Judgement(Group.LATER, "is named like something that happens during a trial")
    if column.says(vocabulary.PROCEDURE):
        return Judgement(Group.UNSURE, "is named like part of the treatment, or what follows it")
    if by_structure is None and named_like_an_arm(column) >= 2:
        return Judgement(Group.UNSURE, "is named like another treatment column")
    return by_structure


def _by_values(
    column: Column, named: Judgement | None, endpoints: Sequence[Column], balance: Balance
) -> Judgement | None:
    """What the data has against a column. It takes more to overturn what a name says."""
    if named is _TRAIT or (named is not None and named.group in (Group.LATER, Group.UNUSABLE)):
        return None
    vouched = named is not None and named.group is Group.BASELINE and named is not _CONVENTIONAL
    chance = balance.chance(column)
    if chance < BEYOND_CHANCE:
        return Judgement(Group.UNSURE if vouched else Group.LATER, _IMBALANCE)
    for endpoint in endpoints:
        # A stable measurement, such as weight, can predict its own later value very closely.
        if tie_to_outcome(column, endpoint) > (Tie.STRONG if vouched else Tie.NONE):
            return Judgement(Group.LATER, f"nearly gives away '{endpoint.name}'")
    if named is not None:
        return _UNBALANCED if named is _CONVENTIONAL and chance < SUSPECT else None
    if endpoints and shares_gaps(column, endpoints[0]):
        return Judgement(Group.UNSURE, f"is missing for the same patients as '{endpoints[0].name}'")
    return _UNBALANCED if chance < UNUSUAL else None
