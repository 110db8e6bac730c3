"""A tab's link to its visitor's work."""

import os
import secrets
from pathlib import Path

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.components.shared import projects, visitors
from pages.components.shared.visitors import Visitor
from pages.components.shared.workspace import Workspace
from rwl_core.api.rule import load_rule
from rwl_core.errors import InputError
from rwl_core.locations import FILE_VARIABLE, RULE_VARIABLE
from rwl_core.storage.envelope import read_bytes


def cookie_name() -> str:
    return visitors.cookie_name(str(st.context.headers.get("host", "")))


def visitor() -> Visitor:
    known: Visitor | None = st.session_state.get("visitor")
    context, token = get_script_run_ctx(), st.context.cookies.get(cookie_name())
    if not visitors.is_token(token):  # the work then lasts only as long as this tab's connection
        token = st.session_state.get("token") or secrets.token_urlsafe(32)
    if known is not None and known.forgotten:
        # A session keeps earlier pages' arguments, so the tab moves to a new one.
        st.html('<script>location.replace("?forgotten")</script>', unsafe_allow_javascript=True)
        st.session_state.clear()
    if st.query_params.pop("forgotten", None) is not None and known is None:
        st.toast("Your data and results have been dropped from memory.")
    current = visitors.find(str(token))
    st.session_state.update(token=token, visitor=current)
    if not current.sessions:
        # This cookie names the run of the server in which the browser last had work.
        worked_in = st.context.cookies.get(f"{cookie_name()}-work")
        restarted = isinstance(worked_in, str) and worked_in != visitors.SERVER_RUN
        current.lost_work = restarted and known is None and not current.workspace.worth_saving
        _open_given_files(current.workspace)
    current.sessions.add(context.session_id if context else "")
    return current


def workspace() -> Workspace:
    current: Visitor = st.session_state["visitor"]
    return current.workspace


def _open_given_files(into: Workspace) -> None:
    """A rule is for every visitor. Anything else can hold patients, and is for the first alone."""
    try:
        if path := os.environ.get(RULE_VARIABLE):
            into.opened_rule, into.opening = load_rule(path), "pages/patient.py"
            into.prefers_opened_rule = True
        if path := os.environ.pop(FILE_VARIABLE, ""):
            projects.open_file(into, read_bytes(path), Path(path).name)
    except InputError as error:
        into.scratch["rule-error"], into.opening = str(error), "pages/patient.py"
