"""The Data page's questions about the outcome."""

from typing import Any

import streamlit as st

from pages.components.data.fields import Fields
from rwl_core import endpoints
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles


def outcome_form(
    fields: Fields, treatment: str, outcome: str, codes: dict[str, tuple[Label, ...]]
) -> dict[str, Any]:
    table, suggested = fields.source.file.table, fields.source.suggest(treatment, outcome)
    same = fields.preset if fields.preset is not None and fields.preset.outcome == outcome else None
    start = same or Roles(
        treatment, outcome, ("",), "", exposure=suggested.exposure, event=suggested.event
    )
    kinds = endpoints.OUTCOME_TYPES
    kind = fields.pick(
        "Outcome type",
        ["type", outcome],
        list(kinds),
        endpoints.choose(table, start).kind,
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
            values = {
                value: f"{event} = {value}"
                for value in fields.levels(event, codes.get(event, ()))[:10]
            }
            known = start.event_value if start.event == event else None
            about["event_value"] = fields.radio(
                "Which value means that the event happened?",
                ["value", *key, event],
                values,
                known,
                horizontal=True,
            )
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
    directions = kinds[kind].reader.directions(table[outcome], codes.get(outcome, ()))
    known = same.better if same is not None and same.outcome_type in (None, kind) else None
    about["better"] = fields.radio(
        "Which is better for the patient?", ["better", *key], directions, known
    )
    return about
