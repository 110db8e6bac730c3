"""Evidence from a column's place in the file, for those whose names give no time.

Files follow the case report form: what was asked on entry stands together.
"""

from collections.abc import Collection, Iterator, Mapping

from rwl_core.guess import moments, vocabulary
from rwl_core.guess.balance import Balance
from rwl_core.guess.column import Column, Columns, Finding, Group

_LONGEST_GAP = 25
#: A column with nothing but its place in its favour is not ticked with a smaller p value.
BALANCED = 0.01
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
        opens_file = number == 0
        describes_patient = any(one.says(vocabulary.TRAIT) for one in sure)
        if not (describes_patient or (opens_file and sure)):
            continue
        gap: list[Column] = []
        anchored, interrupted = opens_file, False
        for column in run:
            known = found.get(column.name)
            if known is None and not interrupted and _is_usual(column, outcome, balance):
                known = placed[column.name] = _USUAL
            if column.name in arms:
                # What precedes the arm was, as a rule, known before it.
                closes = any(one.position < column.position for one in sure)
            elif known is None:
                gap.append(column)
                continue
            else:
                closes = known.group is Group.BASELINE
                interrupted = not closes and column.says(vocabulary.PROCEDURE)
                anchored &= closes or not (interrupted or balance.chance(column) < BALANCED)
            if closes:
                if anchored and len(gap) <= _LONGEST_GAP:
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


def _is_usual(column: Column, outcome: Column | None, balance: Balance) -> bool:
    # Where the outcome is a bare measurement, the others that look like it may be outcomes too.
    bare = outcome is not None and not (
        moments.stated(outcome) or outcome.says(vocabulary.EVENT) or outcome.says(vocabulary.OUTCOME)
    )
    if column.says(vocabulary.CONDITION) or column.says(vocabulary.TRAIT):
        return True
    if column.says(vocabulary.BODY):
        return not (bare and outcome is not None and outcome.says(vocabulary.BODY))
    return column.says(vocabulary.MEASUREMENT) and not bare
