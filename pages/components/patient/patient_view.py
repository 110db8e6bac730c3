"""What the Patient page says about one patient."""

import numpy as np
import streamlit as st

from pages.components.shared import sections, show, views
from rwl_core.advice.audited import audit_summary
from rwl_core.advice.explanation import benefit_contributions, contributions, what_if
from rwl_core.figures import patient as pictures
from rwl_core.figures.boundary import leading_covariates
from rwl_core.report import statements
from rwl_core.report.blocks import Tone
from rwl_core.report.calculator import calculator
from rwl_core.report.consultation import Consultation
from rwl_core.report.documents import printout
from rwl_core.report.sections import evidence
from rwl_core.report.sections.rule import regions
from rwl_core.rules.inputs import ranked
from rwl_core.rules.provenance import SIMULATED
from rwl_core.rules.rule import Rule
from rwl_core.trial.trial import Trial


def standing(rule: Rule) -> None:
    sections.draw(evidence.doubts(rule), "doubts")
    sections.draw([evidence.answer(rule, details=False)], "verdict")
    _scope(rule)


def _scope(rule: Rule) -> None:
    sections.draw([evidence.elsewhere(rule)], "elsewhere")
    if rule.provenance.simulated:
        st.markdown(f"**{SIMULATED}**")
    show.note(statements.trial_population(rule))


def consultation(patient: Consultation, trial: Trial | None, key: object) -> None:
    rule, warnings = patient.rule, patient.advice.warnings[0]
    if not patient.answered:
        show.alert("error", "Nothing can be recommended.", " ".join(warnings))
        return
    sections.draw(evidence.doubts(rule), "doubts")
    tone: Tone = "success" if patient.confident else "warning"
    show.alert("error" if rule.record.worse_than is not None else tone, *patient.headlines)
    show.warn([*warnings, *filter(None, [patient.disagreement])])
    _scope(rule)
    if not patient.measured:
        st.markdown("**How firm:** not measured yet. Until it is, treat this as provisional.")
    elif patient.firmness:
        st.markdown(f"**How firm:** {show.escape(patient.firmness)}")
    _expectations(patient)
    if patient.measured:
        show.download(
            "Download a page to print", "patient.html", lambda: printout(patient), "text/html"
        )
    if not rule.used:
        _what_drives_it(patient)
        return

    if len(rule.arms) > 2:
        first, second = (rule.arm_names[arm] for arm in patient.pair)
        show.note(f"The score below is that between this patient's two best: {first} and {second}.")
    found = contributions(rule, patient.raw, patient.pair)
    leading = [rule.used[k] for k in np.argsort(-np.abs(found.steps), kind="stable")]
    left, right = st.columns(2, gap="large")
    with left:
        st.header("Why", anchor=False)
        show.chart(
            pictures.waterfall(rule, patient.raw, patient.pair, found),
            "waterfall",
            "Each covariate's part in the score",
        )
        show.note(
            "The steps add up to the score, which is not a probability. They explain the rule, "
            "not what causes the outcome."
        )
    with right:
        st.header("What if", anchor=False)
        index = views.choose_covariate(
            "If this were different", rule, ranked(rule), f"{key}-what-if", leading[0]
        )
        along = what_if(rule, patient.raw, index, patient.pair)
        show.say(patient.describe(index, along))
        show.chart(
            pictures.what_if_chart(rule, patient.raw, index, patient.pair, along),
            "what-if",
            "The score along one covariate",
        )
    st.header("Where this patient falls", anchor=False)
    # The axes stay where they are from one patient to the next.
    view = views.choose_view(
        rule, leading_covariates(rule, rule.background), patient.raw, f"{key}-patient-view"
    )
    sections.draw([regions(rule, view, trial, patient.raw, patient.pair)], "patient")


def _what_drives_it(patient: Consultation) -> None:
    rule, (ahead, behind) = patient.rule, patient.compared
    if patient.comparable and not rule.encoding.unknown(patient.raw)[list(rule.asked)].all():
        st.header("Why this benefit", anchor=False)
        found = benefit_contributions(rule, patient.raw, ahead, behind)
        what = f"Benefit ({rule.endpoint.words.unit or rule.endpoint.words.value})"
        figure = pictures.waterfall(rule, patient.raw, (behind, ahead), found, what)
        show.chart(figure, "waterfall", "Each covariate's part in the expected benefit")


def _expectations(patient: Consultation) -> None:
    rule = patient.rule
    st.header("What to expect on each arm", anchor=False)
    if not patient.comparable:
        show.say(patient.expectation_source)
        return
    st.markdown(f"**{show.escape(patient.benefit)}**")
    whom, counts = patient.out_of_100
    if counts:
        show.say(f"Out of 100 patients like this one, the filled marks are those {whom}.")
        columns = st.columns(min(len(rule.arms), 4), vertical_alignment="bottom")
        for arm, bounds in enumerate(counts):
            with columns[arm % len(columns)]:
                lead = show.escape(f"On {rule.arm_names[arm]}: {bounds.estimate:.0f} of 100")
                st.markdown(f"**{lead}** (95% interval {bounds.low:.0f} to {bounds.high:.0f})")
                show.chart(
                    pictures.icon_array(round(bounds.estimate), arm),
                    f"icons-{arm}",
                    f"{bounds.estimate:.0f} of 100 marks filled",
                )
    if rule.endpoint.words.counted:
        show.csv_button(patient.expected_table, "expected")
    else:
        left, right = st.columns(2, gap="large", vertical_alignment="center")
        with left:
            show.chart(
                pictures.expected_chart(rule, patient.advice.expected[0]),
                "expected",
                "The expected outcome on each arm",
            )
        with right:
            show.table(patient.expected_table, "expected")
    show.note(patient.expectation_source)


def about_the_rule(rule: Rule, whole: Rule) -> None:
    """`whole` is the rule itself, or the regime that it is a decision of."""
    with st.expander("About this rule and its evidence"):
        show.say(" ".join([f"Method: {statements.method_label(rule)}.", *rule.remarks]))
        show.say(" ".join(audit_summary(rule)))
        if rule.evidence is not None:
            show.table(statements.values_table(rule.evidence), "evidence")
            if rule.evidence.others:
                show.table(statements.other_outcomes_table(rule.evidence), "other-outcomes")
            show.say(
                f"From held-out patients, with 95% intervals. {rule.evidence.text.details} "
                f"{rule.endpoint.words.caveat}"
            )
        if (agreement := rule.provenance.shared_agreement) is not None:
            show.say(
                f"This is a form for sharing. It agrees with the exact rule for {agreement:.1%} "
                "of the trial's patients."
            )
        show.warn(rule.provenance.warnings)
    show.download(
        "Download it as a calculator",
        "calculator.html",
        lambda: calculator(whole),
        "text/html",
        "tertiary",
    )
    show.note(statements.INTENDED_USE)
