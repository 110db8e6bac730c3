"""Whether each column is from baseline. A column counts as baseline only if there is evidence.

The kinds of evidence are tried from the strongest down, and the first that applies decides. A
column's values can only count against its being from baseline.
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
from rwl_core.guess.families import Families, find_families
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
    """Return a judgement of each column. `endpoints` are the outcome, then any status or time."""
    judged = {
        endpoint.name: Judgement(Group.LATER, "is part of the outcome") for endpoint in endpoints
    }
    arms = {
        name
        for name, column in columns.items()
        if name == treatment or (column.holds_values and balance.repeats_arm(column))
    } - judged.keys()
    judged |= dict.fromkeys(arms, Judgement(Group.UNUSABLE, f"repeats the arm in '{treatment}'"))
    families = find_families(columns, endpoints[0].name if endpoints else None)
    said = by_names(columns, families, balance)
    surgical = any(column.says(vocabulary.SURGERY) for column in columns.values())
    for name, column in columns.items():
        if name in judged:
            continue
        named = unusable(column) or said[name]
        if surgical and named is not None and named.group is Group.BASELINE and _on_waking(column):
            named = Judgement(Group.UNSURE, "may be the first score after surgery")
        if judgement := _by_values(column, named, endpoints, balance) or named:
            judged[name] = judgement
    judged |= by_relatives(families, columns, judged)
    judged |= by_place(columns, judged, arms, _bare_outcome(endpoints), balance, surgical)
    if len(endpoints) > 1:
        judged |= beside_survival(columns, judged, endpoints[0])
    firsts = {repeat.later: repeat.first for repeat in families.repeats}
    return {
        name: replace(_as_it_stands(column, judged), first=firsts.get(name))
        for name, column in columns.items()
    }


def by_names(columns: Columns, families: Families, balance: Balance) -> dict[str, Judgement | None]:
    """Return what a standard, its name, its series or its meaning says of each column."""
    structure = standards.by_form(columns) | by_family(families, columns, balance)
    for time, status in follow_up.survival_pairs(columns).items():
        structure[time] = Judgement(Group.LATER, f"looks like a time to the event in '{status}'")
        structure[status] = Judgement(
            Group.LATER, f"looks like the event that is timed in '{time}'"
        )
    fixed = standards.fixed_by_standard(columns)
    return {
        name: fixed.get(name)
        or _by_name(column, structure.get(name))
        or _by_meaning(column, structure.get(name))
        for name, column in columns.items()
    }


def _as_it_stands(column: Column, judged: Mapping[str, Judgement]) -> Judgement:
    judgement = judged.get(column.name, _NO_SIGN)
    return needs_attention(column) or judgement if judgement.group is Group.BASELINE else judgement


def _bare_outcome(endpoints: Sequence[Column]) -> Column | None:
    if len(endpoints) != 1 or (outcome := endpoints[0]).profile.n_distinct <= 2:
        return None
    return None if moments.stated(outcome) or any(map(outcome.says, _ENDPOINTS)) else outcome


def _on_waking(column: Column) -> bool:
    numbered = column.says(vocabulary.ON_WAKING) and _OPENING_NUMBER(column.words)
    return numbered and not column.says(moments.PLAIN_BASELINE)


def _by_name(column: Column, by_structure: Judgement | None) -> Judgement | None:
    """Return the timing that the name states, or "not sure" if the column also repeats another."""
    stated = moments.stated(column)
    if stated is None or by_structure is None or stated.group is Group.LATER:
        return stated
    if by_structure.group is Group.LATER:
        return Judgement(Group.UNSURE, f"{stated.reason}, but {by_structure.reason}")
    return stated


def _by_meaning(column: Column, by_structure: Judgement | None) -> Judgement | None:
    """Return a judgement from what the column measures, weighed against its family or form."""
    if vocabulary.COVARIATE(column.words):
        return _CONVENTIONAL
    if by_structure is not None and by_structure.group is Group.LATER:
        return by_structure
    if any(vocabulary.is_just(vocabulary.TRAIT, text) for text in column.texts):
        return _TRAIT
    if by_structure is not None and column.words.endswith(" 0"):
        return by_structure
    if any(map(column.says, _ENDPOINTS)) or follow_up.is_time_on_study(column):
        return Judgement(Group.LATER, "is named like an endpoint", vague=True)
    if column.says(names.CONDUCT):
        return Judgement(
            Group.LATER, "is named like something that happens during a trial", vague=True
        )
    if column.says(vocabulary.PROCEDURE):
        return Judgement(Group.UNSURE, "is named like part of the treatment, or what follows it")
    if by_structure is None and named_like_an_arm(column) >= 2:
        return Judgement(Group.UNSURE, "is named like another treatment column")
    return by_structure


def _by_values(
    column: Column, named: Judgement | None, endpoints: Sequence[Column], balance: Balance
) -> Judgement | None:
    """Return a judgement if the values count against baseline. A baseline name needs more."""
    if named is _TRAIT or (named is not None and named.group in (Group.LATER, Group.UNUSABLE)):
        return None
    vouched = named is not None and named.group is Group.BASELINE and named is not _CONVENTIONAL
    p_value = balance.p_value(column)
    if p_value < BEYOND_CHANCE:
        return Judgement(Group.UNSURE if vouched else Group.LATER, _IMBALANCE)
    for endpoint in endpoints:
        # A stable measurement, such as weight, can predict its own later value very closely.
        if tie_to_outcome(column, endpoint) > (Tie.STRONG if vouched else Tie.NONE):
            return Judgement(Group.LATER, f"nearly gives away '{endpoint.name}'")
    if named is not None:
        return _UNBALANCED if named is _CONVENTIONAL and p_value < SUSPECT else None
    if endpoints and shares_gaps(column, endpoints[0]):
        return Judgement(Group.UNSURE, f"is missing for the same patients as '{endpoints[0].name}'")
    return _UNBALANCED if p_value < UNUSUAL else None
