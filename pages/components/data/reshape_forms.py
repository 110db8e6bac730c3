"""The forms of the steps that bring in another file, or change the rows."""

from dataclasses import asdict, replace

import streamlit as st

from pages.components.data.reading_form import reading_form
from pages.components.data.step_fields import Step, StepFields
from pages.components.shared import show
from rwl_core.columns import names
from rwl_core.guess.reshaping_joins import Beside, find_key
from rwl_core.prepare import redcap
from rwl_core.prepare.long_table import VISIT
from rwl_core.prepare.stack import label_for
from rwl_core.prepare.step import several
from rwl_core.prepare.summarise import SUMMARIES
from rwl_core.tables import ReadOptions, TableFile


def _other_table(
    fields: StepFields, label: str
) -> tuple[str | None, ReadOptions, TableFile] | None:
    """Ask for another file, or another sheet of the first, and how to read it."""
    source = fields.source
    uploads = {upload.name: upload for upload in source.files[1:]}
    if len(source.files[0].sheets) > 1:
        uploads = {source.files[0].name: source.files[0]} | uploads
    if not uploads:
        return None
    upload = uploads[fields.pick(label, uploads, list(uploads)[-1])]
    own = upload is source.files[0]
    start = next((sheet for sheet in upload.sheets if own and sheet != source.file.sheet), None)
    slot = fields.slot(("reading", upload.name), ReadOptions(start))
    reading = slot.value
    reading_form(
        slot.name, upload.sheets, slot.shown_as(reading, lambda new: replace(reading, **new))
    )
    return None if own else upload.name, reading, upload.read(reading)


def stack(fields: StepFields) -> Step:
    if (other := _other_table(fields, "The other trial's file")) is None:
        return None
    source, (name, reading, _) = fields.source, other
    earlier = (step["name"] for step in source.steps if step["step"] == "stack")
    column = fields.text(
        "study", "The column that names each patient's trial", next(earlier, "trial")
    )
    first = label_for(source.name) if name else str(source.file.sheet)
    step = {"step": "stack", "name": column, "file": name, "first": first}
    return step | {"reading": asdict(reading)}


def join(fields: StepFields) -> Step:
    if (other := _other_table(fields, "File to join")) is None:
        return None
    name, reading, file = other
    match = find_key(fields.table, Beside(name, file.sheet, file.dataset))
    likely = match.join if match else None
    follows = [name, file.sheet]
    with st.container(horizontal=True):
        ours = several(likely.key) if likely else ()
        theirs = several(likely.other_key or likely.key) if likely else ()
        key = fields.several("Key in this table", fields.table.columns, ours, follows)
        other_key = fields.several("Key in that one", file.table.columns, theirs, follows)
    if not key or len(key) != len(other_key):
        return None
    return {"step": "join", "file": name, "key": key, "other_key": other_key, **asdict(reading)}


def dictionary(fields: StepFields) -> Step:
    uploads = {upload.name: upload for upload in fields.source.files[1:]}
    if not uploads:
        return None
    upload = uploads[fields.pick("The dictionary's file", uploads, list(uploads)[-1])]
    return dict(redcap.dictionary_step(upload.read(ReadOptions()).table, fields.source.dataset))


def keep(fields: StepFields) -> Step:
    show.note("Choosing patients by what happened after randomization biases the comparison.")
    met = fields.condition()
    return met and {"step": "keep", **met}


def _patient(fields: StepFields) -> list[str]:
    likely = [name for name in fields.table if names.PATIENT(name) or names.BARE_ID(name)]
    return fields.several("Patient's identifier", fields.table.columns, likely[:1])


def widen(fields: StepFields) -> Step:
    with st.container(horizontal=True):
        patient = _patient(fields)
        visit = fields.several("Visit", fields.table.columns, list(filter(VISIT, fields.table))[:1])
    step: dict[str, object] = {"step": "widen", "patient": patient, "visit": visit}
    if export := redcap.read_export(fields.table):
        step |= {"instrument": export.instrument, "instance": export.instance}
    return step if patient and visit else None


def summarise(fields: StepFields) -> Step:
    with st.container(horizontal=True):
        patient = _patient(fields)
        order = fields.column("Order the rows by (optional)", none="(none)")
    with st.container(horizontal=True):
        columns = fields.several("Columns to summarise", fields.table.columns)
        hows = fields.several("Summaries", SUMMARIES, ["last"])
    show.note("Columns that never change within a patient are kept too.")
    summaries = [{"column": column, "how": how} for column in columns for how in hows]
    step = {"step": "summarise", "patient": patient, "summaries": summaries, "order_by": order}
    return step if patient else None


def events(fields: StepFields) -> Step:
    with st.container(horizontal=True):
        patient = _patient(fields)
        start = fields.column("Start time (optional)", none="(none)")
        stop = fields.column("Stop time")
    with st.container(horizontal=True):
        if (event := fields.column("Status at the stop")) is None:
            return None
        value = fields.pick("Value that means an event", fields.levels(event), follows=event)
    period = {"start": start, "stop": stop, "event": event, "event_value": value}
    finished = patient and stop is not None and value is not None
    return {"step": "events", "patient": patient, **period} if finished else None
