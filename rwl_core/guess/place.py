"""Evidence from a column's place in the file, for those whose names give no time.

Files follow the case report form: what was asked on entry stands together.
"""

from collections.abc import Collection, Iterator, Mapping

from rwl_core.guess import follow_up, vocabulary
from rwl_core.guess.balance import SUSPECT, Balance
from rwl_core.guess.column import Column, Columns, Group, Judgement

_LONGEST_GAP, _MOST_ENDPOINTS = 25, 8
_USUAL = Judgement(Group.BASELINE, "is usually recorded on entry, and stands with baseline columns")
_BETWEEN = Judgement(Group.BASELINE, "stands among baseline columns, and is balanced between arms")
_BESIDE_SURVIVAL = Judgement(
    Group.BASELINE, "is balanced between arms, in a table whose follow-up is only times and events"
)


def by_place(
    columns: Columns,
    found: Mapping[str, Judgement],
    arms: Collection[str],
    bare_outcome: Column | None,
    balance: Balance,
    surgical: bool,
) -> dict[str, Judgement]:
    """Findings for columns that are not in `found`. `arms` are the treatment and its copies.

    Beside a `bare_outcome`, a measurement with no time in its name, others may be outcomes too.
    A `surgical` file puts what happened in theatre before its series, and so before their starts.
    """
    runs = list(_runs(columns, found, arms))
    sure = [[one for one in run if _group(one, found) is Group.BASELINE] for run in runs]
    traits = [sum(one.says(vocabulary.TRAIT) for one in anchors) for anchors in sure]
    # The entry form is where the patient is described. If that is all over, order says little.
    entry, orderly = traits.index(max(traits)), max(traits) > 0.6 * sum(traits) or not any(traits)
    placed: dict[str, Judgement] = {}
    for number, (run, anchors) in enumerate(zip(runs, sure, strict=True)):
        if not anchors:
            continue
        gap: list[Column] = []
        anchored, treated = number == 0, False
        for column in run:
            group = _group(column, found)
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
                anchored &= not in_theatre and balance.chance(column) > SUSPECT
            if closes:
                firm = not surgical or _describes_patient(column) or column.says(vocabulary.BODY)
                if anchored and firm and orderly and number == entry and len(gap) <= _LONGEST_GAP:
                    placed |= dict.fromkeys((one.name for one in gap), _BETWEEN)
                gap, anchored = [], anchored or column.name not in arms
    return placed


def _group(column: Column, found: Mapping[str, Judgement]) -> Group | None:
    return found[column.name].group if column.name in found else None


def _runs(
    columns: Columns, found: Mapping[str, Judgement], arms: Collection[str]
) -> Iterator[list[Column]]:
    """The stretches of the file between its later columns."""
    run: list[Column] = []
    for name, column in columns.items():
        group = _group(column, found)
        if group is Group.LATER:
            yield run
            run = []
        elif group is not Group.UNUSABLE or name in arms:
            run.append(column)
    yield run


def _describes_patient(column: Column) -> bool:
    return column.says(vocabulary.CONDITION) or column.says(vocabulary.TRAIT)


def _is_plain(column: Column) -> bool:
    """ "Diabetes" describes a patient; "diabetes distress", a score, may be anything."""
    exact = any(vocabulary.is_just(vocabulary.CONDITION, text) for text in column.texts)
    return exact or column.is_category or column.profile.n_distinct <= 4


def _is_measured(column: Column, bare_outcome: Column | None, surgical: bool) -> bool:
    if column.says(vocabulary.BODY):
        return bare_outcome is None or not bare_outcome.says(vocabulary.BODY)
    return bare_outcome is None and not surgical and column.says(vocabulary.MEASUREMENT)


def beside_survival(
    columns: Columns, found: Mapping[str, Judgement], outcome: Column
) -> dict[str, Judgement]:
    """A table made for survival or for rates has times, their events, and covariates."""
    order = list(columns.values())
    later = {one.name: one for one in order if _group(one, found) is Group.LATER}
    rest = [one for one in order if one.name not in found]
    if len(later) > _MOST_ENDPOINTS or len(rest) > _LONGEST_GAP:
        return {}
    times = {name for name, column in later.items() if follow_up.is_time(column)}
    others = later.keys() - times - {follow_up.find_event(later[name], later) for name in times}
    if others - {outcome.name} or any(
        column.says(vocabulary.PROCEDURE) for column in order if column.name not in times
    ):
        return {}
    sure = (one.position for one in order if _group(one, found) is Group.BASELINE)
    end, ends = max([outcome.position, *sure]), {one.position for one in later.values()}
    return {
        one.name: _BESIDE_SURVIVAL
        for one in rest
        if one.position < end and not {one.position - 1, one.position + 1} <= ends
    }
