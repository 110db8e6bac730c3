"""The Data page's questions about the outcome, and about any further outcomes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages.components.shared import ask, show, state
from pages.components.shared.guesses import Guesses
from rwl_core.columns import cells
from rwl_core.columns.forms import several
from rwl_core.columns.role_parts import Outcome
from rwl_core.columns.roles import Roles
from rwl_core.endpoints import OUTCOME_TYPES
from rwl_core.prepare.time_between import DAYS_IN
from rwl_core.tables.units import shown_time


def unfinished(roles: Roles) -> str:
    """What the user has still to say about the outcomes."""
    for outcome in (roles, *roles.other_outcomes) if roles.outcome else ():
        kind = OUTCOME_TYPES.get(outcome.outcome_type or "")
        needs = kind.reader.extra_roles if kind else ()
        requests = {
            "Choose the event column.": "event" in needs and outcome.event is None,
            "Say which value means that the event happened.": outcome.event
            and outcome.event_value is None,
            "Say which outcome is better for the patient. This is never guessed, because a "
            "mistake would reverse every recommendation.": outcome.better == "",
        }
        whose = "" if outcome is roles else f"For the further outcome '{outcome.outcome}': "
        for request in filter(requests.get, requests):
            return whose + request
    return ""


def main_outcome_form(guesses: Guesses, roles: Roles) -> None:
    _outcome_form(guesses, roles, roles, state.workspace().edit)


def other_outcomes_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    workspace, known = state.workspace(), {other.outcome: other for other in roles.other_outcomes}

    def described(names: list[str]) -> tuple[Outcome, ...]:
        return tuple(known.get(name) or guesses.outcome(roles.treatment, name) for name in names)

    def edit(name: str, **changes: Any) -> None:
        others = workspace.analysis.other_outcomes
        changed = (replace(each, **changes) if each.outcome == name else each for each in others)
        workspace.edit(other_outcomes=tuple(changed))

    slot, labels = (
        ask.option("other_outcomes").shown_as(list(known), described),
        workspace.draft.labels,
    )
    free = [name for name in free if name != roles.patient_id]
    ask.several("Further outcomes to judge the rule on", slot, free, show.options(labels))
    for name, other in known.items():
        with st.container(border=True):
            st.markdown(f"**{show.escape(labels.get(name) or name)}**")
            _outcome_form(guesses, roles, other, partial(edit, name))


def _outcome_form(
    guesses: Guesses, roles: Roles, about: Outcome, edit: Callable[..., None]
) -> None:
    column, labels = about.outcome, state.workspace().draft.labels
    if (header := guesses.header(column)) is None:
        return

    def field(name: str, **cleared: Any) -> ask.Slot:
        value = getattr(about, name)
        return ask.Slot(f"{column}-{name}", value, lambda new: edit(**{name: new}, **cleared))

    def retype(kind: str) -> None:
        edit(**vars(guesses.outcome(roles.treatment, column, kind)))

    kind = about.outcome_type or guesses.kind_of(about)
    names = {name: outcome.reader.label for name, outcome in OUTCOME_TYPES.items()}
    ask.select("Outcome type", ask.Slot(f"{column}-type", kind, retype), names, names.__getitem__)
    if kind not in OUTCOME_TYPES:
        return
    reader, shown = OUTCOME_TYPES[kind].reader, show.options(labels)
    others = [name for name in guesses.columns if name not in (roles.treatment, column)]
    if "exposure" in reader.extra_roles:
        ask.select("Follow-up time column (optional)", field("exposure"), others, shown, "(none)")
    if "event" in reader.extra_roles:
        slot = field("event", event_value=None, competing=None)
        meaning = "Whether each time ended in the event, or was censored."
        event = ask.select("Event column", slot, others, shown, help=meaning)
        show.needed(not event)
        if event:
            named = {**guesses.level_words(event), **labels}
            _events(event, guesses.levels(event, roles.codes(event))[:20], named, field)
    if "levels" in reader.extra_roles:
        ask.several(
            "The outcome's levels, from low to high",
            field("levels"),
            guesses.levels(column, roles.codes(column))[:30],
            show.options(guesses.level_words(header), header),
            help="Choose them one after another, the lowest first.",
        )
    if "horizon" in reader.extra_roles:
        _horizon(guesses, roles, about, field("horizon"))
    values = guesses.flagged[header].rename(labels.get(column) or column)
    directions = reader.directions(values, roles.codes(column))
    if about.levels:
        worded = show.options(guesses.level_words(header), header)
        for way, best in (("higher", about.levels[-1]), ("lower", about.levels[0])):
            directions[way] += f": {worded(best)} is best"
    ask.radio("Which is better for the patient?", field("better"), directions)
    show.needed(about.better == "")


def _horizon(guesses: Guesses, roles: Roles, about: Outcome, slot: ask.Slot) -> None:
    """The field is in the unit that the results use, while the analysis keeps the column's own."""
    dataset, header = guesses.source.dataset, str(guesses.header(about.outcome))
    own = roles.units.get(about.outcome, dataset.units.get(header, ""))
    trial, horizon = state.workspace().draft.trial, about.horizon
    for each in (trial, *trial.others) if trial else ():
        if each.roles.outcome == about.outcome:
            horizon = each.endpoint.measure.unit
    times = pd.Series(cells.parse_numbers(dataset.table[header])[0])
    unit, factor = shown_time(own, horizon or times.quantile(0.9))
    if not dataset.units.get(header):
        unit_slot = replace(ask.entry("units", about.outcome), name=f"{header}-time-unit")
        ask.select(
            f"The times in {show.escape(header)} are in", unit_slot, DAYS_IN, none="(not stated)"
        )
    shown_in = unit or f"the same unit as the column '{header}'"
    shown = None if about.horizon is None else float(f"{factor * about.horizon:.4g}")
    ask.number(
        f"Horizon for mean survival, in {show.escape(shown_in)} (optional)",
        slot.shown_as(shown, lambda new: None if new is None else round(new / factor, 9)),
        optional=True,
        placeholder="Chosen from the follow-up",
        help="Arms and rules are compared by the mean time without the event, up to this time. "
        "By default it is the latest time at which a tenth of each arm is still followed.",
    )
    if about.horizon is not None and factor != 1:
        show.note(f"That is {about.horizon:,.5g} {own}.")


def _events(
    event: str, levels: tuple[Any, ...], labels: dict[str, str], field: Callable[[str], ask.Slot]
) -> None:
    stated, competing = field("event_value"), field("competing")
    shown, events = show.options(labels, event), several(stated.value)
    if len(levels) <= 2 and len(events) <= 1 and not competing.value:
        words = {level: f"{labels.get(event) or event} = {shown(level)}" for level in levels}
        ask.radio("Which value means that the event happened?", stated, words, horizontal=True)
        show.needed(not events)
        return
    chosen = ask.several(
        "Which values mean that the event happened?",
        replace(stated, value=events),
        levels,
        shown,
        help="Several values make a composite outcome: the time to the first of those events.",
    )
    show.needed(not chosen)
    ask.several(
        "Which values are competing events?",
        competing,
        [level for level in levels if level not in chosen],
        shown,
        help="A competing event rules the event out, as death from another cause does. Any value "
        "in neither list is taken as censored.",
    )
