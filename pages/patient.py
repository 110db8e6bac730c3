"""One patient's recommendation, or a whole list's."""

import streamlit as st

from pages.components.patient import patient_input, patient_view
from pages.components.shared import progress, show, views
from pages.components.shared.frame import PATIENT, frame
from pages.components.shared.state import kept
from rwl_core.advice.advice import advise
from rwl_core.report import statements
from rwl_core.report.consultation import Consultation

workspace = frame(PATIENT, "Patient")
workspace.opening = ""
whole, run = patient_input.choose_rule(workspace)
at = views.choose_decision(whole, id(run or whole), "Which decision is this?")
rule, trial = whole.decisions[at], None if run is None else run.trial.decisions[at]
ready = run is None or run.resampling.status == "done"
key = f"{id(run or whole)}-{at}"

show.origin(statements.origin(rule), rule.provenance.simulated)

ways = ["Type in a patient", "Pick a trial patient", "A file of patients"]
if trial is None:
    del ways[1]
way = st.radio(
    "Whose recommendation?",
    ways,
    horizontal=True,
    **kept(f"{key}-way"),
)

if way == ways[-1]:
    patient_view.standing(rule)
    if ready:
        patient_input.many_patients(whole, rule, key)
else:
    with st.container():
        patient = (
            patient_input.typed(rule, key)
            if run is None or way == ways[0]
            else patient_input.picked(rule, run, at, key)
        )
    if patient is None:
        st.info("Enter what you know of the patient. Nothing is recommended until then.")
        patient_view.standing(rule)
    else:
        patient_view.consultation(Consultation(advise(rule, patient, guided=ready)), trial, key)

if run is not None and run.weighing.active:
    progress.follow(run.weighing)
elif run is not None and not ready:
    progress.follow_or_offer(run.resampling, "Measure firmness", run.resample)
patient_view.about_the_rule(rule, whole)
