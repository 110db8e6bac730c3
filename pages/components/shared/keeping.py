"""Saving a visitor's work to disk as it goes, if that was asked for. Otherwise nothing is written.

The work is an ordinary project with its data, in a file that is named after the browser's cookie.
"""

import hashlib
import os
import threading
from pathlib import Path

from platformdirs import user_data_path

from pages.components.shared import projects
from pages.components.shared.workspace import Workspace
from rwl_core.errors import InputError
from rwl_core.locations import KEEP_VARIABLE
from rwl_core.storage.envelope import read_bytes, write_atomically


class Keeper:
    """It saves while it is `on`. `error` says why the last save or the restoring failed."""

    def __init__(self, token: str) -> None:
        stated = os.environ.get(KEEP_VARIABLE)
        folder = Path(stated) if stated else user_data_path("rwl-dashboard") / "work"
        self.path = folder / f"work-{hashlib.sha256(token.encode()).hexdigest()[:20]}.json"
        self.on, self.error = bool(stated) or self.path.exists(), ""
        self._saved: object = None
        self._lock = threading.Lock()

    def restore(self, workspace: Workspace, first: bool) -> None:
        """Bring back this browser's work.

        Under `rwl --keep`, the `first` visitor takes the folder's only work even in a new browser.
        """
        kept = list(self.path.parent.glob("work-*.json")) if self.on else []
        if first and len(kept) == 1 and not self.path.exists():
            kept[0].replace(self.path)
        if self.path.exists():
            try:
                projects.open_project(workspace, read_bytes(self.path), self.path.name)
                workspace.notices.append("Your saved work has been brought back.")
            except InputError as error:
                unread = self.path.replace(self.path.with_name(f"unread-{self.path.name}"))
                workspace.notices.append(f"{error} The file was left as {unread}.")
        self._saved = _state(workspace)

    def save(self, workspace: Workspace) -> None:
        """Write the work, if it has changed since it was last written."""
        with self._lock:
            if not self.on or self._saved == (state := _state(workspace)):
                return
            self._saved, self.error = state, ""
            try:
                if workspace.worth_saving:
                    self.path.parent.mkdir(0o700, parents=True, exist_ok=True)
                    data = projects.to_bytes(workspace, with_data=True, refitting=False)
                    write_atomically(self.path, data)
                else:
                    self.path.unlink(missing_ok=True)
            except (InputError, OSError) as error:
                self.error = str(error)

    def switch(self, on: bool) -> None:
        """Turning it off deletes what was saved."""
        with self._lock:
            self.on, self._saved, self.error = on, None, ""
            if not on:
                self.path.unlink(missing_ok=True)
                self.path.with_name(f"unread-{self.path.name}").unlink(missing_ok=True)


def _state(workspace: Workspace) -> object:
    """A value that changes whenever there is something new to save."""
    jobs = [(id(job), job.title) for job in workspace.active_jobs]
    return workspace.revision, jobs, len(workspace.unlisted)
