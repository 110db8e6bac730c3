"""Lessons on how a trial can mislead."""

import streamlit as st

from pages.components.shared import show, state
from rwl_core import wording
from rwl_core.figures.evidence import Row, interval_rows
from rwl_core.figures.risk import risk_chart
from rwl_core.figures.studies import between_and_within
from rwl_core.simulation import pitfalls

_BENEFIT = "Benefit of the treatment, in points. The dotted line is the truth."


def subgroups() -> None:
    st.write(
        "This treatment helps everyone by the same 2 points. Yet cut the trial by month of birth, "
        "and it seems to work in some months and not in others. Run it again, and they change."
    )
    scratch = state.workspace().scratch
    seed = scratch["lesson-seed"] = scratch.get("lesson-seed", 0) + st.button("Run another trial")
    gains, varies_p = pitfalls.by_birth_month(seed)
    clear = [month for month, gain in gains.items() if gain.low > 0]
    worst = min(gains, key=lambda month: gains[month].estimate)
    show.alert(
        "info",
        f"It is “significant” for {wording.listing(clear, 12) or 'no month'}, and looks worst for "
        f"{worst}.",
        f"One test of whether the benefit varies at all gives {wording.p_value(varies_p)}.",
    )
    rows: list[Row] = [(month, gain, 1 if month in clear else 0) for month, gain in gains.items()]
    figure = interval_rows(rows, _BENEFIT, pitfalls.BENEFIT).update_layout(height=460)
    show.chart(figure, "lesson-months", "The benefit in each month of birth")


def relative_and_absolute() -> None:
    st.write(
        "The treatment multiplies every patient's risk by the same ratio. The same share of a "
        "large risk is more than that of a small one, so it may be worth its burden only for some."
    )
    effects = pitfalls.one_relative_effect(st.slider("Risk ratio for everyone", 0.3, 1.0, 0.6, 0.1))
    low, *_, high = effects.by_risk["treatment"]
    show.alert(
        "info",
        f"Of 100 patients treated, {high.estimate:.0f} are spared an event in the quarter at "
        f"highest risk, and {low.estimate:.0f} in the quarter at lowest.",
    )
    show.chart(risk_chart(effects, "treatment"), "lesson-risk", "The benefit by quarter of risk")


def later_measurement() -> None:
    st.write(
        "The treatment works partly by raising a marker that is measured a month later. Take that "
        "as a covariate, and treated patients are compared with controls whose marker was as high. "
        "What the treatment did through the marker is lost."
    )
    share = st.slider("Share of the benefit that works through the marker", 0.0, 1.0, 0.75, 0.25)
    gains, warnings = pitfalls.later_measurement(share)
    rows: list[Row] = [(name, gain, k) for k, (name, gain) in enumerate(gains.items())]
    figure = interval_rows(rows, _BENEFIT, pitfalls.BENEFIT).update_xaxes(rangemode="tozero")
    show.chart(figure, "lesson-later", "The benefit with and without the later marker")
    if warnings:
        show.alert("info", "Here the dashboard would warn:", " ".join(warnings))
    else:
        show.alert("info", "Here no check notices. Only you know when the marker was measured.")


def several_trials() -> None:
    st.write(
        "Here are eight trials of one treatment. Those that enrolled older patients also happened "
        "to give larger doses, and so had larger effects. Within any one trial, the treatment "
        "helps the young and the old exactly alike."
    )
    label = "Extra benefit in a trial whose patients are ten years older, in points"
    ages, as_strata, pooled = pitfalls.older_trials(st.slider(label, 0.0, 3.0, 2.0, 0.5))
    mixed, within = (
        wording.p_value(each.modifiers["treatment"].p[0]) for each in (as_strata, pooled)
    )
    show.alert(
        "info",
        "With all the patients mixed together, the test that age changes the benefit gives "
        f"{mixed}.",
        f"With patients compared only within their own trial, it gives {within}. Only the second "
        "test asks whether a patient's own age matters.",
    )
    curves = {
        "All patients mixed together": as_strata.curves["treatment"]["age"],
        "Patients compared within trials": pooled.curves["treatment"]["age"],
    }
    figure = between_and_within(ages, list(pooled.by_study["treatment"].values()), curves)
    show.chart(figure, "lesson-trials", "Each trial's benefit against its mean age")
    show.say(
        f"The true average benefit is {pitfalls.BENEFIT:g} points. Mixed together, the patients "
        f"give {as_strata.average['treatment']}. As pooled trials they give "
        f"{pooled.average['treatment']}, which allows for how much the trials differ."
    )
