"""What the benchmarks share: where they keep their runs, and how they print."""

import os
import sys
from pathlib import Path
from typing import TypeVar

import pandas as pd

from rwl_core.monitor import Monitor, Progress

RUNS = Path(__file__).parent / "runs"

T = TypeVar("T")


def sized(full: T, tiny: T) -> T:
    """Return the `tiny` size if RWL_TINY is set, as it is when the tests try each benchmark."""
    return tiny if os.environ.get("RWL_TINY") else full


def _show(progress: Progress) -> None:
    if sys.stderr.isatty():
        print(f"\r{progress.fraction:.1%}", end="", file=sys.stderr)


MONITOR = Monitor(_show)


def print_table(table: pd.DataFrame) -> None:
    """Print as Markdown, the form in which the docs hold the results."""
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print("\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows), end="\n\n")
