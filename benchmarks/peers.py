"""The default method beside the causal forests of grf and EconML:  python -m benchmarks.peers

Both run at their defaults, on one core. grf needs `Rscript` on the PATH, with the package
(conda-forge's r-grf), and EconML the `benchmark` extra. A peer that is absent is skipped by name.
`--only` chooses the faint scenarios or the speed. An interrupted run of the first resumes.
"""

import argparse
import resource
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import MONITOR, RUNS, print_table, sized
from benchmarks.faint_scenarios import COVARIATES, DEVELOPMENT, HELD_OUT
from rwl_core.arrays import Floats
from rwl_core.evidence.evaluation import evaluate
from rwl_core.methods.fitting import learn
from rwl_core.parallel import one_thread
from rwl_core.rules.settings import Settings
from rwl_core.simulation.journal import Row, run_journal
from rwl_core.storage.rule_file import rule_to_bytes
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.trial import Trial

SEED = 1919
FAINT = {scenario.description: (scenario, n) for scenario, n in (*HELD_OUT, *DEVELOPMENT)}


@dataclass(frozen=True, eq=False)
class Answer:
    """Above 0, `effects` favour the second arm. The peak memory is in GB."""

    effects: Floats
    seconds: float
    memory: float
    varies_p: float = np.nan
    claimed: float = np.nan


def _peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _arrays(trial: Trial, patients: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """A forest gets one number for each patient: the outcome, a rate or a pseudo-observation."""
    encoding, measure = Encoding.learn(trial.covariates, trial.raw), trial.endpoint.measure
    measured = measure.measured(trial.response, trial.arm)
    y = measure.sign * measure.scale * measured.y / measured.time
    return y, encoding.transform(trial.raw), encoding.transform(encoding.parse(patients))


def auto(trial: Trial, patients: pd.DataFrame, seed: int) -> Answer:
    """The whole job: the rule, its verdict, the modifiers and the saved file."""
    start, settings = time.process_time(), Settings(seed=seed)
    rule = learn(trial, settings, workers=1).rule
    evidence = evaluate(trial, settings, workers=1, fitted=rule)
    varies = evidence.effects.varies_p
    rule_to_bytes(rule.with_evidence(evidence))
    seconds, scores = time.process_time() - start, rule.arm_scores(rule.encoding.parse(patients))
    return Answer(scores[:, 1], seconds, _peak(), varies, float(evidence.rule_is_better))


def econml(trial: Trial, patients: pd.DataFrame, seed: int) -> Answer:
    """It is told that arms were given at random."""
    from econml.dml import CausalForestDML
    from sklearn.dummy import DummyClassifier

    y, x, new = _arrays(trial, patients)
    forest = CausalForestDML(
        model_t=DummyClassifier(), discrete_treatment=True, random_state=seed, n_jobs=1
    )
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"), one_thread():
        forest.fit(y, trial.arm, X=x)
    seconds = time.process_time() - start
    return Answer(forest.effect(new), seconds, _peak())


def grf(trial: Trial, patients: pd.DataFrame, seed: int) -> Answer:
    y, x, new = _arrays(trial, patients)
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(np.column_stack([y, trial.arm, x])).to_csv(f"{folder}/trial.csv", index=False)
        pd.DataFrame(new).to_csv(f"{folder}/new.csv", index=False)
        subprocess.run(["Rscript", Path(__file__).with_name("grf.R"), folder], check=True)
        *effects, seconds, p, peak = map(float, Path(folder, "out.txt").read_text().split())
    return Answer(np.array(effects), seconds, peak / 1e6, p)


METHODS: dict[str, Callable[[Trial, pd.DataFrame, int], Answer]] = {
    "auto": auto,
    "grf": grf,
    "EconML": econml,
}


def available() -> list[str]:
    probe = ["Rscript", "-e", "library(grf)"]
    has_grf = shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode
    present = {"auto": True, "grf": has_grf, "EconML": find_spec("econml")}
    for name in (name for name in present if not present[name]):
        print(f"Skipping {name}, which is not installed.")
    return [name for name in present if present[name]]


@dataclass(frozen=True)
class Race:
    scenario: str
    method: str
    replication: int
    n: int
    p: int = COVARIATES


def measure(race: Race) -> Row:
    scenario = FAINT[race.scenario][0]
    trial = scenario.trial(race.n, race.p, np.random.default_rng([SEED, race.replication]))
    population = scenario.population(race.p, 2000)
    answer = METHODS[race.method](trial, population.patients, race.replication)
    regret = population.judge(np.where(answer.effects > 0, 1, -1)).regret
    said = {name: value for name, value in vars(answer).items() if name != "effects"}
    return {"missed": regret / population.single_arm_regret, **said}


def faint(methods: list[str], trials: int, developing: bool) -> None:
    races = [
        Race(scenario.description, method, k, n)
        for k in range(trials)
        for scenario, n in (DEVELOPMENT if developing else HELD_OUT)
        for method in methods
    ]
    results = run_journal(races, measure, RUNS / "faint.csv", MONITOR, None)
    results["varies"] = (results.varies_p < 0.05).where(results.varies_p.notna()).astype(float)
    results = pd.concat([results, results.assign(scenario="all")])
    table = pd.DataFrame()
    for method, own in results.groupby("method", sort=False):
        by = own.groupby("scenario", sort=False)
        table[method] = by.missed.mean().map("{:.2f}".format) + by.missed.sem().map(
            " ({:.2f})".format
        )
        for column, heading in (("varies", "finds variation"), ("claimed", "shows a gain")):
            if own[column].notna().any():
                table[f"{method} {heading}"] = by[column].mean().map("{:.0%}".format)
    print_table(table.reset_index())


def speed(methods: list[str]) -> None:
    rows = []
    for n, p in sized([(1000, 12), (10_000, 20)], [(100, 12)]):
        found = {}
        for method in methods:
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                races = [Race("prognosis", method, k, n, p) for k in range(sized(5, 1))]
                found[method] = pd.DataFrame(fresh.map(measure, races)).median()
        rows += [
            {
                "size": f"{n:,} × {p}",
                "method": method,
                "seconds": f"{row['seconds']:.1f}",
                "auto's time / this": f"{found['auto']['seconds'] / row['seconds']:.2f}",
                "peak GB": f"{row['memory']:.2f}",
            }
            for method, row in found.items()
        ]
    print_table(pd.DataFrame(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("faint", "speed"))
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--developing", action="store_true", help="spare the held-out scenarios")
    options, methods = parser.parse_args(), available()
    if options.only != "speed":
        faint(methods, options.trials, options.developing)
    if options.only != "faint":
        speed(methods)


if __name__ == "__main__":
    main()
