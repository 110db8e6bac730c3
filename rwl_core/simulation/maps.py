"""True and learned decision functions over x1 and x2, with the other covariates at 0."""

import hashlib
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from platformdirs import user_cache_path

from rwl_core.arrays import Floats
from rwl_core.monitor import Monitor
from rwl_core.parallel import all_cores, run_tasks
from rwl_core.rules.rule import pair_scores
from rwl_core.simulation.scenario import Scenario
from rwl_core.simulation.study import Run, find_scenario, run_study

TICKS = np.linspace(-1, 1, 61)


def _plane(p: int) -> Floats:
    x = np.zeros((len(TICKS) ** 2, p))
    x[:, :2] = np.column_stack([axis.ravel() for axis in np.meshgrid(TICKS, TICKS)])
    return x


@dataclass(frozen=True, eq=False)
class Maps:
    """Each scenario's true contrast, and each (scenario, method)'s score from a trial of `n`."""

    n: int
    truth: dict[str, Floats]
    learned: dict[tuple[str, str], Floats]


@dataclass(frozen=True, eq=False)
class Study:
    """A finished study: its maps, and a table of `fits` with a row for each run."""

    fits: pd.DataFrame
    maps: Maps


def true_map(scenario: Scenario, p: int = 2) -> Floats:
    return scenario.contrast(_plane(p)).reshape(len(TICKS), -1)


def _learned_map(run: Run) -> Floats:
    return pair_scores(run.fit().rule, _plane(run.p), (0, 1)).reshape(len(TICKS), -1)


def mapped_study(runs: Sequence[Run], monitor: Monitor) -> Study:
    """Fit and report the maps of the first trial of the largest size, then run the whole study."""
    n = max(run.n for run in runs)
    first = [run for run in runs if (run.n, run.replication) == (n, 0)]
    truth = {run.scenario: true_map(find_scenario(run.scenario), run.p) for run in first}
    maps = Maps(n, truth, {})
    share = len(first) / (len(first) + len(runs))
    monitor.report("Fitting the first trials", 0.0, maps)
    with closing(run_tasks([partial(_learned_map, run) for run in first], all_cores())) as results:
        for run, scores in zip(first, results, strict=True):
            maps = replace(maps, learned={**maps.learned, (run.scenario, run.method): scores})
            monitor.report("Fitting the first trials", share * len(maps.learned) / len(first), maps)
    return Study(run_study(runs, _journal(), monitor.stretch(share, 1)), maps)


@cache
def _journal() -> Path:
    """Return a path in the user's cache, named after the code so that no old result is reused."""
    package = Path(__file__).parents[1]
    code = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(package.rglob("*.py"))))
    return user_cache_path("rwl-dashboard") / f"simulated-{code.hexdigest()[:12]}.csv"
