"""Studies: many simulated trials, each fitted and measured against the truth."""

import time
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.errors import InputError, check_whole
from rwl_core.methods.fitting import Fit, learn
from rwl_core.methods.registry import check_settings
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.settings import Settings
from rwl_core.simulation.journal import Row, run_journal
from rwl_core.simulation.paper import PAPER_SCENARIOS, paper_tables
from rwl_core.simulation.scenario import Population, Scenario
from rwl_core.simulation.wider import THREE_ARMS, WIDER_SCENARIOS
from rwl_core.trial.trial import Trial

SCENARIOS = {s.name: s for s in (*PAPER_SCENARIOS, *WIDER_SCENARIOS, THREE_ARMS)}
SETTING = ["scenario", "p", "n", "method"]
MEASURES = ["value", "regret", "misclassification", "matching_factor"]
_MOST_NUMBERS = 50_000_000


@dataclass(frozen=True)
class Run:
    """One method on one simulated trial. All methods get the same trial in a replication."""

    scenario: str
    p: int
    n: int
    method: str
    replication: int
    seed: int = 0
    tune_on: str = "residuals"

    def trial(self) -> Trial:
        name = zlib.crc32(self.scenario.encode())
        rng = np.random.default_rng([self.seed, name, self.n, self.p, self.replication])
        return find_scenario(self.scenario).trial(self.n, self.p, rng)

    def settings(self) -> Settings:
        return Settings(self.method, self.replication, tune_on=self.tune_on)

    def fit(self) -> Fit:
        return learn(self.trial(), self.settings(), workers=1)


def find_scenario(name: str) -> Scenario:
    if name not in SCENARIOS:
        raise InputError(f"There is no scenario '{name}'. Choose {wording.quoted(SCENARIOS, 30)}.")
    return SCENARIOS[name]


def plan(
    scenarios: Iterable[str],
    sizes: Iterable[int],
    p: int,
    methods: Iterable[str],
    replications: int,
    seed: int = 0,
    tune_on: str = "residuals",
) -> list[Run]:
    """Return a run for every combination, ordered by replication so that all fill in together."""
    check_whole("number of replications", replications, 1, 10_000)
    check_whole("seed", seed, 0, 2**32 - 1)
    settings = []
    for name in dict.fromkeys(scenarios):
        check_whole("number of covariates", p, find_scenario(name).fewest_covariates, 1000)
        for n in dict.fromkeys(sizes):
            check_whole("number of patients", n, 40, _MOST_NUMBERS // max(p, 250))
            runs = [Run(name, p, n, method, 0, seed, tune_on) for method in dict.fromkeys(methods)]
            trial = Run(name, p, n, "", 0, seed).trial()
            for run in runs:
                check_settings(trial, run.settings())
            settings += runs
    if not settings:
        raise InputError("Choose at least one scenario, one trial size and one method.")
    return [replace(run, replication=count) for count in range(replications) for run in settings]


@lru_cache(maxsize=32)
def population(scenario: str, p: int) -> Population:
    return find_scenario(scenario).population(p)


def measure(run: Run) -> Row:
    started = time.process_time()
    rule = run.fit().rule
    seconds = time.process_time() - started
    return {
        **asdict(population(run.scenario, run.p).assess(rule)),
        "matching_factor": rule.matching_factor,
        "selected": " ".join(rule.selected),
        "seconds": round(seconds, 3),
    }


def run_study(
    runs: Sequence[Run],
    journal: Path | None = None,
    monitor: Monitor = SILENT,
    workers: int | None = None,
) -> pd.DataFrame:
    """Return a row for each run. Rows already in the CSV file `journal` are not run again."""
    return run_journal(runs, measure, journal, monitor, workers)


def summarise(results: pd.DataFrame) -> pd.DataFrame:
    """Return each setting's means and standard errors, beside any figures from the paper."""
    groups = results.groupby(SETTING, sort=False)
    summary = groups[MEASURES].mean().join(groups[MEASURES].sem().add_suffix("_se"))
    summary.insert(0, "replications", groups.size())
    paper = paper_tables().set_index(SETTING)[MEASURES].add_prefix("paper_")
    return summary.reset_index().join(paper, on=SETTING)
