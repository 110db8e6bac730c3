"""Several methods on the same folds."""

from functools import partial

import streamlit as st

from pages.components.compare import comparison_view
from pages.components.shared import progress, show
from pages.components.shared.frame import (
    COMPARE,
    frame,
    name_source,
    need_one_decision,
    need_trial,
    restored,
)
from pages.components.shared.jobs import Job
from pages.components.shared.state import kept
from pages.components.shared.workspace import Side
from rwl_core.evidence.comparison import compare_methods
from rwl_core.methods.cost import seconds_to_compare
from rwl_core.methods.registry import comparable
from rwl_core.rules.settings import DEFAULT_METHOD

workspace = frame(COMPARE, "Compare methods")
if workspace.trial is None and (side := restored(workspace, "compare")):
    assert side.job.result is not None
    comparison_view.draw(side.job.result)
trial, source = need_trial(workspace), workspace.source
assert source is not None
name_source(source, trial)
need_one_decision(trial.roles, "Comparing methods")

labels = comparable(trial.outcome_type)
left, right = st.columns([3, 1], gap="large")
methods = left.multiselect(
    "Methods",
    list(labels),
    [DEFAULT_METHOD, "rwl-linear", "l1-pls"],
    labels.__getitem__,
    wrap=True,
    **kept("compare-methods"),
)
repeats = right.number_input(
    "Repeats for the paper's table",
    value=5,
    step=1,
    **kept("compare-repeats"),
    help="Rounds of 10-fold cross-validation. The paper used 100; 0 leaves the table out.",
)
shared = workspace.settings
subject = (
    source,
    trial.roles,
    tuple(methods),
    repeats,
    shared.seed,
    shared.worthwhile,
    shared.budget,
)
started_for, job = workspace.side_job("compare")
current = job is not None and started_for == subject and (job.active or job.status == "done")

with st.container(horizontal=True, vertical_alignment="center"):
    if st.button("Compare", type="primary", disabled=current or not methods):
        work = partial(compare_methods, trial, methods, shared, repeats)
        workspace.set_side("compare", Side(subject, Job("Comparing", work), *source.origin(trial)))
        st.rerun()
    if methods and not current:
        show.note(f"Expect {progress.duration(seconds_to_compare(trial, methods, repeats))}.")

if job is None:
    st.info("Choose methods and press Compare. Each is evaluated on the same held-out patients.")
elif job.active:
    progress.follow(job)
elif started_for != subject and not restored(workspace, "compare"):
    st.warning(
        "The data or the choices changed after the last comparison, so it is hidden. Compare again."
    )
elif job.result is None:
    progress.explain_stop(job)
else:
    comparison_view.draw(job.result)
