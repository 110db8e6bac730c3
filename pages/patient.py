"""One patient's recommendation, or a whole list's."""

from functools import partial

import streamlit as st

from pages.components.patient import patient_input, patient_view
from pages.components.shared import ask, progress, sections, show, views
from pages.components.shared.frame import PATIENT, frame
from rwl_core import wording
from rwl_core.report import statements
from rwl_core.report.calculator import calculator
from rwl_core.report.consultation import title
from rwl_core.report.sections import evidence

TYPED, PICKED, FILE = "Type in a patient", "Pick a trial patient", "A file of patients"

workspace = frame(PATIENT, "Patient")
workspace.opening = ""
whole, run = patient_input.choose_rule(workspace)
owner = run.key if run else f"{whole.provenance.digest}-{whole.matching_factor}-{whole.asked}"
patients = run.draft.patients if run and not isinstance(run.draft.patients, str) else None
ready = run is None or run.measured

ways = {way: way for way in (TYPED, PICKED, FILE) if patients or way != PICKED}
slot = ask.passing(f"{owner}-way", TYPED)
way = ask.radio("Whose recommendation?", slot, ways, horizontal=True, label_visibility="collapsed")
with st.container():
    at = views.choose_decision(whole, owner, "Which decision is this?") if way == FILE else 0
    rule, key = whole.decisions[at], owner
    entries: dict[str, str] = {}
    if way == PICKED and patients:
        row, entries = patient_input.picked(whole, patients, owner)
        key = f"{owner}-{row}"
if way == FILE:
    st.subheader(show.escape(title(whole)), anchor=False)
    show.note(wording.paragraph(whole.roles.description, *rule.never.sentences(rule.arm_names)))
    show.origin(statements.origin(rule), rule.provenance.simulated)
    standing = [evidence.answer(rule, details=False), evidence.elsewhere(rule)]
    sections.draw([*evidence.doubts(rule), *standing], "standing")
    show.note(statements.trial_population(rule))
    if ready:
        patient_input.many_patients(whole, rule, f"{owner}-{at}")
    show.note(statements.INTENDED_USE)
else:
    start = {"saved": {"entries": list(entries.items())}, "decision": 0}
    shown, entries = patient_view.consultation(whole, key, start, ready, own=run is not None)
    if shown is not None:
        trial = patients.trial.decisions[shown] if patients else None
        patient_view.charts(whole.decisions[shown], entries, trial, f"{owner}-{shown}")

if run is not None and not ready:
    progress.follow_or_offer(
        run.job, "Measure how firm the recommendations are", partial(run.resume, evaluating=False)
    )
if warnings := whole.provenance.warnings:
    with st.expander("Warnings about the trial's data"):
        show.warn(warnings)
show.download(
    "Download the rule as a calculator",
    "calculator.html",
    partial(calculator, whole),
    "text/html",
    "tertiary",
)
show.note("The calculator is this form and the rule in one page, which works offline.")
