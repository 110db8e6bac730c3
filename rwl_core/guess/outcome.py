"""Which later column is most likely the outcome, and which column is its baseline value."""

import re
from collections.abc import Mapping

from rwl_core.columns import names
from rwl_core.columns.association import correlation
from rwl_core.guess import follow_up, moments, standards, vocabulary
from rwl_core.guess.column import Column, Columns, Group, Judgement, best
from rwl_core.guess.scales import ordered_levels
from rwl_core.tables.dataset import Dataset

_PRIMARY = names.Hint(r"primary( \w+)? ?(outcome|end ?point)|^primary$")
_THE_OUTCOME = names.Hint(r"(?<!at )outcome|end ?point|^y$|desfecho")
_VAGUE = names.Hint(r"\d+|[a-z]|mean|total|score|value|level|sum|avg")
_MOST_TIMES, _SHORT_LIST = 20, 6
# Scores from here up are for the primary outcome by name, or for a time or count with its partner.
_NAMED, _CLEAR_LEAD = 3.8, 0.7


def find_outcome(
    columns: Columns, judged: Mapping[str, Judgement], dataset: Dataset
) -> tuple[str | None, list[str]]:
    """Return the outcome if one column stands out, and the likeliest few.

    They go by names and order, since using the arms would pick a winner.
    """
    if standard := standards.first_in_adam(columns, standards.ADAM_OUTCOMES):
        return standard, [standard]
    possible = {
        name: column
        for name, column in columns.items()
        if judged[name].group in (Group.LATER, Group.UNSURE) and _can_be_fitted(column, dataset)
    }
    later = {name for name in possible if judged[name].group is Group.LATER}
    times = [column for column in possible.values() if follow_up.is_time(column)][:_MOST_TIMES]
    events = {time.name: follow_up.find_event(time, columns, follow_up.SURE) for time in times}
    likely = filter(None, (follow_up.find_event(time, columns) for time in times))
    statuses = {
        *events.values(),
        *(name for name in likely if columns[name].says(follow_up.STATUS)),
    }
    at_entry = {
        _subject(column) for name, column in columns.items() if judged[name].group is Group.BASELINE
    } - {""}

    def score(column: Column) -> float:
        # Derived endpoints tend to be added at the end; otherwise the main one comes first.
        lateness = column.position / len(columns) / 10
        if column.says(_PRIMARY) and column.name not in events.values():
            return 7 - lateness
        if events.get(column.name):
            return 4 + column.says(follow_up.DEATH) / 4 - lateness
        if column.name not in later or column.name in statuses:
            return 0
        if column.says(names.OUTCOME):
            return (5 if _THE_OUTCOME(column.words) else 2.9) - lateness
        if follow_up.is_time_on_study(column) or column.says(names.CONDUCT):
            return 0.5 - lateness
        if column.says(names.EVENT):
            exposure = follow_up.find_exposure(column, {time.name: time for time in times})
            return 4.5 if exposure else 2 + lateness
        measured_twice = _subject(column) in at_entry or judged[column.name].first is not None
        measured = 3 if measured_twice and column.profile.n_distinct > 2 else 1
        return measured + (column.says(names.SCORE) - column.says(vocabulary.BODY)) / 4 - lateness

    scores = {
        name: score(column) / (10 if column.missing_share > 0.5 else 1)
        for name, column in possible.items()
    }
    measurements: dict[str, list[Column]] = {}
    for name in sorted(filter(scores.__getitem__, scores), key=lambda name: -scores[name]):
        repeated = judged[name].first or moments.DAYS_ON(columns[name].words)
        form = re.sub(r"\d+", "#", columns[name].words) if repeated else name
        measurements.setdefault(form, []).append(columns[name])
    ranked = {max(own, key=_visit).name: scores[own[0].name] for own in measurements.values()}
    # A trial's table tends to end or begin with its outcome, even if no name says so.
    unnamed = [name for name in possible if not scores[name] and name not in statuses]
    width = dataset.table.shape[1]
    unnamed.sort(key=lambda name: min(columns[name].position, width - 1.5 - columns[name].position))
    listed = [*ranked, *unnamed][:_SHORT_LIST]
    first, second = [*ranked.values(), 0, 0][:2]
    if not listed:
        return None, []
    at_the_end = all(columns[name].position <= columns[listed[0]].position for name in unnamed)
    alone = at_the_end and second < 0.9 and (first > 0.9 or len(listed) == 1)
    stands_out = first >= _NAMED and first - second >= _CLEAR_LEAD
    return listed[0] if alone or stands_out else None, listed


def _visit(column: Column) -> list[int]:
    """Return the numbers in a name, by which week 12 comes after week 6."""
    return list(map(int, re.findall(r"\d+", column.words)))


def _can_be_fitted(column: Column, dataset: Dataset) -> bool:
    if not column.is_category or column.profile.n_distinct == 2:
        return column.holds_values
    return ordered_levels(column, dataset) is not None


def _subject(column: Column) -> str:
    return _VAGUE.without(moments.subject(column.words)).replace(" ", "")


def own_baseline(outcome: Column, columns: Columns, judged: Mapping[str, Judgement]) -> str | None:
    """Return the baseline column that measures what the outcome does."""
    first = judged[outcome.name].first
    if first is not None and judged[first].group is Group.BASELINE:
        return first
    wanted = _subject(outcome)

    def score(column: Column) -> float:
        own = _subject(column)
        bare = not own and moments.BASELINE(column.words)
        shorter, longer = sorted((own, wanted), key=len)
        marked = len(shorter) > 1 and shorter in longer and len(longer) - len(shorter) <= 4
        if (
            not (bare or marked or (own and own == wanted))
            or column.is_category != outcome.is_category
        ):
            return 0
        tie = abs(correlation(column.values, outcome.values))
        return 2 + tie if own == wanted or bare else tie if tie > 0.2 else 0

    baseline = (name for name in columns if judged[name].group is Group.BASELINE)
    return best({name: score(columns[name]) for name in baseline})
