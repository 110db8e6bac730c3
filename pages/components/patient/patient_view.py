"""One patient on the Patient page: the calculator's own consultation, and then some charts."""

import json
import secrets
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pages.components.shared import ask, hosts, sections, show, state, views
from rwl_core import wording
from rwl_core.advice.advice import NO_ARM, advise
from rwl_core.advice.entries import NOT_KNOWN_YET, with_plain_numbers
from rwl_core.advice.explanation import closest_pair, what_if
from rwl_core.figures.boundary import leading_covariates
from rwl_core.figures.patient import what_if_chart
from rwl_core.report import calculator
from rwl_core.report.consultation import before_refits, describe
from rwl_core.report.sections.rule import regions
from rwl_core.rules.inputs import asked_names, ranked, titles
from rwl_core.rules.rule import Rule
from rwl_core.rules.sharing import without_patients
from rwl_core.trial.trial import Trial

# The form is redrawn only for another description, and then keeps what has been typed.
_MOUNT = """
export default function ({ data, parentElement, setStateValue }) {
  const root = parentElement.querySelector("section");
  if (root.version === data.version) return;
  root.version = data.version;
  const onChange = (saved, decision) => {
    root.saved = saved;
    clearTimeout(root.timer);
    const send = () => setStateValue("patient", { saved, decision });
    root.timer = setTimeout(send, saved.entries.length ? 250 : 0);
  };
  const focused = root.contains(document.activeElement) && document.activeElement.id;
  const options = { saved: root.saved ?? data.saved, onChange, titleTag: "h2" };
  mount(root, JSON.parse(data.description), options);
  document.getElementById(focused)?.focus();
}
"""


def _described(whole: Rule, measured: bool, own: bool) -> dict[str, str]:
    """Return the rule's description. A team's visitors get no patient's row of another's trial."""
    scratch = state.workspace().scratch
    if scratch.get("described", (None,))[:2] != (whole, measured):
        rule = whole if own or not hosts.serves_a_team() else without_patients(whole)
        description = json.dumps(describe(rule, measured))
        data = {"version": secrets.token_hex(4), "description": description}
        scratch["described"] = whole, measured, data
    return dict(scratch["described"][2])


def consultation(
    whole: Rule, key: str, start: dict[str, Any], measured: bool, own: bool
) -> tuple[int | None, dict[str, str]]:
    """Return the position among `whole.decisions` of the one on show, if any, and the entries."""
    slot = ask.passing(f"{key}-consultation", start)
    draw = st.components.v2.component(
        "consultation",
        html="<section></section>",
        css=calculator.style(),
        js=calculator.script() + _MOUNT,
        isolate_styles=False,
    )
    key = f"consultation-{key}"
    if patient := st.session_state.get(key, {}).get("patient"):
        slot.change(patient)
    patient = patient or slot.value
    data = _described(whole, measured, own) | {"saved": patient["saved"]}
    draw(key=key, data=data, on_patient_change=lambda: None)
    return patient["decision"], dict(patient["saved"].get("entries", ()))


def charts(rule: Rule, entries: dict[str, str], trial: Trial | None, key: str) -> None:
    """What would change the recommendation, and where the patient lies among the rule's regions."""
    covariates = rule.encoding.covariates
    typed = {name: entries.get(name, "").strip() or NOT_KNOWN_YET for name in asked_names(rule)}
    advice = advise(before_refits(rule), with_plain_numbers([rule], pd.DataFrame([typed])))
    # The charts name every arm, so they are not for a patient who must not have one.
    if not rule.used or advice.arm[0] == NO_ARM or not advice.open_arms.all():
        return
    raw, pair = advice.raw[0], closest_pair(advice.scores[0])
    st.header("What if one value were different?", anchor=False)
    if len(rule.arms) > 2:
        first, second = (rule.arm_names[arm] for arm in pair)
        show.note(f"The score below compares this patient's two best arms, {first} and {second}.")
    index = views.choose_covariate("The covariate to vary", rule, ranked(rule), f"{key}-what-if")
    along = what_if(rule, raw, index, pair)
    show.say(along.in_words(covariates[index], rule.arm_names))
    chart = what_if_chart(rule, raw, index, pair, along)
    show.chart(chart, "what-if", "The score along one covariate")
    st.header("Where this patient falls", anchor=False)
    # The axes stay where they are from one patient to the next.
    leading = [k for k in leading_covariates(rule, rule.background) if k in rule.used]
    view = views.choose_view(rule, leading, raw, f"{key}-patient-view")
    axes = (k for k in (view.across, view.up) if k is not None)
    if missing := wording.listing(titles(rule, (k for k in axes if not np.isfinite(raw[k])))):
        show.say(f"This patient is not drawn, since there is no value for {missing}.")
    sections.draw([regions(rule, view, trial, raw, pair)], "patient")
