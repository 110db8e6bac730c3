"""Long work in the background, one job at a time, so that a page change loses nothing.

A job's thread never calls `st.*`: it writes to its `Job`, which the pages poll.
"""

import logging
import threading
import time
from collections.abc import Callable
from queue import SimpleQueue
from typing import Generic, Literal, TypeVar

from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from rwl_core.errors import Cancelled, InputError
from rwl_core.monitor import Monitor, Progress

T = TypeVar("T")
Part = TypeVar("Part")
Status = Literal["waiting", "running", "done", "cancelled", "failed"]

#: A job stops once its visitor has been gone this long; a dropped connection may come back.
ABANDONED_SECONDS = 20.0


# Each job uses every core, so two at once would only slow each other down.
_QUEUE: SimpleQueue[Callable[[], None]] = SimpleQueue()


def _serve() -> None:
    while True:
        _QUEUE.get()()


# A daemon, so that stopping the server does not wait for a job.
threading.Thread(target=_serve, name="rwl-jobs", daemon=True).start()


def _visitor_check() -> Callable[[], bool]:
    """A function that says whether the current visitor's tab is still connected."""
    context = get_script_run_ctx(suppress_warning=True)
    if context is None or not runtime.exists():
        return lambda: True
    server, session = runtime.get_instance(), context.session_id
    return lambda: server.is_active_session(session)


class Job(Generic[T]):
    def __init__(
        self,
        title: str,
        work: Callable[[Monitor], T],
        visitor_present: Callable[[], bool] | None = None,
    ) -> None:
        self.title = title
        self.status: Status = "waiting"
        self.result: T | None = None
        self.error = ""
        self.progress = Progress("Starting", 0.0)
        self._partials: dict[type, object] = {}
        self._cancel = threading.Event()
        self._present = visitor_present or _visitor_check()
        self._started = self._seen = time.monotonic()
        self._ended = threading.Event()
        _QUEUE.put(lambda: self._run(work))

    @property
    def active(self) -> bool:
        return self.status in ("waiting", "running")

    @property
    def seconds_left(self) -> float | None:
        elapsed, fraction = time.monotonic() - self._started, self.progress.fraction
        return elapsed * (1 - fraction) / fraction if fraction > 0.05 and elapsed > 1 else None

    def partial(self, kind: type[Part]) -> Part | None:
        """The latest partial result of this type."""
        found = self._partials.get(kind)
        return found if isinstance(found, kind) else None

    def cancel(self) -> None:
        self._cancel.set()
        if self.active:
            self.status = "cancelled"

    def wait(self) -> None:
        self._ended.wait()

    def _run(self, work: Callable[[Monitor], T]) -> None:
        monitor = Monitor(self._report, self._cancel)
        try:
            monitor.report("Starting", 0.0)
            self.status, self._started = "running", time.monotonic()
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
            self._ended.set()

    def _report(self, progress: Progress) -> None:
        if self._present():
            self._seen = time.monotonic()
        elif time.monotonic() - self._seen > ABANDONED_SECONDS:
            raise Cancelled
        self.progress = progress
        if progress.partial is not None:
            self._partials[type(progress.partial)] = progress.partial
