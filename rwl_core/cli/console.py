"""Messages and progress on standard error."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rwl_core.monitor import Monitor, Progress
from rwl_core.parallel import on_cluster


def tell(kind: str, messages: Iterable[object]) -> None:
    for message in messages:
        print(f"{kind}: {message}", file=sys.stderr)


@contextmanager
def working(options: argparse.Namespace) -> Iterator[Monitor]:
    """Run on any cluster that was asked for, with progress on standard error."""
    stages: set[str] = set()

    def show(progress: Progress) -> None:
        if sys.stderr.isatty():
            print(
                f"\r\033[K{progress.stage}: {progress.fraction:.0%}",
                end="",
                file=sys.stderr,
                flush=True,
            )
        elif progress.stage not in stages:
            print(f"{progress.stage}...", file=sys.stderr)
        stages.add(progress.stage)

    try:
        with on_cluster(options.scheduler):
            yield Monitor(show)
    finally:
        if stages and sys.stderr.isatty():
            print("\r\033[K", end="", file=sys.stderr)
