"""Running independent tasks on several cores, with the same results as on one."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import cache
from multiprocessing import active_children
from pickle import PicklingError
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

from rwl_core.errors import InputError, check_whole
from rwl_core.lifeline import end_with_parent

T = TypeVar("T")

KILLED = (
    "A worker process was killed, which usually means that memory ran out. Nothing saved was "
    "harmed. Try again, or with fewer covariates or workers."
)
# Work shorter than this is not worth sending to workers: once they run, and if they must start.
_WORTH_WORKERS_SECONDS, _WORTH_STARTING_SECONDS = 1.0, 4.0
_MOST_WORKERS = 8
_CONNECT_SECONDS = 10
_cluster_threads: ContextVar[int] = ContextVar("cluster_threads", default=0)
_holding = threading.Lock()
_holds: list[Any] = []
# Only one job at a time uses the worker processes, since cancelling it kills them. Other jobs run
# in their own threads until the workers are free, so no job waits.
_pool = threading.Lock()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS to one thread: faster on these small matrices, and sums keep their order."""
    # Some libraries have one limit for the whole process. Whichever thread leaves undoes the latest
    # hold on those, so the first hold, which knows the original limit, is undone last.
    with _holding:
        _holds.append(_controller().select(threading_layer="pthreads").limit(limits=1))
    try:
        with _controller().limit(limits=1):
            yield
    finally:
        with _holding, _holds.pop():
            pass  # leaving the block undoes the hold, and lets another thread set the limit


def _run(task: Callable[[], T]) -> T:
    with one_thread():
        return task()


def run_tasks(tasks: Sequence[Callable[[], T]], workers: int | None) -> Generator[T, None, None]:
    """Yield each task's result, in order. Closing the generator stops the remaining tasks.

    With `workers=None`, the time of the first task decides whether to use the other cores. A
    cluster is always used.
    """
    if workers is not None:
        check_whole("number of workers", workers, 1, 1024)
    workers = workers or _cluster_threads.get() or None
    if workers is None and tasks:
        started = time.perf_counter()
        first = _run(tasks[0])
        tasks = tasks[1:]
        worth = _WORTH_WORKERS_SECONDS if active_children() else _WORTH_STARTING_SECONDS
        slow = (time.perf_counter() - started) * len(tasks) > worth
        workers = all_cores() if slow else 1
        yield first
    done = 0
    while done < len(tasks):
        if workers == 1 or len(tasks) - done == 1 or not _pool.acquire(blocking=False):
            yield _run(tasks[done])
            done += 1
            continue
        try:
            with closing(_in_processes(tasks[done:], workers)) as results:
                for result in results:
                    yield result
                    done += 1
        except (PicklingError, BrokenProcessPool):
            workers = 1  # something in a task, such as a user's regressor, cannot be sent
        finally:
            _pool.release()


def _in_processes(
    tasks: Sequence[Callable[[], T]], workers: int | None
) -> Generator[T, None, None]:
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    pool = Parallel(
        n_jobs=workers,
        return_as="generator",
        batch_size=1,
        max_nbytes=None,  # joblib would otherwise write large arrays, patients' data, to disk
        initializer=end_with_parent,  # Dask ignores it: a cluster's workers are not ours to end
        initargs=(os.getpid(),),
    )
    results = pool(delayed(_run)(task) for task in tasks)
    try:
        for result in results:  # noqa: UP028  (`yield from` would close it outside the filter)
            yield result
    except TerminatedWorkerError:
        raise InputError(KILLED) from None
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib warns of the tasks that a cancel drops
            results.close()


def cpu_count() -> int:
    import joblib  # only when it is needed, since it is slow to import

    return int(joblib.cpu_count())


def all_cores() -> int:
    return _cluster_threads.get() or min(cpu_count(), _MOST_WORKERS)


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Send parallel tasks to the Dask scheduler at this address; with None, change nothing."""
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
        from joblib import parallel_config
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install the project with its 'cluster' extra."
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at '{scheduler}': {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler at '{scheduler}' has no workers. Start some."
            ) from None
        # joblib runs a single job in this process, whatever the backend.
        token = _cluster_threads.set(max(2, sum(client.nthreads().values())))
        try:
            with parallel_config(backend="dask", client=client):
                yield
        finally:
            _cluster_threads.reset(token)
