"""Regimes against their known optimum and linear Q-learning; and the verdict's calibration.

python -m benchmarks.stages --only gain --trials 30
python -m benchmarks.stages --only calibration --trials 200
python -m benchmarks.stages --only calibration --trials 100 --clusters 40
"""

import argparse
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import rwl_core as rwl
from benchmarks.staged_scenarios import BASELINE, STAGED_SCENARIOS, Chooser, StagedScenario
from rwl_core.parallel import run_tasks
from rwl_core.trial.build import build_trial

SEQUENCES = [(first, second) for first in (-1, 1) for second in (-1, 1)]
CALIBRATED = (
    "no effect",
    "no second effect",
    "one best sequence",
    "no effect, with losses",
    "non-responders",
)


def fixed(sequence: tuple[int, int]) -> Chooser:
    return lambda patients, stage: np.full(len(patients), float(sequence[stage - 1]))


def following(regime: rwl.Rule) -> Chooser:
    warnings.simplefilter("ignore", rwl.DataWarning)  # some of so many lie far outside the trial
    return lambda patients, stage: regime.recommend(patients, stage=stage).astype(float)


def in_clusters(
    scenario: StagedScenario, n: int, clusters: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Return a trial whose clinics were randomized whole at both decisions.

    Clinics differ in size, and their own effects are a fifth of the unexplained variance.
    """
    clinic = rng.choice(clusters, n, p=rng.dirichlet(np.full(clusters, 8.0)))
    arms = [rng.permutation(np.resize([-1.0, 1.0], clusters)) for _ in range(2)]
    table = scenario.follow(n, rng, lambda patients, stage: arms[stage - 1][clinic[patients.index]])
    noise = rng.normal(0, 0.5, clusters)[clinic] + rng.normal(size=n)
    return table.assign(y=table.pop("mean") + noise, clinic=clinic)


def q_learning(table: pd.DataFrame) -> Chooser:
    """Least squares at each stage, on every main effect and its product with the arm."""
    coefficients = {}

    def history(t: pd.DataFrame, stage: int) -> np.ndarray:
        x = np.column_stack([np.ones(len(t)), t[list(BASELINE)]])
        return x if stage == 1 else np.column_stack([x, t.score, x * t[["a1"]].to_numpy()])

    outcome = table.y.copy()
    for stage in (2, 1):
        arm = table[f"a{stage}"]
        h, given, known = history(table, stage), arm.notna(), arm.notna() & outcome.notna()
        columns = np.hstack([h, h * arm.to_numpy()[:, None]])
        common, coefficients[stage] = np.split(
            np.linalg.lstsq(columns[known], outcome[known])[0], 2
        )
        outcome[given] = (h @ common + np.abs(h @ coefficients[stage]))[given]
    return lambda t, stage: np.where(history(t, stage) @ coefficients[stage] > 0, 1.0, -1.0)


def gain(name: str, n: int, seed: int, method: str) -> dict[str, float]:
    scenario = STAGED_SCENARIOS[name]
    table = scenario.table(n, np.random.default_rng(seed))
    regime = rwl.fit(build_trial(table, scenario.roles), method, seed=seed, workers=1)
    return {
        method: scenario.value(following(regime)),
        "Q-learning": scenario.value(q_learning(table)),
    }


def verdict(
    name: str, n: int, seed: int, method: str, truths: dict, clusters: int | None
) -> dict[str, float]:
    scenario, rng = STAGED_SCENARIOS[name], np.random.default_rng(seed)
    if clusters:
        roles = replace(scenario.roles, cluster="clinic")
        trial = build_trial(in_clusters(scenario, n, clusters, rng), roles)
    else:
        trial = build_trial(scenario.table(n, rng), scenario.roles)
    evidence = rwl.evaluate(trial, method, seed=seed, workers=1)
    own = scenario.value(following(rwl.fit(trial, method, seed=seed, workers=1)))
    best, named, own_gain = max(truths.values()), evidence.better_arm, own - truths[evidence.leader]
    gained = evidence.gain[evidence.leader]
    return {
        "claims": evidence.rule_is_better,
        "false claims": evidence.rule_is_better and own <= best + 1e-9,
        "called worse": evidence.worse_than is not None,
        "false best sequence": named is not None
        and sum(v >= truths[named] - 1e-9 for v in truths.values()) > 1,
        "value covered": evidence.value.low <= own <= evidence.value.high,
        "gain covered": gained.low - 1e-9 <= own_gain <= gained.high + 1e-9,
        "sequences covered": np.mean(
            [v.low <= truths[k] <= v.high for k, v in evidence.fixed.items()]
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("gain", "calibration"), required=True)
    parser.add_argument("--trials", type=int, default=30)
    parser.add_argument("--patients", type=int, default=800)
    parser.add_argument("--clusters", type=int, help="randomize this many clinics whole")
    parser.add_argument("--scenarios", nargs="+", choices=list(STAGED_SCENARIOS))
    parser.add_argument("--method", default="auto")
    parser.add_argument("--first-seed", type=int, default=70_000)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.trials)
    for name in options.scenarios or STAGED_SCENARIOS:
        scenario = STAGED_SCENARIOS[name]
        truths = {one: scenario.value(fixed(one)) for one in SEQUENCES}
        start = max(truths.values())
        room = scenario.value(scenario.best) - start
        if room < 1e-6 if options.only == "gain" else name not in CALIBRATED:
            continue
        if options.clusters and (scenario.binary or scenario.leaving):
            continue
        task = (
            gain
            if options.only == "gain"
            else partial(verdict, truths=truths, clusters=options.clusters)
        )
        tasks = [partial(task, name, options.patients, seed, options.method) for seed in seeds]
        means = pd.DataFrame(run_tasks(tasks, options.workers)).mean()
        shown = (means - start) / room if options.only == "gain" else means
        print(name, shown.round(3).to_dict(), flush=True)


if __name__ == "__main__":
    main()
