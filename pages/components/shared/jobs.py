"""Long work in the background, so that a page change loses nothing.

A job's thread never calls `st.*`: it writes to its `Job`, which the pages poll. The
thread hands whatever takes long to `processes.POOL`.
"""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any, Generic, Literal, TypeVar

from rwl_core.errors import Cancelled, InputError
from rwl_core.monitor import Monitor, Progress

T = TypeVar("T")
Part = TypeVar("Part")
Status = Literal["running", "done", "cancelled", "failed"]

_running: set["Job[Any]"] = set()


def poll_seconds() -> float:
    """How often a page should look at a job: less often when the server is busy."""
    return 0.7 * max(1, len(_running) / 2)


class Job(Generic[T]):
    """Work in a thread of its own, from when it is started."""

    def __init__(self, title: str, work: Callable[[Monitor], T] | None) -> None:
        self.title = title
        self.status: Status = "running"
        self.result: T | None = None
        self.error = ""
        self.progress = Progress("Starting", 0.0)
        self._partials: dict[type, object] = {}
        self._cancel = threading.Event()
        self._started = time.monotonic()
        self._ended = threading.Event()
        self._work = work

    def start(self) -> "Job[T]":
        # A daemon, so that stopping the server does not wait for a job.
        threading.Thread(target=self._run, args=(self._work,), daemon=True).start()
        return self

    def begin(self, title: str) -> None:
        """Go on to another stage, whose progress is counted afresh."""
        self.title, self.progress = title, Progress("Starting", 0.0)
        self._started = time.monotonic()

    @classmethod
    def ended(cls, title: str, result: T | None) -> "Job[T]":
        """One that was done, or given up, before a project was saved."""
        job = cls(title, None)
        job.result, job.status = result, "cancelled" if result is None else "done"
        job._ended.set()
        return job

    @property
    def active(self) -> bool:
        return self.status == "running"

    @property
    def seconds_left(self) -> float | None:
        elapsed, fraction = time.monotonic() - self._started, self.progress.fraction
        return elapsed * (1 - fraction) / fraction if fraction > 0.05 and elapsed > 1 else None

    def partial(self, kind: type[Part]) -> Part | None:
        """The latest partial result of this type."""
        latest = self._partials.get(kind)
        return latest if isinstance(latest, kind) else None

    def cancel(self) -> None:
        self._cancel.set()
        if self.active:
            self.status = "cancelled"

    def wait(self, seconds: float | None = None) -> None:
        self._ended.wait(seconds)

    def _run(self, work: Callable[[Monitor], T]) -> None:
        monitor = Monitor(self._report, self._cancel)
        try:
            _running.add(self)
            monitor.report("Starting", 0.0)
            result = work(monitor)
            monitor.report("Finishing", 1.0)
            self.result, self.status = result, "done"
        except Cancelled:
            self.status = "cancelled"
        except InputError as error:
            self.error, self.status = str(error), "failed"
        except Exception as error:
            logging.getLogger(__name__).exception("%s failed", self.title)
            memory = isinstance(error, MemoryError)
            cause = (
                "The computer ran out of memory"
                if memory
                else "Something went wrong inside the program"
            )
            self.error = (
                f"{cause}. The terminal that started it has the details. "
                "Try fewer covariates or another method."
            )
            self.status = "failed"
        finally:
            _running.discard(self)
            self._work = None
            self._ended.set()

    def _report(self, progress: Progress) -> None:
        self.progress = progress
        if progress.partial is not None:
            self._partials[type(progress.partial)] = progress.partial
