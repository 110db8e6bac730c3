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
st.markdown(
    ":violet-badge[Simulated data] :small[The paper's scenarios, in which the best rule is known.]"
)
show.note(f"The paper is {PAPER}.")

described = {
    scenario.name: f"{scenario.name}: {scenario.description}" for scenario in PAPER_SCENARIOS
}
left, right = st.columns(2, gap="large")
with left:
    scenarios = ask.several(
        "Scenarios", ask.saved("sim-scenarios", ["2"]), described, described.__getitem__
    )
    sizes = ask.saved("sim-sizes", ["100", "400"])
    usual = dict.fromkeys(["50", "100", "200", "400", "800", *sizes.value])
    typed = ask.several(
        "Patients in each trial (type any number)", sizes, usual, accept_new_options=True
    )
with right:
    slot = ask.saved("sim-methods", [DEFAULT_METHOD, "rwl-gaussian", "owl-gaussian"])
    methods = ask.several(
        "Methods", slot, methods_for("continuous"), lambda name: METHODS[name].label
    )
    with st.container(horizontal=True):
        p = ask.whole("Covariates", ask.saved("sim-p", 5))
        replications = ask.whole("Replications", ask.saved("sim-replications", 10))
with st.expander("Advanced"):
    seed = ask.whole("Seed", ask.saved("sim-seed", 0))
    as_paper = ask.check("Tune on outcomes, as the paper does", ask.saved("sim-paper"))

job = None
try:
    if not all(size.strip().isdecimal() for size in typed):
        raise InputError("Trial sizes must be whole numbers.")
    runs = plan(
        scenarios,
        sorted(map(int, typed)),
        p,
        methods,
        replications,
        seed,
        "outcomes" if as_paper else "residuals",
    )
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
        f"{len(runs):,} fits, in {expected}. An interrupted study resumes where it stopped.",
    )
side_jobs.follow(workspace, "simulation", study_view.draw)
if side := side_jobs.restored(workspace, "simulation"):
    study_view.draw(side.job)
elif job is not None:
    study_view.draw(job)
elif "simulation" not in workspace.sides:
    st.info("Choose a study and press Run. Results appear as they accumulate.")
