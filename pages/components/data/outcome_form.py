"""The Data page's questions about the outcome."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from pages.components.data.fields import Fields
from pages.components.shared import show
from rwl_core import endpoints
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Outcome, Roles


def unfinished(about: dict[str, Any]) -> str:
    """What the user has still to say about an outcome."""
    requests = {
        "Choose the event column.": about.get("event", "") is None,
        "Say which value means that the event happened.": about.get("event_value", "") is None,
        "Put the outcome's levels in order.": about.get("levels") == (),
        "Say which outcome is better. It is never guessed, because a mistake would reverse every "
        "recommendation.": about["better"] is None,
    }
    return next((request for request, needed in requests.items() if needed), "")


def other_outcomes_form(
    fields: Fields, treatment: str, free: list[str], codes: dict[str, tuple[Label, ...]]
) -> tuple[Outcome, ...] | str:
    known = [other.outcome for other in fields.preset_role("other_outcomes", ())]
    others, request = [], ""
    for name in fields.several("Further outcomes to judge the rule on", ["others"], free, known):
        with st.container(border=True):
            st.markdown(f"**{show.escape(fields.name(name))}**")
            about = outcome_form(fields, treatment, name, codes)
        others.append(Outcome(outcome=name, **about))
        if missing := unfinished(about):
            request = f"For the further outcome '{name}': {missing}"
    return request or tuple(others)


def outcome_form(
    fields: Fields, treatment: str, outcome: str, codes: dict[str, tuple[Label, ...]]
) -> dict[str, Any]:
    table, suggested = fields.source.dataset.table, fields.source.suggest(treatment, outcome)
    preset = fields.preset
    known_roles = [preset, *map(preset.of, preset.other_outcomes)] if preset else []
    same = next((roles for roles in known_roles if roles.outcome == outcome), None)
    start = same or Roles(
        treatment=treatment,
        outcome=outcome,
        covariates=("",),
        better="",
        outcome_type=suggested.outcome_type,
        exposure=suggested.exposure,
        event=suggested.event,
        event_value=suggested.event_value,
        levels=tuple(suggested.levels) if suggested.levels else None,
    )
    kinds = endpoints.OUTCOME_TYPES
    kind = fields.pick(
        "Outcome type",
        ["type", outcome],
        list(kinds),
        endpoints.choose(fields.source.dataset, start).kind,
        format_func=lambda kind: kinds[kind].reader.label,
    )
    needs, key = kinds[kind].reader.extra_roles, [outcome, kind]
    others = [name for name in table.columns if name not in (treatment, outcome)]
    about: dict[str, Any] = {"outcome_type": kind}
    if "exposure" in needs:
        about["exposure"] = fields.pick(
            "Follow-up time column (optional)",
            ["exposure", *key],
            others,
            start.exposure,
            optional=True,
        )
    if "event" in needs:
        event = about["event"] = fields.pick(
            "Event column",
            ["event", *key],
            others,
            start.event,
            help="Whether each time ended in the event, or was censored.",
        )
        if event is not None:
            about |= _events(fields, [*key, event], event, start, codes.get(event, ()))
    if "levels" in needs:
        about["levels"] = _levels(fields, outcome, start, codes.get(outcome, ()))
    if "horizon" in needs:
        about["horizon"] = st.number_input(
            "Horizon for mean survival (optional)",
            value=start.horizon,
            format="%g",
            step=1.0,
            placeholder="While a tenth of each arm is still followed",
            **fields.key(["horizon", *key]),
            help="Rules are valued by the mean time without the event, up to this time.",
        )
    named = table[outcome].rename(fields.name(outcome))
    directions = kinds[kind].reader.directions(named, codes.get(outcome, ()))
    known = same.better if same is not None and same.outcome_type in (None, kind) else None
    about["better"] = fields.radio(
        "Which is better for the patient?", ["better", *key], directions, known
    )
    return about


def _events(
    fields: Fields, key: list[str], event: str, start: Roles, codes: Sequence[Label]
) -> dict[str, Any]:
    values, same = fields.levels(event, codes)[:20], start.event == event
    stated = start.event_value if same else None
    known = stated if isinstance(stated, tuple) else (stated,)
    if len(values) <= 2:
        shown = show.options(fields.labels, event)
        words = {value: f"{fields.name(event)} = {shown(value)}" for value in values}
        question = "Which value means that the event happened?"
        return {
            "event_value": fields.radio(question, ["value", *key], words, known[0], horizontal=True)
        }
    events = fields.several(
        "Which values mean that the event happened?",
        ["values", *key],
        values,
        known,
        of=event,
        help="Several make a composite: the time to the first of them.",
    )
    competing = fields.several(
        "Which rule it out (competing events)?",
        ["competing", *key],
        [value for value in values if value not in events],
        (start.competing or ()) if same else (),
        of=event,
        help="Such as death from another cause. Any value in neither list is censored.",
    )
    return {
        "event_value": events[0] if len(events) == 1 else events or None,
        "competing": competing or None,
    }


def _levels(
    fields: Fields, outcome: str, start: Roles, codes: Sequence[Label]
) -> tuple[Label, ...]:
    found = fields.levels(outcome, codes)[:30]
    numbers = all(isinstance(level, int | float) for level in found)
    words: dict[Any, str] = dict(fields.source.dataset.value_labels.get(outcome, {}))
    return fields.several(
        "Its levels, from low to high",
        ["levels", outcome],
        found,
        start.levels or (found if numbers else ()),
        format_func=lambda level: f"{level}: {words[level]}" if level in words else str(level),
        help="Choose them one after another, the lowest first.",
    )
