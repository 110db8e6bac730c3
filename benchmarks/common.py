"""What the benchmarks share: where they keep their runs, and how they print."""

import sys
from pathlib import Path

import pandas as pd

from rwl_core.monitor import Monitor, Progress

RUNS = Path(__file__).parent / "runs"


def _show(progress: Progress) -> None:
    if sys.stderr.isatty():
        print(f"\r{progress.fraction:.1%}", end="", file=sys.stderr)


MONITOR = Monitor(_show)


def print_table(table: pd.DataFrame) -> None:
    """Print as Markdown, the form in which the docs hold the results."""
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print("\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows), end="\n\n")
