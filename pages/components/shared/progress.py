"""A job while it runs, and after it has stopped short."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pages.components.shared import show
from pages.components.shared.jobs import Job, poll_seconds
from pages.components.shared.run import Run
from rwl_core.figures.fitting import objective_chart, tuning_chart
from rwl_core.methods.method import Tuning
from rwl_core.report.sections.learning import tuning_title


def duration(seconds: float) -> str:
    if seconds < 55:
        return f"about {max(5, 5 * round(seconds / 5))} seconds" if seconds > 4 else "a few seconds"
    return "about a minute" if seconds < 90 else f"about {round(seconds / 60)} minutes"


def follow(job: Job[Any], draw: Callable[[], None] | None = None, slower: float = 1) -> None:
    """Progress, time left and Cancel, with whatever `draw` makes of the partial results.

    Figures cost far more than the bar, so they may be redrawn this many times `slower`.
    """
    st.fragment(_bar, run_every=poll_seconds())(job)
    if draw is not None:
        with st.container(key=f"following-{job.title}"):
            st.fragment(draw, run_every=slower * poll_seconds())()


def _bar(job: Job[Any]) -> None:
    if not job.active:
        st.rerun()
    left = job.seconds_left
    text = job.progress.stage + ("" if left is None else f" · {duration(left)} left")
    bar, button = st.columns([5, 1], vertical_alignment="bottom")
    bar.progress(min(job.progress.fraction, 1.0), text)
    if button.button("Cancel", key=f"cancel-{id(job)}"):
        job.cancel()
        st.rerun()


def follow_fit(run: Run) -> None:
    def draw() -> None:
        tuning = run.job.partial(Tuning)
        if tuning is None:
            return
        st.header(f"{tuning_title(tuning)} so far", anchor=False)
        described = "Each setting's held-out value so far"
        show.chart(tuning_chart(tuning, compact=True), "live-tuning", described)
        if tuning.latest:
            st.header("The d.c. steps of the latest fit", anchor=False)
            described = "The objective falling step by step"
            show.chart(objective_chart(tuning.latest), "live-objective", described, 240)

    follow(run.job, draw)


def explain_stop(job: Job[Any]) -> None:
    if job.status == "failed":
        show.alert("error", f"{job.title} failed.", job.error)
    elif job.status == "cancelled":
        st.info(f"{job.title} was cancelled.")


def follow_or_offer(job: Job[Any], label: str, restart: Callable[[], None]) -> None:
    """For work that is not yet done: its progress, or else a button to go on with it."""
    if job.active:
        follow(job)
        return
    explain_stop(job)
    if st.button(label):
        restart()
        st.rerun()
