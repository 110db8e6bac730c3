"""A first guess at the columns' roles, for the analyst to correct.

Which direction is better is never guessed, nor which value means an event.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from rwl_core.columns import cells, names, patterns
from rwl_core.columns.cells import Label
from rwl_core.columns.groups import randomized_units
from rwl_core.columns.roles import MOST_ARMS
from rwl_core.errors import InputError
from rwl_core.guess import follow_up, moments, standards, vocabulary
from rwl_core.guess.arm import find_patient_id, find_treatment
from rwl_core.guess.balance import Balance
from rwl_core.guess.column import Column, Columns, Group, Judgement, read_columns
from rwl_core.guess.families import find_families
from rwl_core.guess.outcome import find_outcome, own_baseline
from rwl_core.guess.profile import ColumnProfile, profile_columns
from rwl_core.guess.reshaping_visits import repeated_patients
from rwl_core.guess.scales import ordered_levels
from rwl_core.guess.timing import by_names, judge_columns
from rwl_core.guess.visits import earlier_visits
from rwl_core.prepare.table import header
from rwl_core.tables.dataset import Dataset

# A fit is checked on no more of the table than this, so that the check stays quick.
_ROWS_TO_TIME, _COLUMNS_TO_TIME = 1_000, 200
_A_VISIT = names.Hint(r"weeks?|wk|months?|visit|post\w*|follow ?up|fu|\w+ baseline")
_SYMBOL = names.Hint(r"^[a-z] \d+$")


@dataclass(frozen=True)
class Suggestion:
    """Each column has a role, or is in one of `covariates`, `unsure`, `later` and `unusable`.

    Those four have `reasons`, which read on from the column's name: "is empty". `levels` are an
    ordinal outcome's, from low to high. `event_value` is given only where a standard fixes it.
    `outcomes` are the likeliest few, and `outcome` is None unless one of them stands out.
    """

    treatment: str | None
    outcome: str | None
    outcome_type: str | None
    levels: list[Label] | None
    event: str | None
    event_value: Label | None
    exposure: str | None
    cluster: str | None
    patient_id: str | None
    outcome_at_baseline: str | None
    covariates: list[str]
    unsure: list[str]
    later: list[str]
    unusable: list[str]
    reasons: dict[str, str]
    outcomes: list[str] = field(default_factory=list)
    #: The outcome's own earlier visits, in time order, if it is missing for anyone.
    visits: list[str] = field(default_factory=list)

    def groups(self) -> dict[Group, list[str]]:
        lists = (self.covariates, self.unsure, self.later, self.unusable)
        return dict(zip(Group, lists, strict=True))


def suggest_roles(
    table: object, treatment: str | None = None, outcome: str | None = None
) -> Suggestion:
    """Suggest each column's role, around the treatment or the outcome if those are given.

    Only columns with evidence that they are from before randomization are among `covariates`.
    """
    dataset = Dataset.of(table)
    return suggest_from_profiles(
        dataset, profile_columns(dataset.with_flags().table), treatment, outcome
    )


def suggest_from_profiles(
    dataset: Dataset,
    profiles: Sequence[ColumnProfile],
    treatment: str | None = None,
    outcome: str | None = None,
) -> Suggestion:
    """Return `suggest_roles`'s suggestion, from profiles that the caller already has."""
    table, columns = dataset.table, read_columns(dataset, profiles)
    treatment, outcome = (_as_spelt(name, table, columns) for name in (treatment, outcome))
    if treatment is not None and treatment == outcome:
        raise InputError(f"'{outcome}' cannot be both the treatment and the outcome.")
    treatment = treatment or find_treatment(_without(columns, outcome))
    cluster = None if treatment is None else _cluster(table, columns[treatment], outcome)
    balance = Balance(columns.get(treatment or ""), columns.get(cluster or ""))
    free = _without(columns, treatment, cluster)
    outcomes = [] if outcome is None else [outcome]
    if outcome is None:
        outcome, outcomes = find_outcome(
            free, judge_columns(columns, treatment, [], balance), dataset
        )
    event = exposure = kind = levels = baseline = None
    if outcome is not None:
        event = follow_up.find_event(columns[outcome], free)
        exposure = None if event else follow_up.find_exposure(columns[outcome], free)
        levels = None if event or exposure else ordered_levels(columns[outcome], dataset)
        kind = _outcome_type(columns[outcome], event, exposure, levels)
    endpoints = [name for name in (outcome, event, exposure) if name is not None]
    judged = judge_columns(columns, treatment, [columns[name] for name in endpoints], balance)
    if (
        outcome is not None
        and not event
        and (baseline := own_baseline(columns[outcome], free, judged))
    ):
        judged[baseline] = Judgement(Group.BASELINE, "is the outcome's own value at baseline")
    patient_id = find_patient_id(_without(free, *endpoints), len(table))
    rest = _without(free, patient_id, *endpoints)
    grouped = {group: [name for name in rest if judged[name].group is group] for group in Group}
    visits = []
    if outcome is not None and not (event or exposure or kind == "count"):
        visits = earlier_visits(columns[outcome], rest, grouped[Group.BASELINE])
    return Suggestion(
        treatment=treatment,
        outcome=outcome,
        outcome_type=kind,
        levels=None if levels is None else list(levels),
        event=event,
        event_value=None if event is None else standards.event_value(columns[event]),
        exposure=exposure,
        cluster=cluster,
        patient_id=patient_id,
        outcome_at_baseline=baseline,
        covariates=grouped[Group.BASELINE],
        unsure=grouped[Group.UNSURE],
        later=grouped[Group.LATER],
        unusable=grouped[Group.UNUSABLE],
        reasons={name: judged[name].reason for name in rest},
        outcomes=outcomes,
        visits=visits,
    )


def seem_later(dataset: Dataset, wanted: Sequence[str], outcome: str) -> dict[str, Judgement]:
    """Return the `wanted` columns whose names or origins put them after randomization."""
    spelt = {header(dataset.table, name): name for name in wanted}
    plain = (name for name in spelt if dataset.origin(name).later is False and _is_plain(name))
    if not (doubtful := spelt.keys() - set(plain)):
        return {}
    outcome, table = header(dataset.table, outcome), dataset.table.head(_ROWS_TO_TIME)
    if table.shape[1] > _COLUMNS_TO_TIME:
        table = table[[name for name in table if name in doubtful or name == outcome]]
    columns = read_columns(replace(dataset, table=table), profile_columns(table))
    families = find_families(columns, outcome)
    judged, later = by_names(columns, families, Balance(None)), {}
    repeats = {repeat.later for repeat in families.repeats}
    for own in (own for own in spelt if own in doubtful):
        if (judgement := judged[own]) and judgement.group is Group.LATER:
            # "Weight loss" and "stage T2" may describe a patient on entry, unless they are repeats.
            by_a_word = judgement == moments.stated(columns[own])
            vague = by_a_word and own not in repeats and not columns[own].says(_A_VISIT)
            by_name = moments.read_moment(columns[own].words)
            if not (vague and by_name and by_name.group is Group.BASELINE):
                later[spelt[own]] = replace(judgement, vague=vague or judgement.vague)
    return later


def _is_plain(name: str) -> bool:
    return _SYMBOL(name) or vocabulary.COVARIATE(name) or vocabulary.is_just(vocabulary.TRAIT, name)


def _as_spelt(name: str | None, table: pd.DataFrame, columns: Columns) -> str | None:
    """Return the table's own spelling of a name that was given in another case."""
    if name is None or name in columns:
        return name
    return header(table.rename(columns=str), str(name))


def _cluster(table: pd.DataFrame, treatment: Column, outcome: str | None) -> str | None:
    if not 1 < treatment.profile.n_distinct <= MOST_ARMS:
        return None
    arm = cells.read_levels(table.iloc[:, treatment.position]).codes
    units = (name for name in randomized_units(table, arm) if name != outcome)
    # As a cluster, the patient of a table of visits would let those visits be pooled.
    return (
        None
        if (unit := next(units, None)) and repeated_patients(table.rename(columns=str))
        else unit
    )


def _without(columns: Columns, *taken: str | None) -> Columns:
    return {name: column for name, column in columns.items() if name not in taken}


def _outcome_type(
    outcome: Column, event: str | None, exposure: str | None, levels: Sequence[Label] | None
) -> str | None:
    if event or exposure or levels:
        return "survival" if event else "count" if exposure else "ordinal"
    whole = not outcome.is_category and patterns.are_counts(outcome.values)
    scored = whole and outcome.profile.n_distinct > 2 and not names.is_count(*outcome.texts)
    return "continuous" if scored else None
