"""What the benchmarks share: where they keep their runs, and how they print."""

import argparse
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import pandas as pd

from rwl_core.monitor import Monitor, Progress
from rwl_core.simulation import journal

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


@dataclass(frozen=True)
class Case:
    setting: str
    replication: int
    seed: int


def means_by_setting(
    file: str, names: list[str], measure: Callable[[Case], dict], trials: int, seed: int
) -> pd.DataFrame:
    """Run the settings that the command line asks for, and return each one's mean results."""
    parser = argparse.ArgumentParser(description=sys.modules[measure.__module__].__doc__)
    parser.add_argument("--trials", type=int, default=trials, help="replications of each")
    parser.add_argument("--seed", type=int, default=seed)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="NAME")
    options = parser.parse_args()
    cases = [Case(name, k, options.seed) for k in range(options.trials) for name in options.only]
    results = journal.run_journal(cases, measure, RUNS / file, MONITOR, options.workers)
    return (
        results.drop(columns=["data", "replication", "seed"]).groupby("setting", sort=False).mean()
    )
