"""Running tasks to their end, with progress."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TypeVar

from rwl_core.monitor import Monitor
from rwl_core.parallel import run_tasks

T = TypeVar("T")


def gather(
    tasks: Sequence[Callable[[], T]], workers: int | None, monitor: Monitor, stage: str
) -> list[T]:
    results: list[T] = []
    monitor.report(stage, 0.0)
    with closing(run_tasks(tasks, workers)) as running:
        for result in running:
            results.append(result)
            monitor.report(stage, len(results) / len(tasks))
    return results
