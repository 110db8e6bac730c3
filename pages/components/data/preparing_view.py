"""Preparing a table on the Data page: the steps so far, those on offer, and adding another."""

from collections.abc import Callable

import streamlit as st

from pages.components.data import derive_forms, reshape_forms
from pages.components.data.step_fields import Step, StepFields
from pages.components.data.upload import uploader
from pages.components.shared import ask, show
from pages.components.shared.guesses import Guesses, plain_table
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.analysis.analysis import Analysis
from rwl_core.analysis.source import Source, with_blanks
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.guess.reshaping import Offer
from rwl_core.prepare import describe
from rwl_core.prepare.step import Plain
from rwl_core.prepare.table import UnsettledCodes

_JOIN, _DICTIONARY = "Join another file or sheet", "Apply a REDCap data dictionary"
_NAME, _STACK = "Name or rename columns", "Add another trial, to pool with this one"
_FORMS: dict[str, Callable[[StepFields], Step]] = {
    "Change or percent change": derive_forms.change,
    "Yes or no, by a threshold or levels": derive_forms.yes_no,
    "Time between two dates": derive_forms.time_between,
    "Weighted sum": derive_forms.weighted_sum,
    "Keep some rows": reshape_forms.keep,
    _JOIN: reshape_forms.join,
    _STACK: reshape_forms.stack,
    "A row per patient, from visits": reshape_forms.widen,
    "A row per patient, by summaries": reshape_forms.summarise,
    "A row per patient, from start and stop times": reshape_forms.events,
    "Merge, rename or order levels": derive_forms.levels,
    "Blank the codes that mean missing": derive_forms.blank,
    "Numbers from amounts with a unit": derive_forms.strip_unit,
    "A few doses, from doses drawn from a range": derive_forms.group_doses,
    "Repair dates that a spreadsheet half converted": derive_forms.repair_dates,
    "Carry a value down": derive_forms.carry_down,
    _NAME: derive_forms.rename,
    _DICTIONARY: reshape_forms.dictionary,
}
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 50, 30


def steps_and_offers(workspace: Workspace) -> None:
    """Nothing at all, for one clean table."""
    guesses, declined = (
        workspace.draft.guesses,
        workspace.scratch.setdefault("declined-offers", set()),
    )
    # One container whatever it holds, or the form below would move, and so fold itself.
    with st.container():
        if workspace.analysis.steps:
            _steps(workspace)
        if guesses is None:
            return
        digest = guesses.source.file.digest
        if waiting := [each for each in guesses.offers if (digest, each.sentence) not in declined]:
            show.alert("info", sentence := waiting[0].sentence)
            choices = [offer for offer in waiting if offer.sentence == sentence]
            if _offer(workspace, guesses.source, choices):
                declined.add((digest, sentence))
                st.rerun()
        elif idle := [file.name for file in guesses.unused if len(plain_table(file))]:
            show.note(
                f"Not in use: {wording.quoted(idle)}. To join a file or pool it, open “Prepare the "
                "data”."
            )


def _steps(workspace: Workspace) -> None:
    source, steps = workspace.draft.source, workspace.analysis.steps
    done = [(step, "") for step in steps]
    if source is not None:
        done = list(zip(source.steps, (result.account for result in source.results), strict=True))
    with st.container(border=True, gap="xsmall"):
        st.markdown(
            "\n".join(
                f"{number}. {show.escape(describe(step))}  \n:small[{show.escape(account)}]"
                for number, (step, account) in enumerate(done, 1)
            )
        )
        if source is not None:
            show.warn(str(doubt) for result in source.results for doubt in result.cautions)
        with st.container(horizontal=True):
            if st.button("Undo the last step", type="tertiary", icon=":material/undo:"):
                workspace.edit(steps=steps[:-1])
                st.rerun()
            if source is not None:
                show.csv_button(source.dataset.table, "prepared", "Download the prepared table")


def _offer(workspace: Workspace, source: Source, choices: list[Offer]) -> bool:
    """Draw an offer's buttons, and say whether it was declined."""
    if not choices[0].steps:
        _more_files(workspace, "offered-file")
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = [
            offer
            for at, offer in enumerate(choices)
            if offer.steps and st.button(show.escape(offer.action), f"offer-{at}", type="primary")
        ]
        declined = st.button("Not needed", type="tertiary")
    for offer in pressed:
        try:
            add(workspace, source, source.then(offer.steps, numbered=False))
        except InputError as error:
            show.alert(
                "error", "That did not work. “Prepare the data” has more choices.", str(error)
            )
    return declined


def lacks_names(source: Source) -> bool:
    """Whether the file has no header, and no step has yet named its columns."""
    return source.reading.header_row == 0 and not source.steps


def add_step(workspace: Workspace, guesses: Guesses) -> None:
    unnamed = lacks_names(guesses.source)
    form = f"step-{workspace.epoch}-{unnamed}-{workspace.scratch.get('steps-added', 0)}"
    show.note("Join files, make a row for each patient, keep some rows or derive a column.")
    slot = ask.passing(form, _NAME if unnamed else None)
    if (kind := ask.select("Step to add", slot, _FORMS, placeholder="Choose a step")) is None:
        return
    if kind in (_JOIN, _STACK, _DICTIONARY):
        _more_files(workspace, "another-file")
    fields = StepFields(guesses, f"{form}-{kind}")
    if made := offer_step(fields, workspace.analysis.roles, _FORMS[kind], "Add this step"):
        add(workspace, guesses.source, made)


def offer_step(
    fields: StepFields, roles: Roles, form: Callable[[StepFields], Step], action: str
) -> Source | None:
    """Draw a step's form, its preview and its button. Return the new source after a press."""
    try:
        step = form(fields)
        made = _attempt(fields, roles, [step]) if step else None
    except InputError as error:
        show.alert("error", str(error))
        return None
    if made is None:
        return None
    _preview(made)
    return made if st.button(action, type="primary") else None


def _attempt(fields: StepFields, roles: Roles, steps: list[Plain]) -> Source | None:
    """The source after these steps, once any likely codes for "unknown" have been asked about."""
    try:
        analysis = Analysis(missing_codes=roles.missing_codes, steps=(*fields.source.steps, *steps))
        wanted = list(with_blanks(analysis))
        return fields.source.then(wanted[len(fields.source.steps) :], numbered=False)
    except UnsettledCodes as doubt:
        question = f"Does {wording.listing(doubt.codes)} in '{doubt.column}' mean missing?"
        answers = {answer: answer for answer in ("Yes, it is a code", "No, it is a real value")}
        slot = fields.slot(("codes", doubt.column))
        if (answer := ask.radio(show.escape(question), slot, answers, horizontal=True)) is None:
            return None
        codes = doubt.codes if answer.startswith("Yes") else ()
        blank = {"step": "blank", "column": doubt.column, "codes": codes}
        return _attempt(fields, roles, [blank, *steps])


def _preview(made: Source) -> None:
    result = made.results[-1]
    show.say(f"Preview, not yet applied: {describe(made.steps[-1])}")
    show.note(result.account)
    show.warn(map(str, result.cautions))
    table = result.dataset.table
    shown = list(dict.fromkeys(result.shown))
    # One column alone, as after keeping rows, would not show whose rows they are.
    shown += [name for name in table.columns if name not in shown] if len(shown) < 2 else []
    rows = table[shown[:_PREVIEW_COLUMNS]].head(_PREVIEW_ROWS)
    st.dataframe(show.inert(rows), height=177, hide_index=True, placeholder="")


def _more_files(workspace: Workspace, name: str) -> None:
    """A file with the name of an earlier one, other than the trial's, takes its place."""
    if added := uploader("Add a file", name, several=True):
        first, *others = workspace.draft.files
        files = (first, *{file.name: file for file in (*others, *added)}.values())
        draft = workspace.draft.with_analysis(workspace.analysis, files)
        if draft.error:
            show.alert("error", "That file does not fit the steps so far.", draft.error)
            return
        workspace.draft = draft
        workspace.touch()
        st.rerun()


def add(workspace: Workspace, source: Source, made: Source) -> None:
    added = made.steps[len(source.steps) :]
    pooled = {"study": added[0]["name"]} if added and added[0]["step"] == "stack" else {}
    workspace.edit(steps=(*workspace.analysis.steps, *added), **pooled)
    workspace.scratch["steps-added"] = workspace.scratch.get("steps-added", 0) + 1
    st.rerun()
