"""A first guess at the columns' roles, for the analyst to correct.

Which direction is better, and which value means an event, are never guessed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from rwl_core.columns import cells, names, patterns
from rwl_core.columns.roles import MOST_ARMS, pick_columns
from rwl_core.guess.preselect import reasons_to_leave_out
from rwl_core.guess.profile import ColumnProfile

Profiles = Mapping[str, ColumnProfile]


@dataclass(frozen=True)
class Suggestion:
    """Each column has a role, is among `covariates`, or is in `left_out`.

    A reason in `left_out` reads on from the column's name: "is empty".
    """

    treatment: str | None
    outcome: str | None
    exposure: str | None
    event: str | None
    patient_id: str | None
    covariates: tuple[str, ...]
    left_out: dict[str, str]


def suggest_roles(
    table: pd.DataFrame,
    profiles: Sequence[ColumnProfile],
    treatment: str | None = None,
    outcome: str | None = None,
) -> Suggestion:
    """Suggest roles from `profile_columns(table)`, around a given treatment or outcome."""
    known = {profile.name: profile for profile in profiles}
    given = [name for name in (treatment, outcome) if name is not None]
    columns = dict(pick_columns(table, dict.fromkeys([*given, *known])).items())
    if treatment is None:
        treatment = _treatment({n: p for n, p in known.items() if n != outcome}, len(table))
    free = {name: profile for name, profile in known.items() if name != treatment}
    if outcome is None:
        outcome = _outcome(free, columns)
    event = exposure = None
    if outcome in free:
        event = _event(outcome, free)
        exposure = None if event else _exposure(outcome, free, columns)
    roles = [name for name in (treatment, outcome, exposure, event) if name is not None]
    patient_id = _patient_id({n: p for n, p in known.items() if n not in roles}, len(table))
    taken = {*roles, patient_id} - {None}
    left_out = reasons_to_leave_out(
        columns, known, treatment, [name for name in (outcome, event) if name], set(map(str, taken))
    )
    covariates = tuple(name for name in known if name not in taken and name not in left_out)
    return Suggestion(treatment, outcome, exposure, event, patient_id, covariates, left_out)


def _best(scores: Mapping[str, float]) -> str | None:
    """The first name with the highest score, if that is above 0."""
    return max((name for name in scores if scores[name] > 0), key=scores.__getitem__, default=None)


def _treatment(profiles: Profiles, patients: int) -> str | None:
    def score(profile: ColumnProfile) -> float:
        name = profile.name
        possible = profile.kind in ("number", "category", "mixed") and not names.is_later(name)
        if not possible or profile.n_distinct > MOST_ARMS or 2 * profile.n_missing > patients:
            return 0
        by_name = max(3 * names.ARM(name), 2 * names.TREATMENT(name), names.GROUP(name))
        by_level = any(names.CONTROL_LEVEL(str(level)) for level in profile.examples)
        return (0 if names.BASELINE(name) else by_name) + 1.5 * by_level

    return _best({name: score(profile) for name, profile in profiles.items()})


def _outcome(profiles: Profiles, columns: Mapping[str, pd.Series]) -> str | None:
    scores: dict[str, float] = {}
    for position, (name, profile) in enumerate(profiles.items()):
        measurable = profile.kind in ("number", "mixed") or (
            profile.kind == "category" and profile.n_distinct == 2
        )
        if not measurable or not names.is_later(name):
            continue
        # Derived endpoints tend to be added at the end; survival pairs, main one first.
        lateness = position / len(profiles) / 10
        if names.OUTCOME(name) and not (names.is_duration(name) and not _event(name, profiles)):
            scores[name] = 5 - lateness
        elif names.is_duration(name):
            scores[name] = 3 - lateness if _event(name, profiles) else 0
        elif names.EVENT(name):
            scores[name] = 4 if _exposure(name, profiles, columns) else 2 + lateness
        else:
            scores[name] = 1 + lateness
        if 2 * profile.n_missing > len(columns[name]):
            scores[name] /= 10
    return _best(scores)


def _event(outcome: str, profiles: Profiles) -> str | None:
    """The status column that goes with a time: `status_death` for `time_death`."""
    if not names.is_duration(outcome) or profiles[outcome].n_distinct <= 3:
        return None
    subject = (names.DURATION.remove(outcome) & names.FOLLOW_UP.remove(outcome)) - {"to"}

    def score(name: str, profile: ColumnProfile) -> float:
        if name == outcome or not 2 <= profile.n_distinct <= 3 or names.BASELINE(name):
            return 0
        own = names.STATUS_WORD.remove(name)
        shared = bool(own and own == subject) + bool(own & subject)
        flagged = names.STATUS(name) or (names.EVENT(name) and not (own and subject))
        return 2 * shared + 2 * names.STATUS(name) + flagged if shared or flagged else 0

    return _best({name: score(name, profile) for name, profile in profiles.items()})


def _exposure(outcome: str, profiles: Profiles, columns: Mapping[str, pd.Series]) -> str | None:
    if profiles[outcome].n_distinct < 3 or not patterns.are_counts(
        cells.parse_numbers(columns[outcome])[0]
    ):
        return None
    # A score from 0 to 10 looks like a count too, so the name has to agree.
    if not (names.EVENT(outcome) or names.COUNT(outcome)):
        return None
    return _best(
        {
            name: 1 + names.DURATION(name)
            for name, profile in profiles.items()
            if name != outcome and profile.kind == "number" and profile.n_distinct > 2
            if names.FOLLOW_UP(name) and names.is_duration(name)
            if not names.FOLLOW_UP.remove(name) - names.DURATION_UNITS
        }
    )


def _patient_id(profiles: Profiles, patients: int) -> str | None:
    """An identifier that differs for everyone. Repeats are for the trial's checks to judge."""
    return _best(
        {
            name: 1 + 2 * names.PATIENT(name) + names.BARE_ID(name)
            for name, profile in profiles.items()
            if profile.kind == "identifier" and profile.n_distinct == patients - profile.n_missing
            if names.PATIENT(name) or names.BARE_ID(name)
        }
    )
