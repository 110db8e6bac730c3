"""Lessons on how a trial can mislead."""

import streamlit as st

from pages.components.shared import show, state
from rwl_core import wording
from rwl_core.figures import style
from rwl_core.figures.evidence import Row, interval_rows
from rwl_core.figures.studies import between_and_within
from rwl_core.figures.teaching import mark_truth
from rwl_core.simulation import pitfalls

_BENEFIT = "Benefit of the treatment, in points. The dotted line is the truth."


def subgroups() -> None:
    st.write(
        "The true benefit of this treatment is 2 points for every patient. Yet when the trial is "
        "cut by month of birth, the treatment seems to work in some months and not in others. Run "
        "another trial, and the months change."
    )
    scratch = state.workspace().scratch
    seed = scratch["lesson-seed"] = scratch.get("lesson-seed", 0) + st.button("Run another trial")
    gains, varies_p = pitfalls.by_birth_month(seed)
    clear = [month for month, gain in gains.items() if gain.low > 0]
    worst = min(gains, key=lambda month: gains[month].estimate)
    show.alert(
        "info",
        f"The benefit is “significant” for {wording.listing(clear, 12) or 'no month'}, and "
        f"looks smallest for {worst}.",
        "The sound approach is a single test of whether the benefit differs between the months. "
        f"Here it gives {wording.p_value(varies_p)}.",
    )
    rows: list[Row] = [(month, gain, 1 if month in clear else 0) for month, gain in gains.items()]
    figure = interval_rows(rows, _BENEFIT, pitfalls.BENEFIT).add_vline(0, line_color=style.NEUTRAL)
    show.chart(figure, "lesson-months", "The benefit in each month of birth", 460)
    show.note(
        "Bars are 95% intervals. A month is “significant”, and drawn in orange, if its bar lies "
        "wholly to the right of the solid line at 0."
    )


def relative_and_absolute() -> None:
    st.write(
        "This treatment multiplies every patient's risk of an event by the same *risk ratio*. A "
        "patient at high risk therefore gains more than a patient at low risk. If the treatment is "
        "a burden, it may be worth giving only to those at high risk."
    )
    ratio = st.slider("True risk ratio for everyone (1 means no effect)", 0.3, 1.0, 0.6, 0.1)
    effects, truth = pitfalls.one_relative_effect(ratio)
    low, *_, high = (f"{spared:.1f}" for spared in truth)
    show.alert(
        "info",
        f"Of 100 patients treated, {high} are truly spared an event in the quarter at highest "
        f"risk, and {low} in the quarter at lowest risk."
        if truth[-1]
        else "With a risk ratio of 1, the treatment truly spares nobody an event.",
    )
    quarters = ("Lowest risk", "Second quarter", "Third quarter", "Highest risk")
    gains = zip(quarters, effects.by_risk["treatment"], strict=True)
    figure = interval_rows(
        [(name, gain, 1) for name, gain in gains], "Patients spared an event, per 100 treated", 0
    )
    show.chart(mark_truth(figure, truth), "lesson-risk", "The benefit by quarter of risk")
    show.note(
        "Diamonds and bars are one simulated trial's estimates, with 95% intervals. Each cross "
        "marks the true value, from which an estimate differs by chance."
    )


def later_measurement() -> None:
    st.write(
        "The true benefit of this treatment is 2 points. Part of it comes from raising a marker "
        "that is measured a month after randomization. If that marker is taken as a covariate, "
        "treated patients are compared with controls whose marker was just as high. The analysis "
        "then misses the part of the benefit that works through the marker."
    )
    share = st.slider("Share of the benefit that works through the marker", 0.0, 1.0, 0.75, 0.25)
    gains, warnings = pitfalls.later_measurement(share)
    rows: list[Row] = [(name, gain, k) for k, (name, gain) in enumerate(gains.items())]
    figure = interval_rows(rows, _BENEFIT, pitfalls.BENEFIT).update_xaxes(rangemode="tozero")
    show.chart(figure, "lesson-later", "The benefit with and without the later marker")
    if warnings:
        show.alert("info", "Here the dashboard would warn:", " ".join(warnings))
    else:
        show.alert("info", "No check notices the marker. Only you know when it was measured.")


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
