"""Methods measured against a known truth."""

from functools import partial

import streamlit as st

from pages.components.shared import progress, show
from pages.components.shared.frame import SIMULATION, frame, restored
from pages.components.shared.jobs import Job
from pages.components.shared.state import kept
from pages.components.shared.workspace import Side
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
scenarios = left.multiselect(
    "Scenarios",
    list(described),
    ["2"],
    described.__getitem__,
    wrap=True,
    **kept("sim-scenarios"),
)
methods = right.multiselect(
    "Methods",
    methods_for("continuous"),
    [DEFAULT_METHOD, "rwl-gaussian", "owl-gaussian"],
    lambda name: METHODS[name].label,
    wrap=True,
    **kept("sim-methods"),
)
typed = left.multiselect(
    "Patients in each trial (type any number)",
    ["50", "100", "200", "400", "800"],
    ["100", "400"],
    accept_new_options=True,
    wrap=True,
    **kept("sim-sizes"),
)
with right.container(horizontal=True):
    p = st.number_input(
        "Covariates",
        value=5,
        step=1,
        **kept("sim-p"),
    )
    replications = st.number_input(
        "Replications",
        value=10,
        step=1,
        **kept("sim-replications"),
    )
with st.expander("Advanced"):
    seed = st.number_input(
        "Seed",
        value=0,
        step=1,
        **kept("sim-seed"),
    )
    as_paper = st.checkbox(
        "Tune on outcomes, as the paper does",
        **kept("sim-paper"),
    )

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
    st.stop()

started_for, job = workspace.side_job("simulation")
current = job is not None and started_for == runs and (job.active or job.status == "done")
with st.container(horizontal=True, vertical_alignment="center"):
    if st.button("Run the study", type="primary", disabled=current):
        job = Job("Simulating", partial(mapped_study, runs))
        workspace.set_side("simulation", Side(runs, job, f"{len(runs):,} fits", simulated=True))
        st.rerun()
    if not current:
        expected = progress.duration(seconds_to_study((run.method, run.n, run.p) for run in runs))
        show.note(
            f"{len(runs):,} fits, in {expected}. An interrupted study resumes where it stopped."
        )

if job is None:
    st.info("Choose a study and press Run. Results appear as they accumulate.")
elif started_for != runs and not restored(workspace, "simulation"):
    st.warning(
        "The choices changed after the last study was started, so it is hidden. Run this one to "
        "see it."
    )
elif job.active:
    progress.follow(job, partial(study_view.draw, job))
else:
    progress.explain_stop(job)
    study_view.draw(job)
