"""Several methods on the same folds."""

from dataclasses import replace
from functools import partial

import streamlit as st

from pages.components.compare import comparison_view
from pages.components.shared import ask, progress, side_jobs
from pages.components.shared.frame import COMPARE, frame, name_source, need_trial
from rwl_core.analysis.analysis import without
from rwl_core.columns.roles import FOR_CLINICIANS
from rwl_core.evidence.comparison import compare_methods
from rwl_core.methods.cost import seconds_to_compare
from rwl_core.methods.registry import REFIT, comparable
from rwl_core.rules.settings import DEFAULT_METHOD, Settings

workspace = frame(COMPARE, "Compare methods")
draft, analysis = workspace.draft, workspace.analysis
if draft.trial is None:
    side_jobs.follow(workspace, "compare")
    if side := side_jobs.restored(workspace, "compare"):
        comparison_view.draw(side.result)
trial = need_trial(workspace)
name_source(draft)

labels = comparable(trial.outcome_type)
left, right = st.columns([3, 1], gap="large")
with left:
    slot = ask.saved("compare-methods", [DEFAULT_METHOD, "rwl-linear", "l1-pls"])
    methods = ask.several("Methods", slot, labels, labels.__getitem__)
with right:
    repeats = ask.whole(
        "Repeats for the paper's table",
        ask.saved("compare-repeats", 5),
        help="The second table repeats 10-fold cross-validation this many times, as the paper did "
        "100 times. Enter 0 to leave that table out.",
    )
shared = Settings(seed=analysis.seed, worthwhile=analysis.worthwhile, budget=analysis.budget)
job, roles = None, without(analysis, FOR_CLINICIANS).roles
if methods:
    job = side_jobs.button(
        workspace,
        "compare",
        (draft.source, roles, analysis.hold_out, methods, repeats, shared, analysis.repeats),
        ("Compare", "Comparing"),
        partial(compare_methods, trial, methods, shared, repeats, repeats=analysis.repeats),
        draft.origin,
        f"This takes {progress.duration(seconds_to_compare(trial, methods, repeats))}.",
    )
side_jobs.follow(workspace, "compare")
if side := side_jobs.restored(workspace, "compare"):
    comparison_view.draw(side.result)
elif job is not None and job.result is not None:
    assert draft.source is not None
    for method in methods:
        own = replace(shared, method=method.removesuffix(REFIT), refit=method.endswith(REFIT))
        workspace.count(analysis.replace(**vars(own)), draft.source.file.digest)
    comparison_view.draw(job.result)
elif "compare" not in workspace.sides:
    st.info(
        "Choose methods and press Compare. Every method is evaluated on the same held-out patients."
    )
