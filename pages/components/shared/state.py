"""A tab's link to its visitor's work."""

import os
import secrets
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.components.shared import projects, visitors
from pages.components.shared.visitors import Visitor
from pages.components.shared.workspace import Workspace
from rwl_core.api.rule import load_rule
from rwl_core.errors import InputError
from rwl_core.locations import FILE_VARIABLE, RULE_VARIABLE
from rwl_core.storage.envelope import read_bytes


def visitor() -> Visitor:
    known: Visitor | None = st.session_state.get("visitor")
    context = get_script_run_ctx()
    if known is not None and known.forgotten:
        if context is not None:
            # Streamlit keeps the arguments of earlier pages' fragments and widgets' callbacks.
            context.fragment_storage.clear()
            context.session_state._state._new_widget_state.widget_metadata.clear()
        st.session_state.clear()
        st.toast("Your data and results have been dropped from memory.")
    token = st.context.cookies.get(visitors.cookie_name(str(st.context.headers.get("host", ""))))
    if not visitors.is_token(token):  # the work then lasts only as long as this tab's connection
        token = st.session_state.setdefault("token", secrets.token_urlsafe(32))
    found = st.session_state["visitor"] = visitors.find(str(token))
    if not found.sessions:
        _open_given_files(found.workspace)
    session, fields = context.session_id if context else "", found.workspace.fields
    if session != found.last:
        st.session_state.update({key: one for key, one in fields.items() if one is not ...})
    found.sessions.add(session)
    found.last = session
    fields.update({key: st.session_state[key] for key in fields if key in st.session_state})
    return found


def workspace() -> Workspace:
    current: Visitor = st.session_state["visitor"]
    return current.workspace


def kept(key: str) -> dict[str, Any]:
    """The arguments of a widget whose value outlasts a change of page, and a reload."""
    workspace().fields.setdefault(key, ...)
    if key in (given := workspace().given):
        st.session_state[key] = workspace().fields[key] = given.pop(key)
    return {"key": key, "persist_state": "session"}


def _open_given_files(into: Workspace) -> None:
    """A rule is for every visitor. Anything else can hold patients, and is for the first alone."""
    try:
        if path := os.environ.get(RULE_VARIABLE):
            into.opened_rule, into.opening = load_rule(path), "pages/patient.py"
        if path := os.environ.pop(FILE_VARIABLE, ""):
            projects.open_file(into, read_bytes(path), Path(path).name)
    except InputError as error:
        into.scratch["rule-error"], into.opening = str(error), "pages/patient.py"
