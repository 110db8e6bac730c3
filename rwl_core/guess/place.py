"""Evidence from a column's place in the file, for those whose names give no time.

Files follow the case report form: what was asked on entry stands together.
"""

from collections.abc import Collection, Iterator, Mapping

from rwl_core.guess import moments, vocabulary
from rwl_core.guess.balance import SUSPECT, Balance
from rwl_core.guess.column import Column, Columns, Finding, Group

_LONGEST_GAP = 25
_USUAL = Finding(Group.BASELINE, "is usually recorded on entry, and stands with baseline columns")
_BETWEEN = Finding(Group.BASELINE, "stands among baseline columns, and is balanced between arms")


def by_place(
    columns: Columns,
    found: Mapping[str, Finding],
    arms: Collection[str],
    outcome: Column | None,
    balance: Balance,
) -> dict[str, Finding]:
    """Findings for columns that are not in `found`. `arms` are the treatment and its copies."""
    placed: dict[str, Finding] = {}
    for number, run in enumerate(_runs(columns, found, arms)):
        sure = [one for one in run if one.name in found and found[one.name].group is Group.BASELINE]
        if not sure:
            continue
        opens_file = number == 0
        at_entry = opens_file or any(one.says(vocabulary.TRAIT) for one in sure)
        gap: list[Column] = []
        anchored, before_treatment = opens_file, at_entry
        for column in run:
            known = found.get(column.name)
            if known is None and _is_usual(column, outcome, before_treatment):
                known = placed[column.name] = _USUAL
            if column.name in arms:
                # What precedes the arm was, as a rule, known before it.
                closes = sure[0].position < column.position
            elif known is None:
                gap.append(column)
                continue
            elif not (closes := known.group is Group.BASELINE):
                treated = column.says(vocabulary.PROCEDURE)
                before_treatment &= not treated
                anchored &= not treated and balance.chance(column) > SUSPECT
            if closes:
                if anchored and at_entry and len(gap) <= _LONGEST_GAP:
                    placed |= dict.fromkeys((one.name for one in gap), _BETWEEN)
                gap, anchored = [], anchored or column.name not in arms
    return placed


def _runs(
    columns: Columns, found: Mapping[str, Finding], arms: Collection[str]
) -> Iterator[list[Column]]:
    """The stretches of the file between its later columns."""
    run: list[Column] = []
    for name, column in columns.items():
        group = found[name].group if name in found else None
        if group is Group.LATER:
            yield run
            run = []
        elif group is not Group.UNUSABLE or name in arms:
            run.append(column)
    yield run


def _is_usual(column: Column, outcome: Column | None, before_treatment: bool) -> bool:
    # Where the outcome is a bare measurement, the others that look like it may be outcomes too.
    bare = outcome is not None and not (
        moments.stated(outcome) or outcome.says(vocabulary.EVENT) or outcome.says(vocabulary.OUTCOME)
    )
    if column.says(vocabulary.CONDITION) or column.says(vocabulary.TRAIT):
        return True
    if not before_treatment:
        return False
    if column.says(vocabulary.BODY):
        return not (bare and outcome is not None and outcome.says(vocabulary.BODY))
    return column.says(vocabulary.MEASUREMENT) and not bare
