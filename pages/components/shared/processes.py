"""Processes that do the jobs' work, so that the server's interpreter is left to the pages.

Jobs wait their turn in one queue. A process reports its progress to the job's thread, which answers
whether to go on. Patient data passes only through pipes.
"""

import gc
import io
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import IO, Any, TypeVar

import cloudpickle

from rwl_core import wording
from rwl_core.analysis.source import Source
from rwl_core.errors import Cancelled, InputError
from rwl_core.lifeline import end_with_parent
from rwl_core.monitor import Monitor, Progress
from rwl_core.parallel import KILLED, all_cores
from rwl_core.rules.pairwise import PairRule
from rwl_core.trial.trial import Trial

T = TypeVar("T")

# A job that has run this long lets another start beside it, so that no study holds up a fit.
_LONG_SECONDS = 20.0
_MOST_LONG = 6
_NICENESS = 10
# These never change. Each crosses once, and stays the same object in every later message.
_SHARED = (Source, Trial, PairRule)


class Queue:
    """First come, first served, with `places` for jobs that have not yet run for long."""

    def __init__(self, places: int) -> None:
        self._places, self._changed = places, threading.Condition()
        self.waiting: list[object] = []
        self._started: dict[object, float] = {}

    @contextmanager
    def turn(self, monitor: Monitor) -> Iterator[None]:
        """Wait for a place, and meanwhile report how many jobs are ahead."""
        ticket = object()
        try:
            with self._changed:
                self.waiting.append(ticket)
                while (ahead := self.waiting.index(ticket)) or self._full():
                    others = wording.counted(len(self._started), "job")
                    monitor.report(f"Number {ahead + 1} in the queue, with {others} running", 0.0)
                    self._changed.wait(0.3)
                self._started[self.waiting.pop(0)] = time.monotonic()
                self._changed.notify_all()
            yield
        finally:
            with self._changed:
                self.waiting = [other for other in self.waiting if other is not ticket]
                self._started.pop(ticket, None)
                self._changed.notify_all()

    def _full(self) -> bool:
        long = sum(time.monotonic() - start > _LONG_SECONDS for start in self._started.values())
        return len(self._started) - min(long, _MOST_LONG) >= self._places


class _Channel:
    """One job's messages, in either direction."""

    def __init__(self, reading: IO[bytes], writing: IO[bytes]) -> None:
        self._reading, self._writing = reading, writing
        self._shared: list[object] = []

    def send(self, message: object) -> None:
        for tries_left in reversed(range(5)):
            try:
                self._writing.write(self._pickled(message))
                break
            except RuntimeError:  # a page's thread has added to a cache of the message's meanwhile
                if not tries_left:
                    raise
        self._writing.flush()

    def _pickled(self, message: object) -> memoryview:
        known = {id(each): number for number, each in enumerate(self._shared)}
        new: dict[int, object] = {}

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, value: object) -> int | None:
                if isinstance(value, _SHARED) and id(value) not in known:
                    new[id(value)] = value
                return known.get(id(value))

        pickler = Pickler(buffer := io.BytesIO())
        pickler.dump(message)
        pickler.dump(added := list(new.values()))
        self._shared += added
        return buffer.getbuffer()

    def receive(self) -> Any:
        shared = self._shared

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> object:
                return shared[number]

        unpickler = Unpickler(self._reading)
        message = unpickler.load()
        shared += unpickler.load()
        return message


def _lower_priority(process_id: int) -> None:
    """Make a job give way to the server, and to a browser on the same computer.

    Linux may share the processor equally between login sessions, whatever their processes'
    priorities. So a job has a session of its own, whose priority is lowered too.
    """
    if hasattr(os, "setpriority"):
        own = os.getpriority(os.PRIO_PROCESS, 0)
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process_id, max(own, _NICENESS))
            Path(f"/proc/{process_id}/autogroup").write_text(str(_NICENESS * (own < _NICENESS)))


class _Process:
    """Only the `first` spreads a job over the cores, and only it stays when there is no work."""

    def __init__(self, first: bool) -> None:
        self.first = first
        variables = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        variables |= {} if first else {"LOKY_MAX_CPU_COUNT": "1"}
        # It ends abruptly with the server. joblib then tidies up after it, and need not say so.
        variables.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
        command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
        pipe = subprocess.PIPE
        self.child = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, env=variables, start_new_session=True
        )
        _lower_priority(self.child.pid)

    def do(self, work: Callable[[Monitor], T], monitor: Monitor) -> T:
        assert self.child.stdout and self.child.stdin
        channel = _Channel(self.child.stdout, self.child.stdin)
        try:
            channel.send(work)
            while (message := channel.receive())[0] == "asks":
                with suppress(Cancelled):
                    if (progress := message[1]) is not None:
                        monitor.report(progress.stage, progress.fraction, progress.partial)
                channel.send(monitor.cancel is not None and monitor.cancel.is_set())
        except BaseException as error:  # the conversation cannot go on from the middle
            self.end()
            if isinstance(error, EOFError | BrokenPipeError | pickle.UnpicklingError):
                raise InputError(KILLED) from None
            raise
        if message[0] == "raises":
            raise message[1]
        result: T = message[1]
        return result

    def end(self) -> None:
        with suppress(OSError), self.child:  # leaving the block closes the pipes
            self.child.kill()


class Pool:
    """Until it is started, as outside a server, work is done at once in the calling thread."""

    def __init__(self) -> None:
        self._queue: Queue | None = None
        self._idle: list[_Process] = []
        self._first: _Process | None = None
        self._lock = threading.Lock()

    def start(self) -> None:
        """Start the first process now, so that it has loaded before the first job comes."""
        self._queue, self._first = Queue(all_cores()), _Process(first=True)
        self._idle.append(self._first)

    def do(self, work: Callable[[Monitor], T], monitor: Monitor) -> T:
        """Return what the work returns, or raise what it raises."""
        if self._queue is None:
            return work(monitor)
        try:
            with self._queue.turn(monitor):
                monitor.report("Starting", 0.0)
                process = self._take()
                try:
                    return process.do(work, monitor)
                finally:
                    with self._lock:
                        self._idle.append(process)
        finally:
            self._end_spare(keep=len(self._queue.waiting))

    def _take(self) -> _Process:
        with self._lock:
            self._idle = [process for process in self._idle if process.child.poll() is None]
            if self._idle:
                self._idle.sort(key=lambda process: process.first)
                return self._idle.pop()
            if self._first is None or self._first.child.poll() is not None:
                self._first = _Process(first=True)
                return self._first
            return _Process(first=False)

    def _end_spare(self, keep: int) -> None:
        with self._lock:
            for process in [process for process in self._idle if not process.first][keep:]:
                self._idle.remove(process)
                process.end()


POOL = Pool()


class _Server:
    """The job's thread as its process sees it: a cancel flag and a listener."""

    def __init__(self, channel: _Channel) -> None:
        self._channel = channel

    def is_set(self, progress: Progress | None = None) -> bool:
        self._channel.send(("asks", progress))
        return bool(self._channel.receive())

    def hear(self, progress: Progress) -> None:
        if self.is_set(progress):
            raise Cancelled


def _answer(channel: _Channel) -> None:
    work = channel.receive()
    server: Any = _Server(channel)
    try:
        channel.send(("returns", work(Monitor(server.hear, server))))
    except Exception as error:
        error.add_note(traceback.format_exc())  # a traceback does not cross
        channel.send(("raises", error))


def _serve(parent_id: int) -> None:
    end_with_parent(parent_id)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server
    reading, writing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing which is printed is taken for a message
    import_module("rwl_core.analysis.running")
    gc.freeze()
    with suppress(EOFError, BrokenPipeError):
        while True:
            _answer(_Channel(reading, writing))
            gc.collect()


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
