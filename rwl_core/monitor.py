"""How long work reports its progress and learns that it should stop."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event

from rwl_core.errors import Cancelled, InputError


@dataclass(frozen=True)
class Progress:
    """`fraction` runs from 0 to 1 over the whole job; `partial` is what can be drawn so far."""

    stage: str
    fraction: float
    partial: object = None


@dataclass(frozen=True)
class Monitor:
    """A progress callback and a cancel flag, for the stretch `start` to `end` of a job."""

    progress: Callable[[Progress], None] | None = None
    cancel: Event | None = None
    start: float = 0.0
    end: float = 1.0

    def __post_init__(self) -> None:
        if self.progress is not None and not callable(self.progress):
            raise InputError("progress must be a function that takes a Progress, or None.")
        if self.cancel is not None and not hasattr(self.cancel, "is_set"):
            raise InputError("cancel must be a threading.Event, or None.")

    def report(self, stage: str, fraction: float, partial: object = None) -> None:
        """Tell the caller how far this stretch has come; raise `Cancelled` if asked to stop."""
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled
        if self.progress is not None:
            self.progress(Progress(stage, self._overall(fraction), partial))

    def stretch(self, start: float, end: float) -> "Monitor":
        return replace(self, start=self._overall(start), end=self._overall(end))

    def step(self, index: int, count: int) -> "Monitor":
        """Return the stretch for one of `count` equal steps."""
        return self.stretch(index / count, (index + 1) / count)

    def _overall(self, fraction: float) -> float:
        return self.start + fraction * (self.end - self.start)


SILENT = Monitor()
