"""The Results page's tabs. Only the one in view is drawn."""

import streamlit as st

from pages.components.fit import fit_review
from pages.components.results import save_view, worth_view
from pages.components.shared import sections, show, views
from pages.components.shared.frame import CONFIRM, PATIENT, TAB, link
from pages.components.shared.run import Run
from rwl_core.analysis.results import Results
from rwl_core.report.next_step import next_step
from rwl_core.report.sections import PARTS, findings
from rwl_core.report.sections import sections as sections_of

_SAVING = "Save and share"
_CONTROLS: sections.Controls = {
    "threshold": worth_view.threshold,
    "regions": views.regions,
    "replay": fit_review.replay,
}


def draw(run: Run, results: Results) -> None:
    listed = list(sections_of(results))
    parts = [part for part in PARTS if any(section.part == part for section in listed)]
    titles = [*(PARTS[part] for part in parts), _SAVING]
    *places, saving = st.tabs(titles, key=TAB, on_change="rerun", bind="query-params")
    for part, place in zip(parts, places, strict=True):
        if not place.open:
            continue
        with place:
            for section in listed:
                # The page asks about grave doubts itself, with the buttons that settle them.
                if section.part == part and (section.name != "doubts" or results.fit is None):
                    _section(results, section.name, run.key)
            if part == "summary":
                _summary(results, run)
    if saving.open:
        with saving:
            save_view.save_and_share(run, results)


@st.fragment
def _section(results: Results, name: str, key: str) -> None:
    """A choice within one section redraws only that section."""
    (shown,) = (each for each in sections_of(results) if each.name == name)
    if shown.title:
        st.header(show.escape(shown.title), anchor=name)
    sections.draw(shown.blocks, f"{name}-{key}", _CONTROLS)


def _summary(results: Results, run: Run) -> None:
    record = results.rule.record
    if run.job.active and results.evidence is None:
        st.info(f"The {record.nouns.rule} is being tested. The answers will appear here.")
        return
    with st.container(key="summary", gap="xsmall"):
        for at, finding in enumerate(findings(results)):
            if finding.part == "summary":  # it has been drawn whole
                continue
            with st.container(
                horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"
            ):
                st.header(show.escape(finding.question), anchor=False, width="content")
                _open("See the evidence", PARTS[finding.part], f"see-{at}")
            show.alert(finding.answer.tone, finding.answer.lead)
        st.header("What to do next", anchor=False)
        step = next_step(results)
        st.markdown(f"**{show.escape(step.lead)}** {show.escape(step.rest)}")
    with st.container(horizontal=True, vertical_alignment="center"):
        save_view.report_download(results)
        link(PATIENT, "Check a patient")
        if record.proven:
            _open(f"**Save the {record.nouns.rule}**", _SAVING, "see-saving")
            link(CONFIRM, f"Confirm the {record.nouns.rule} in a second trial", task="confirm")


def _open(label: str, tab: str, key: str) -> None:
    """A button that goes to another tab."""
    st.button(
        label,
        key,
        on_click=st.session_state.update,
        args=({TAB: tab},),
        type="tertiary",
        icon=":material/arrow_forward:",
        icon_position="right",
    )
