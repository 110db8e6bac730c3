"""Several methods on the same folds."""

import streamlit as st

from pages.components.compare import comparison_view
from pages.components.shared import progress, show
from pages.components.shared.frame import COMPARE, frame, name_source, need_one_decision, need_trial
from pages.components.shared.jobs import Job
from pages.components.shared.state import kept
from rwl_core.evidence.comparison import compare_methods
from rwl_core.methods.cost import seconds_to_compare
from rwl_core.methods.registry import comparable
from rwl_core.rules.settings import DEFAULT_METHOD

workspace = frame(COMPARE, "Compare methods")
trial = need_trial(workspace)
if workspace.source is not None:
    name_source(workspace.source, trial)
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
    workspace.source,
    trial.roles,
    tuple(methods),
    repeats,
    shared.seed,
    shared.worthwhile,
    shared.budget,
)
started_for, job = workspace.side_jobs.get("compare", (None, None))
current = job is not None and started_for == subject and (job.active or job.status == "done")

with st.container(horizontal=True, vertical_alignment="center"):
    if st.button("Compare", type="primary", disabled=current or not methods):
        workspace.start_side_job(
            "compare",
            subject,
            Job(
                "Comparing",
                lambda monitor: compare_methods(trial, methods, shared, repeats, monitor),
            ),
        )
        st.rerun()
    if methods and not current:
        show.note(f"Expect {progress.duration(seconds_to_compare(trial, methods, repeats))}.")

if job is None:
    st.info("Choose methods and press Compare. Each is evaluated on the same held-out patients.")
elif job.active:
    progress.follow(job)
elif started_for != subject:
    st.warning(
        "The data or the choices changed after the last comparison, so it is hidden. Compare again."
    )
elif job.result is None:
    progress.explain_stop(job)
else:
    comparison_view.draw(job.result, trial)
