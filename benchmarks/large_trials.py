"""Time, memory and regret in large trials:  python -m benchmarks.large_trials

Every fit runs in a fresh process, on one core, and is timed by the processor time that it used.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
import pandas as pd

import rwl_core as rwl
from benchmarks import causal_forest
from benchmarks.common import print_table
from rwl_core.methods import bases
from rwl_core.parallel import one_thread
from rwl_core.simulation.study import Run, population

SEED = 8008


def measure(run: Run, limit: int, folds: int) -> dict[str, float]:
    trial, patients = run.trial(), population(run.scenario, run.p)
    if run.method == causal_forest.NAME:
        import econml.dml  # noqa: F401  (so that importing it is not timed)
    with one_thread(), patch.object(bases, "MOST_EXACT_PATIENTS", limit):
        started = time.process_time()
        if run.method == causal_forest.NAME:
            recommend = causal_forest.fit_causal_forest(trial, run.replication)
        else:
            recommend = rwl.fit(trial, run.method, folds=folds, workers=1).recommend
        seconds = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2  # kilobytes on Linux
    return {
        "seconds": seconds,
        "peak": peak,
        "regret": patients.judge(recommend(patients.patients)).regret,
    }


def fresh(
    scenario: str,
    p: int,
    n: int,
    method: str,
    limit: int = bases.MOST_EXACT_PATIENTS,
    folds: int = 10,
) -> dict[str, float]:
    """`limit` is the most patients for whom a kernel is exact."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, Run(scenario, p, n, method, 0, SEED), limit, folds).result()


def growth() -> None:
    rows = []
    for method in ("rwl-linear", "rwl-gaussian", "auto"):
        small, large = (fresh("2", 20, n, method) for n in (4000, 40_000))
        rows.append(
            (
                method,
                f"{small['seconds']:.1f} s",
                f"{large['seconds']:.1f} s",
                f"{large['seconds'] / small['seconds']:.1f}",
                f"{large['peak']:.2f} GB",
            )
        )
    print_table(
        pd.DataFrame(rows, columns=["method", "n = 4,000", "n = 40,000", "ratio", "peak memory"])
    )


def against_the_forest() -> None:
    rows = []
    for scenario in "234":
        auto, forest = (
            fresh(scenario, 20, 40_000, method) for method in ("auto", causal_forest.NAME)
        )
        rows.append(
            (
                scenario,
                f"{auto['seconds'] / forest['seconds']:.3f}",
                f"{auto['regret']:.4f}",
                f"{forest['regret']:.4f}",
            )
        )
    print_table(
        pd.DataFrame(
            rows,
            columns=[
                "scenario",
                "auto's time / the forest's",
                "auto's regret",
                "the forest's regret",
            ],
        )
    )


def low_rank() -> None:
    """With three tuning folds, since exact fits of this size are slow."""
    rows = []
    for method, n, scenarios in (
        ("rwl-gaussian", 750, "3"),
        ("rwl-gaussian", 1500, "3"),
        ("rwl-gaussian", 3000, "234"),
        ("auto", 3000, "234"),
    ):
        limits = (bases.LOW_RANK, n)
        fits = [[fresh(name, 5, n, method, limit, 3) for name in scenarios] for limit in limits]
        added = max(low["regret"] - exact["regret"] for low, exact in zip(*fits, strict=True))
        seconds = [np.sum([fit["seconds"] for fit in kind]) for kind in fits]
        rows.append(
            (
                method,
                f"{n:,}",
                ", ".join(scenarios),
                f"{added:+.4f}",
                f"{seconds[0] / seconds[1]:.2f}",
            )
        )
    print_table(
        pd.DataFrame(
            rows,
            columns=[
                "method",
                "n",
                "scenarios",
                "most regret added by low rank",
                "its time / the exact form's",
            ],
        )
    )


if __name__ == "__main__":
    growth()
    against_the_forest()
    low_rank()
