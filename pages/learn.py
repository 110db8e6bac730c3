"""Short, live lessons."""

import streamlit as st

from pages.components.learn import method_lessons, planted_lesson, trial_lessons
from pages.components.shared import ask, show
from pages.components.shared.frame import LEARN, SIMULATION, frame, link
from rwl_core.report.statements import PAPER

LESSONS = {
    "1. Residuals": ("Residuals make patients comparable", method_lessons.residuals),
    "2. The loss": ("A loss that can take negative weights", method_lessons.losses),
    "3. The algorithm": ("The d.c. algorithm, step by step", method_lessons.steps),
    "4. OWL and RWL": ("Add a constant to every outcome", method_lessons.shifting),
    "5. Subgroups": ("Why subgroups mislead", trial_lessons.subgroups),
    "6. Risk": ("One relative effect, many absolute benefits", trial_lessons.relative_and_absolute),
    "7. Later measurements": ("What a later measurement does", trial_lessons.later_measurement),
    "8. Several trials": ("Between trials, and within them", trial_lessons.several_trials),
    "9. Your own trial": ("Would your trial find a modifier?", planted_lesson.planted),
}

frame(LEARN, "How RWL works")
slot = ask.passing("lesson", next(iter(LESSONS)))
chosen = ask.radio("Lesson", slot, {name: name for name in LESSONS}, horizontal=True)
title, lesson = LESSONS[chosen]
st.header(title, anchor=False)
lesson()
for following in list(LESSONS)[list(LESSONS).index(chosen) + 1 :][:1]:
    if st.button(f"Next lesson: {LESSONS[following][0]}", icon=":material/arrow_forward:"):
        slot.change(following)
        st.rerun()
show.origin(
    f"Every picture is made live, by the code that analyses your trials. The paper is {PAPER}.",
    True,
)
link(SIMULATION, "Race the methods against a known truth")
