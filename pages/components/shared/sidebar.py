"""The sidebar's account of where the visitor's work is kept, and of what is running."""

import streamlit as st

from pages.components.shared import ask, show, state, visitors
from pages.components.shared.jobs import poll_seconds
from pages.components.shared.visitors import Visitor
from pages.components.shared.workspace import Workspace


def keeping(visitor: Visitor) -> None:
    """The switch that saves the work to disk, and the button that drops the work."""
    keeper, working = visitor.keeper, visitor.workspace.worth_saving
    # The cookie holds no work. It lets the server say, after a restart, that work was lost.
    age = visitors.COOKIE_SECONDS if working else 0
    cookie = (
        f"{state.cookie_name()}-work={visitors.SERVER_RUN}; Max-Age={age}; Path=/; SameSite=Lax"
    )
    script = f'document.cookie = "{cookie}" + (location.protocol == "https:" ? "; Secure" : "")'
    st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)
    if not (working or keeper.on):
        return
    ask.check(
        "Save my work on this computer",
        ask.Slot("keep", keeper.on, keeper.switch),
        toggle=True,
        help="Your work, with the patients' data, is saved as you go and comes back after a "
        f"restart. Only your account can read the file, in {show.escape(keeper.path.parent)}. "
        "Turning this off deletes the file.",
    )
    if keeper.error:
        show.alert("error", "Your latest work was not saved.", keeper.error)
    with st.popover("Forget everything", type="tertiary"):
        hours = visitors.IDLE_MINUTES / 60
        idle = f"{hours:g} hours" if hours > 1 else f"{visitors.IDLE_MINUTES:g} minutes"
        show.note(
            "This clears your data and results, and deletes the automatic copy. Files that you "
            "downloaded are not touched."
            if keeper.on
            else f"Your work is only in memory. It is dropped after {idle} without use."
        )
        st.button("Drop it now", type="primary", on_click=visitors.forget, args=(visitor,))


def watch(visitor: Visitor) -> None:
    """Show what is running, and redraw the page when a job or another tab changes the work."""
    every = poll_seconds() if visitor.workspace.active_jobs else 2.0
    st.fragment(_watch, run_every=every)(visitor, _shown(visitor))


def _shown(visitor: Visitor) -> object:
    workspace: Workspace = visitor.workspace
    jobs = [job.title for job in workspace.active_jobs]
    return visitor.forgotten, visitor.keeper.on, visitor.keeper.error, workspace.revision, jobs


def _watch(visitor: Visitor, shown: object) -> None:
    if _shown(visitor) != shown:
        st.rerun()
    for job in visitor.workspace.active_jobs[:1]:
        show.note(f"{job.title}: {job.progress.fraction:.0%}")
