"""Time, memory and regret in large trials:  python -m benchmarks.large_trials

Every fit runs in a fresh process, on one core, and is timed by the processor time that it used.
An interrupted run resumes.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from unittest.mock import patch

import pandas as pd

import rwl_core as rwl
from benchmarks.common import MONITOR, RUNS, print_table, sized
from rwl_core.methods import ramp
from rwl_core.parallel import one_thread
from rwl_core.simulation.journal import Row, run_journal
from rwl_core.simulation.study import Run, population

SEED = 8008


@dataclass(frozen=True)
class Case:
    """`limit` is the most patients for whom a kernel is exact."""

    method: str
    scenario: str
    p: int
    n: int
    limit: int = ramp.MOST_EXACT_PATIENTS
    folds: int = 10


def measure(case: Case) -> Row:
    trial = Run(case.scenario, case.p, case.n, case.method, 0, SEED).trial()
    patients = population(case.scenario, case.p)
    with one_thread(), patch.object(ramp, "MOST_EXACT_PATIENTS", case.limit):
        started = time.process_time()
        recommend = rwl.fit(trial, case.method, folds=case.folds, workers=1).recommend
        seconds = time.process_time() - started
    return {
        "seconds": seconds,
        "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2,  # kilobytes on Linux
        "regret": patients.judge(recommend(patients.patients)).regret,
    }


def in_a_fresh_process(case: Case) -> Row:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, case).result()


def pair(first: Case, second: Case) -> list[Row]:
    table = run_journal([first, second], in_a_fresh_process, RUNS / "large_trials.csv", MONITOR, 1)
    rows: list[Row] = table.to_dict("records")
    return rows


def growth(method: str, n: int) -> Row:
    small, large = pair(Case(method, "2", 20, n // 10), Case(method, "2", 20, n))
    return {
        "method": method,
        "n": f"{n:,}",
        "time": f"{large['seconds']:.1f} s",
        "over that of a tenth": f"{large['seconds'] / small['seconds']:.1f}",
        "peak memory": f"{large['peak']:.2f} GB",
    }


def low_rank(method: str, p: int, n: int) -> Row:
    """With three tuning folds, since exact fits of this size are slow."""
    pairs = [
        pair(*(Case(method, scenario, p, n, limit, folds=3) for limit in (0, n)))
        for scenario in sized("234", "2")
    ]
    seconds = [sum(fit["seconds"] for fit in kind) for kind in zip(*pairs, strict=True)]
    return {
        "method": method,
        "p": p,
        "n": f"{n:,}",
        "regret added, scenarios 2, 3, 4": ", ".join(
            f"{low['regret'] - exact['regret']:+.3f}" for low, exact in pairs
        ),
        "time / the exact form's": f"{seconds[0] / seconds[1]:.2f}",
    }


def main() -> None:
    largest = {"rwl-linear": 40_000, "rwl-gaussian": 40_000, "auto": 1_000_000}
    largest = sized(largest, {"auto": 1000})
    print_table(pd.DataFrame(growth(*case) for case in largest.items()))
    sizes = sized([(5, 750), (5, 1500), (5, 3000), (20, 1500)], [(5, 60)])
    print_table(pd.DataFrame(low_rank("rwl-gaussian", p, n) for p, n in sizes))


if __name__ == "__main__":
    main()
