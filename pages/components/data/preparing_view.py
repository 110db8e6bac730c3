"""Preparing a table on the Data page: the steps so far, those on offer, and adding another."""

from collections.abc import Callable

import streamlit as st

from pages.components.data import derive_forms, reshape_forms
from pages.components.data.step_fields import Draft, StepFields
from pages.components.data.upload import uploader
from pages.components.shared import show, state
from pages.components.shared.source import Source
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.errors import InputError
from rwl_core.guess.reshaping import Offer
from rwl_core.prepare import describe
from rwl_core.prepare.step import Plain
from rwl_core.prepare.table import UnsettledCodes

_JOIN, _DICTIONARY = "Join another file or sheet", "Apply a REDCap data dictionary"
_NAME = "Name or rename columns"
_FORMS: dict[str, Callable[[StepFields], Draft]] = {
    "Change or percent change": derive_forms.change,
    "Yes or no, by a threshold or levels": derive_forms.yes_no,
    "Time between two dates": derive_forms.time_between,
    "Weighted sum": derive_forms.weighted_sum,
    "Keep some rows": reshape_forms.keep,
    _JOIN: reshape_forms.join,
    "A row per patient, from visits": reshape_forms.widen,
    "A row per patient, by summaries": reshape_forms.summarise,
    "A row per patient, from start and stop times": reshape_forms.events,
    "Merge, rename or order levels": derive_forms.levels,
    "Blank the codes that mean missing": derive_forms.blank,
    "Carry a value down": derive_forms.carry_down,
    _NAME: derive_forms.rename,
    _DICTIONARY: reshape_forms.dictionary,
}
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 50, 30


def steps_and_offers(workspace: Workspace, source: Source) -> None:
    """Nothing at all, for one clean table."""
    # One container whatever it holds, or the form below would move, and so fold itself.
    with st.container():
        if source.results:
            _steps(workspace, source)
        declined: set[object] = state.workspace().scratch.setdefault("declined-offers", set())
        waiting = [
            each for each in source.offers if (source.file.digest, each.sentence) not in declined
        ]
        if waiting:
            sentence = waiting[0].sentence
            show.alert("info", sentence)
            choices = [offer for offer in waiting if offer.sentence == sentence]
            if _offer(workspace, source, choices, f"offer-{workspace.epoch}-{len(declined)}"):
                declined.add((source.file.digest, sentence))
                st.rerun()
        elif idle := source.unused:
            show.note(
                f"Not in use: {wording.quoted(idle)}. To join a file, open “Prepare the data”."
            )


def _steps(workspace: Workspace, source: Source) -> None:
    with st.container(border=True, gap="xsmall"):
        done = enumerate(zip(source.steps, source.results, strict=True), 1)
        st.markdown(
            "\n".join(
                f"{number}. {show.escape(describe(step))}  \n:small[{show.escape(result.account)}]"
                for number, (step, result) in done
            )
        )
        show.warn(str(doubt) for result in source.results for doubt in result.cautions)
        with st.container(horizontal=True):
            if st.button("Undo the last step", type="tertiary", icon=":material/undo:"):
                _take(workspace, source.undone())
            show.csv_button(source.dataset.table, "prepared", "Download the prepared table")


def _offer(workspace: Workspace, source: Source, choices: list[Offer], key: str) -> bool:
    """Draw an offer's buttons, and say whether it was declined."""
    if not choices[0].steps:
        _more_files(workspace, source, key)
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = [
            offer
            for at, offer in enumerate(choices)
            if offer.steps and st.button(show.escape(offer.action), f"{key}-{at}", type="primary")
        ]
        declined = st.button("Not needed", f"{key}-no", type="tertiary")
    for offer in pressed:
        try:
            _take(workspace, source.then(offer.steps))
        except InputError as error:
            show.alert(
                "error", "That did not work. “Prepare the data” has more choices.", str(error)
            )
    return declined


def add_step(workspace: Workspace, source: Source) -> None:
    unnamed = source.reading.header_row == 0 and not source.steps
    # Its key outlasts the epoch, so that the form stays open when a file is added to it.
    key = f"step-kind-{source.file.digest}-{unnamed}-{len(source.steps)}"
    with st.expander("Prepare the data: join, reshape, keep rows or derive a column", unnamed):
        kinds = list(_FORMS)
        kind = st.selectbox(
            "Step to add",
            kinds,
            kinds.index(_NAME) if unnamed else None,
            placeholder="Choose a step",
            key=key,
        )
        if kind is None:
            return
        if kind in (_JOIN, _DICTIONARY):
            _more_files(workspace, source, f"more-{workspace.epoch}")
        fields = StepFields(source, workspace.epoch, kind)
        try:
            draft = _FORMS[kind](fields)
            made = _attempt(fields, [draft]) if draft else None
        except InputError as error:
            show.alert("error", str(error))
            return
        if made is not None:
            _preview(made)
            if st.button("Add this step", type="primary"):
                _take(workspace, made)


def _attempt(fields: StepFields, steps: list[Plain]) -> Source | None:
    """The source after these steps, once any likely codes for "unknown" have been asked about."""
    try:
        return fields.source.then(steps)
    except UnsettledCodes as doubt:
        answer = st.radio(
            show.escape(f"Does {wording.listing(doubt.codes)} in '{doubt.column}' mean missing?"),
            ["Yes, it is a code", "No, it is a real value"],
            None,
            horizontal=True,
            **fields.key("codes", doubt.column),
        )
        if answer is None:
            return None
        codes = doubt.codes if answer == "Yes, it is a code" else ()
        return _attempt(fields, [{"step": "blank", "column": doubt.column, "codes": codes}, *steps])


def _preview(made: Source) -> None:
    result = made.results[-1]
    show.say(describe(made.steps[-1]))
    show.note(result.account)
    show.warn(map(str, result.cautions))
    table = result.dataset.table
    shown = list(dict.fromkeys(result.shown))
    # One column alone, as after keeping rows, would not show whose rows they are.
    shown += [name for name in table.columns if name not in shown] if len(shown) < 2 else []
    rows = table[shown[:_PREVIEW_COLUMNS]].head(_PREVIEW_ROWS)
    st.dataframe(rows, height=177, hide_index=True, placeholder="")


def _more_files(workspace: Workspace, source: Source, key: str) -> None:
    if uploads := uploader("Add a file", key):
        try:
            _take(workspace, source.adding(uploads))
        except InputError as error:
            show.alert("error", "That file does not fit the steps so far.", str(error))


def _take(workspace: Workspace, source: Source) -> None:
    workspace.prepare(source)
    st.rerun()
