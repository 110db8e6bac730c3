"""Running independent tasks on several cores, with the same results as on one."""

import time
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import ThreadpoolController

T = TypeVar("T")

# Work shorter than this is done before worker processes would have started.
_WORTH_WORKERS_SECONDS = 1.0
_MOST_WORKERS = 8


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Hold BLAS to one thread: faster on these small matrices, and sums keep their order."""
    limiter: AbstractContextManager[object] = _controller().limit(limits=1)
    return limiter


def _run(task: Callable[[], T]) -> T:
    with one_thread():
        return task()


def run_tasks(tasks: Sequence[Callable[[], T]], workers: int | None) -> Generator[T, None, None]:
    """Yield each task's result, in order. Closing the generator stops the remaining tasks.

    With `workers=None`, the time of the first task decides whether to use the other cores.
    """
    if workers is None and tasks:
        started = time.perf_counter()
        first = _run(tasks[0])
        tasks = tasks[1:]
        slow = (time.perf_counter() - started) * len(tasks) > _WORTH_WORKERS_SECONDS
        workers = all_cores() if slow else 1
        yield first
    if workers == 1 or len(tasks) < 2:
        yield from map(_run, tasks)
        return
    # max_nbytes=None: joblib would otherwise write large arrays, patients' data, to disk.
    pool = Parallel(n_jobs=workers, return_as="generator", batch_size=1, max_nbytes=None)
    results = pool(delayed(_run)(task) for task in tasks)
    try:
        for result in results:  # noqa: UP028  (`yield from` would close it outside the filter)
            yield result
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib warns of the tasks that a cancel drops
            results.close()


def all_cores() -> int:
    return min(int(cpu_count()), _MOST_WORKERS)
