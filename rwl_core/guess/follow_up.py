"""The columns that complete an outcome: a survival time's status, and a count's follow-up."""

import re
from functools import lru_cache

import numpy as np

from rwl_core.columns import names, patterns
from rwl_core.columns.names import Hint
from rwl_core.guess import moments, vocabulary
from rwl_core.guess.column import Column, Columns, Group, best

_UNITS = (
    "time|times|days?|weeks?|wks?|months?|mos?|mths?|years?|yrs?|hours?|duration|dur|length|tiempo"
    "|tempo|temps|delai|zeit|dias|meses|mois|jours|tage|monate|时间"
)
_TIME = Hint(
    _UNITS, "t|tt|tte|onset|aval|surv|survival|os|pfs|dfs|rfs|efs|dss|css|ttp|ttf|ttr|fu|fup|lenfol"
)
_SPAN, _MEASURED = Hint(_UNITS), (vocabulary.MEASUREMENT, vocabulary.BODY, names.SCORE)
_FOLLOW_UP = Hint(
    r"follow(ed)? ?up|follow|fu|fup|at risk|observ\w+",
    r"obs|exposure|offset|on study|last (contact|seen)",
    "(person|patient) (?=years|days|time|months)|lenfol|seguimi?ento|suivi|py|pyrs|pyears",
)
STATUS = Hint(
    r"cens\w*|cnsr|zens\w+|events?|evt|evnt|evento"
    r"|ereignis|^delta$|^(vital |fu )?stat(us|ut|e)?( \d)?$"
)
_INDICATOR = Hint(
    r"stat(us|ut|e)?|estado|ind|indicator|flag|delta|d|e|c|s|yn|occurred|outcome|fail"
)
_LINKING = Hint(r"to|of|in|from|until|till|or|the|at|since|first|free|rand\w*|[dmy]|stop|any|total")
_UNTIL = Hint(r"to|tt|until|free|surv\w*|^(?!.*(since|from)).*time")
# Words such as survtime, fustat and ttdeath.
_RUN_TOGETHER = re.compile(
    r"\b(time|days|tt(?=[a-z]{3}))(?=[a-z]{2})"
    r"|(?<=[a-z])(?<!life)(?<!birth)(?<!week)(time|days?|mos|status|stat|event|cens)\b"
)
DEATH = Hint(r"os|surv\w*|overall|\w?deaths?|\w?dead|died?|dth|mort\w*|alive|vital|obito|muerte")
_SYNONYMS = {
    "death": DEATH,
    "progression": Hint(r"pfs|ttp|prog\w*|pd"),
    "relapse": Hint(r"dfs|rfs|rf|ttr|rec|recur\w*|rel|relap\w*|recid\w+"),
}
_MOST_STATES = 4
#: The evidence for a status above which its time is proposed as the outcome.
SURE = 4.0
_CERTAIN = 6.5


@lru_cache(maxsize=20_000)
def _apart(text: str) -> str:
    return names.words(_RUN_TOGETHER.sub(lambda match: f" {match.group()} ", text))


@lru_cache(maxsize=20_000)
def _subject(text: str) -> frozenset[str]:
    """Return the event that a time or status is about: "death" for `os_months` and for `died`."""
    text = _apart(text)
    known = {word for word, hint in _SYNONYMS.items() if hint(text)}
    if len(known) > 1:  # progression-free survival
        known.discard("death")
    for hint in (*_SYNONYMS.values(), _FOLLOW_UP, _TIME, _INDICATOR, STATUS, _LINKING):
        text = hint.without(text)
    return frozenset(known | {word[:4] for word in text.split()})


def is_time(column: Column) -> bool:
    """Return whether this could be a time on study, by its name and its values."""
    # In "fu_sbp" and "sbp_12_months", the word of time says when something else was measured.
    texts = (moments.DAYS_ON.without(text) for text in column.texts)
    named = any(
        _SPAN(_apart(text))
        or ((_TIME(_apart(text)) or _FOLLOW_UP(text)) and not any(hint(text) for hint in _MEASURED))
        for text in texts
    )
    if not named or column.is_category or column.profile.n_distinct <= _MOST_STATES:
        return False
    # Years of diabetes are from baseline, and the time to diabetes is not.
    so_far = vocabulary.CONDITION(column.words) and not _UNTIL(column.words)
    of_the_patient = so_far or vocabulary.TRAIT(column.words)
    return not (_is_from_entry(column) or of_the_patient) and not _runs_negative(column)


def find_event(time: Column, columns: Columns, least: float = 0) -> str | None:
    """Return the status column that goes with a time: `status_death` for `time_death`."""
    if time.is_category or time.profile.n_distinct <= _MOST_STATES or _runs_negative(time):
        return None
    timed = is_time(time)
    return best(
        {
            name: _as_status(status, time, timed) - least
            for name, status in columns.items()
            if status is not time and status.holds_values and status.missing_share < 0.5
            if status.profile.n_distinct <= _MOST_STATES
        }
    )


def survival_pairs(columns: Columns) -> dict[str, str]:
    """Return each time column that stands near its status column, mapped to that status."""
    order, pairs = list(columns.values()), {}
    for at, time in enumerate(order):
        near = {column.name: column for column in order[max(at - 2, 0) : at + 3]}
        if is_time(time) and (status := find_event(time, near, _CERTAIN)):
            pairs[time.name] = status
    return pairs


def _as_status(status: Column, time: Column, timed: bool) -> float:
    own, theirs = (
        [_subject(text) for text in column.texts] or [frozenset()] for column in (status, time)
    )
    flagged = any(STATUS(_apart(text)) for text in status.texts)
    an_event = status.says(names.EVENT) or _has_states(status)
    beside = abs(status.position - time.position) == 1
    same = any(mine and mine == other for mine in own for other in theirs)
    overlap = any(not word.isdigit() for mine in own for other in theirs for word in mine & other)
    if not timed:  # only a column that can be nothing but its status makes it a time
        censors = re.search(r"\b(cens|cnsr)", status.words) and (same or (beside and not own[0]))
        return SURE + 1 if censors or (same and flagged and beside) else 0
    if not (flagged or an_event or beside or same or overlap or not own[0]) or _is_from_entry(
        status
    ):
        return 0
    ends = _ends_follow_up(status, time)
    if same and (flagged or an_event or ends or status.profile.n_distinct == 2):
        evidence = 6.0
    elif overlap and (flagged or an_event or ends):
        evidence = 3.0
    elif not own[0] and (flagged or ends or (beside and not theirs[0])):  # "status" suits any time
        evidence = 2.0 + (not theirs[0])
    elif not theirs[0] and (an_event or flagged or (beside and _can_befall(status))):
        evidence = 1.0 + an_event  # and "time" any event
    elif beside and (ends or an_event) and "to" in time.words.split():
        evidence = 1.0
    else:
        return 0
    if _lasts_only_if(status, time):
        return 0
    return evidence + flagged + an_event + 0.75 * beside + 1.5 * ends


def _runs_negative(column: Column) -> bool:
    """Return whether the column has more negative values than a slip in a date or two explains."""
    return bool((column.known < 0).sum() > 2)


def _is_from_entry(column: Column) -> bool:
    moment = moments.read_moment(column.words)
    return moment is not None and moment.group is Group.BASELINE


def _lasts_only_if(status: Column, time: Column) -> bool:
    """Return whether a level has no times, like days of ventilation. Censored patients have one."""
    timeless = ~(time.values > 0)
    levels = [status.values == level for level in np.unique(status.known)]
    return any(level.mean() > 0.05 and timeless[level].mean() > 0.9 for level in levels)


def _has_states(status: Column) -> bool:
    levels = [str(level) for level in status.profile.examples] if status.is_category else []
    return any(names.EVENT(level) or STATUS(level) for level in levels)


def _can_befall(status: Column) -> bool:
    usual = (vocabulary.TRAIT, vocabulary.CONDITION, vocabulary.BODY)
    return status.profile.n_distinct == 2 and not any(map(status.says, usual))


def _ends_follow_up(status: Column, time: Column) -> bool:
    """Return whether one level has all the longest times, as the censored do when a trial ends."""
    known = ~np.isnan(status.values) & ~np.isnan(time.values)
    states, times = status.values[known], time.values[known]
    if len(times) < 20:
        return False
    longest = states[times >= np.quantile(times, 0.8)]
    levels, counts = np.unique(longest, return_counts=True)
    share = np.mean(states == levels[counts.argmax()])
    return bool(counts.max() >= 0.97 * len(longest) and share ** counts.max() < 1e-4)


def find_exposure(outcome: Column, columns: Columns) -> str | None:
    counted = patterns.are_counts(outcome.values, outcome.words, outcome.label)
    plural = re.search(r"\w{3,}[^isu\W]s\b", outcome.words)
    if outcome.is_category or outcome.profile.n_distinct < 3 or not counted:
        return None
    if not (plural or outcome.says(names.COUNT) or outcome.says(names.EVENT)):
        return None
    return best(
        {
            name: 1 + _TIME(column.words)
            for name, column in columns.items()
            if column is not outcome and _FOLLOW_UP(_apart(column.words)) and is_time(column)
            if not _subject(column.words)
        }
    )


def is_time_on_study(column: Column) -> bool:
    """Return whether the column is named like follow-up or a time to an event."""
    subject = _subject(column.words) if is_time(column) else None
    return subject is not None and subject <= _SYNONYMS.keys() and column.words != "duration"
