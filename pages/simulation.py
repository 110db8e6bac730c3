"""Methods measured against a known truth."""

from functools import partial

import streamlit as st

from pages.components.shared import ask, progress, show, side_jobs
from pages.components.shared.frame import SIMULATION, frame
from pages.components.simulation import study_view
from rwl_core.errors import InputError
from rwl_core.methods.cost import seconds_to_study
from rwl_core.methods.registry import METHODS, methods_for
from rwl_core.report.statements import PAPER
from rwl_core.rules.settings import DEFAULT_METHOD
from rwl_core.simulation.maps import mapped_study
from rwl_core.simulation.paper import PAPER_SCENARIOS
from rwl_core.simulation.study import plan

workspace = frame(SIMULATION, "Simulation")
show.origin(
    "Race the methods in the paper's scenarios, where the best rule is known. The paper is "
    f"{PAPER}.",
    True,
)
form, results = st.columns([1, 2], gap="medium")
with form:
    described = {each.name: f"{each.name}: {each.description}" for each in PAPER_SCENARIOS}
    slot = ask.saved("sim-scenarios", ["2"])
    scenarios = ask.several("Scenarios", slot, described, described.__getitem__)
    slot = ask.saved("sim-methods", [DEFAULT_METHOD, "rwl-gaussian", "owl-gaussian"])
    methods = ask.several(
        "Methods", slot, methods_for("continuous"), lambda name: METHODS[name].label
    )
    sizes = ask.saved("sim-sizes", ["100", "400"])
    typed = sizes.shown_as(", ".join(sizes.value), study_view.sizes_in)
    ask.text("Patients in each trial, such as 80, 400", typed)
    with st.container(horizontal=True):
        p = ask.whole("Covariates", ask.saved("sim-p", 5))
        about = "The number of trials that are simulated for each scenario and size."
        replications = ask.whole("Replications", ask.saved("sim-replications", 10), help=about)
    with st.expander("Advanced"):
        seed = ask.whole("Seed", ask.saved("sim-seed", 0))
        as_paper = ask.check("Tune on outcomes, as the paper does", ask.saved("sim-paper"))

    job = None
    try:
        counts = sorted(map(int, study_view.sizes_in(" ".join(sizes.value))))
        tune_on = "outcomes" if as_paper else "residuals"
        runs = plan(scenarios, counts, p, methods, replications, seed, tune_on)
    except InputError as error:
        show.alert("error", str(error))
    else:
        expected = progress.duration(seconds_to_study((run.method, run.n, run.p) for run in runs))
        job = side_jobs.button(
            workspace,
            "simulation",
            runs,
            ("Run the study", "Simulating"),
            partial(mapped_study, runs),
            (f"{len(runs):,} fits", True),
            f"Its {len(runs):,} fits take {expected}. If it is interrupted, it resumes where it "
            "stopped.",
        )
with results:
    side_jobs.follow(workspace, "simulation", study_view.draw)
    if side := side_jobs.restored(workspace, "simulation"):
        study_view.draw(side.job)
    elif job is not None:
        study_view.draw(job)
    elif "simulation" not in workspace.sides:
        st.info(
            "Press “Run the study”. A plot and a table of how near each method comes to the best "
            "rule then appear here, and fill in as the fits end."
        )
