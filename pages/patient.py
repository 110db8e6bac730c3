"""One patient's recommendation, or a whole list's."""

from functools import partial

import streamlit as st

from pages.components.patient import patient_input, patient_view
from pages.components.shared import ask, progress, show, views
from pages.components.shared.frame import PATIENT, frame
from rwl_core.advice.advice import advise
from rwl_core.report import statements
from rwl_core.report.consultation import Consultation

workspace = frame(PATIENT, "Patient")
workspace.opening = ""
whole, run = patient_input.choose_rule(workspace)
owner = run.key if run else f"{whole.provenance.digest}-{whole.matching_factor}-{whole.asked}"
at = views.choose_decision(whole, owner, "Which decision is this?")
patients = run.draft.patients if run and not isinstance(run.draft.patients, str) else None
rule, trial = whole.decisions[at], patients.trial.decisions[at] if patients else None
ready, key = run is None or run.measured, f"{owner}-{at}"
show.origin(statements.origin(rule), rule.provenance.simulated)

ways = ["Type in a patient", "Pick a trial patient", "A file of patients"]
if trial is None:
    del ways[1]
slot = ask.passing(f"{key}-way", ways[0])
way = ask.radio("Whose recommendation?", slot, {way: way for way in ways}, horizontal=True)
if way == ways[-1]:
    patient_view.standing(rule)
    if ready:
        patient_input.many_patients(whole, rule, key)
else:
    with st.container():
        patient = (
            patient_input.typed(rule, key)
            if patients is None or trial is None or way == ways[0]
            else patient_input.picked(rule, trial, patients.table.table, key)
        )
    if patient is None:
        st.info("Enter what you know of the patient. Nothing is recommended until then.")
        patient_view.standing(rule)
    else:
        advice = advise(rule, patient, guided=ready, typed=True)
        patient_view.consultation(Consultation(advice), trial, key)

if run is not None and not ready:
    progress.follow_or_offer(run.job, "Measure firmness", partial(run.resume, evaluating=False))
patient_view.about_the_rule(rule, whole)
