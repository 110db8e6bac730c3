"""The Data page's questions about the trial's design."""

from typing import Any

import streamlit as st

from pages.components.data.fields import Fields


def design_form(fields: Fields, free: list[str]) -> dict[str, Any]:
    left, right = st.columns(2, gap="large")
    with left:
        cluster = fields.pick(
            "Cluster",
            ["cluster"],
            free,
            fields.preset_role("cluster"),
            optional=True,
            help="Groups that were randomized whole, such as clinics. In a crossover trial, or one "
            "of both eyes, it is the patient.",
        )
        weights = fields.pick(
            "Weights",
            ["weights"],
            [name for name in free if name != cluster],
            fields.preset_role("weights"),
            optional=True,
            help="How many of the population of interest each patient stands for.",
        )
    free = [name for name in free if name != weights]
    with right:
        strata = fields.several(
            "Strata",
            ["strata"],
            free,
            fields.preset_role("strata", ()),
            help="Columns, such as the site, within which patients were allocated. The ratio may "
            "differ between them.",
        )
        adjust = fields.several(
            "Adjust for, but keep out of the rule",
            ["adjust"],
            [name for name in free if name != cluster],
            fields.preset_role("adjust", ()),
            help="Baseline columns, such as a costly test, that sharpen the evidence. No patient "
            "is ever asked for them.",
        )
    about = {"cluster": cluster, "weights": weights, "strata": strata, "adjust": adjust}
    if vouched := fields.preset_role("vouched", ()):
        label = "Columns that a check doubted, and that you vouched for"
        about["vouched"] = fields.several(label, ["vouched"], vouched, vouched)
    return about
