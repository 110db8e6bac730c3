"""Evidence from a column's place in the file, for those whose names give no time.

Files follow the case report form: what was asked on entry stands together.
"""

from collections.abc import Collection, Iterator, Mapping

from rwl_core.guess import follow_up, vocabulary
from rwl_core.guess.balance import SUSPECT, Balance
from rwl_core.guess.column import Column, Columns, Group, Judgement

_LONGEST_GAP, _MOST_ENDPOINTS = 25, 8
_USUAL = Judgement(Group.BASELINE, "is usually recorded on entry, and lies among baseline columns")
_BETWEEN = Judgement(Group.BASELINE, "stands among baseline columns, and is balanced between arms")
_BESIDE_SURVIVAL = Judgement(
    Group.BASELINE, "is balanced between arms, in a table whose follow-up is only times and events"
)


def by_place(
    columns: Columns,
    judged: Mapping[str, Judgement],
    arms: Collection[str],
    bare_outcome: Column | None,
    balance: Balance,
    surgical: bool,
) -> dict[str, Judgement]:
    """Return judgements of columns not yet `judged`. `arms` are the treatment and its copies.

    Beside a `bare_outcome`, a measurement with no time in its name, others may be outcomes too.
    A `surgical` file puts what happened in theatre before its series, and so before their starts.
    """
    runs = list(_runs(columns, judged, arms))
    sure = [[column for column in run if _group(column, judged) is Group.BASELINE] for run in runs]
    traits = [sum(column.says(vocabulary.TRAIT) for column in anchors) for anchors in sure]
    # The entry form is where the patient is described. If that is all over, order says little.
    entry, orderly = traits.index(max(traits)), max(traits) > 0.6 * sum(traits) or not any(traits)
    placed: dict[str, Judgement] = {}
    for number, (run, anchors) in enumerate(zip(runs, sure, strict=True)):
        if not anchors:
            continue
        gap: list[Column] = []
        anchored, treated = number == 0, False
        for column in run:
            group = _group(column, judged)
            if group is None:
                enclosed = column.position < anchors[-1].position
                usual = _describes_patient(column) and (enclosed or _is_plain(column))
                measured = number == entry and _is_measured(column, bare_outcome, surgical)
                if (usual and enclosed) or ((usual or measured) and not treated):
                    group, placed[column.name] = Group.BASELINE, _USUAL
            if column.name in arms:  # what precedes the arm was, as a rule, known before it
                closes = anchors[0].position < column.position
            elif group is None:
                gap.append(column)
                continue
            elif not (closes := group is Group.BASELINE):
                in_theatre = column.says(vocabulary.PROCEDURE)
                treated |= in_theatre
                anchored &= not in_theatre and balance.p_value(column) > SUSPECT
            if closes:
                firm = not surgical or _describes_patient(column) or column.says(vocabulary.BODY)
                if anchored and firm and orderly and number == entry and len(gap) <= _LONGEST_GAP:
                    placed |= dict.fromkeys((column.name for column in gap), _BETWEEN)
                gap, anchored = [], anchored or column.name not in arms
    return placed


def _group(column: Column, judged: Mapping[str, Judgement]) -> Group | None:
    return judged[column.name].group if column.name in judged else None


def _runs(
    columns: Columns, judged: Mapping[str, Judgement], arms: Collection[str]
) -> Iterator[list[Column]]:
    """Yield the stretches of the file that lie between its later columns."""
    run: list[Column] = []
    for name, column in columns.items():
        group = _group(column, judged)
        if group is Group.LATER:
            yield run
            run = []
        elif group is not Group.UNUSABLE or name in arms:
            run.append(column)
    yield run


def _describes_patient(column: Column) -> bool:
    return column.says(vocabulary.CONDITION) or column.says(vocabulary.TRAIT)


def _is_plain(column: Column) -> bool:
    """Return whether the column is a condition, as "diabetes" is and "diabetes distress" is not."""
    exact = any(vocabulary.is_just(vocabulary.CONDITION, text) for text in column.texts)
    return exact or column.is_category or column.profile.n_distinct <= 4


def _is_measured(column: Column, bare_outcome: Column | None, surgical: bool) -> bool:
    if column.says(vocabulary.BODY):
        return bare_outcome is None or not bare_outcome.says(vocabulary.BODY)
    return bare_outcome is None and not surgical and column.says(vocabulary.MEASUREMENT)


def beside_survival(
    columns: Columns, judged: Mapping[str, Judgement], outcome: Column
) -> dict[str, Judgement]:
    """Return the other columns as baseline, if the only later ones are times and their events."""
    order = list(columns.values())
    later = {column.name: column for column in order if _group(column, judged) is Group.LATER}
    rest = [column for column in order if column.name not in judged]
    if len(later) > _MOST_ENDPOINTS or len(rest) > _LONGEST_GAP:
        return {}
    times = {name for name, column in later.items() if follow_up.is_time(column)}
    others = later.keys() - times - {follow_up.find_event(later[name], later) for name in times}
    if others - {outcome.name} or any(
        column.says(vocabulary.PROCEDURE) for column in order if column.name not in times
    ):
        return {}
    sure = (column.position for column in order if _group(column, judged) is Group.BASELINE)
    end, ends = max([outcome.position, *sure]), {column.position for column in later.values()}
    return {
        column.name: _BESIDE_SURVIVAL
        for column in rest
        if column.position < end and not {column.position - 1, column.position + 1} <= ends
    }
