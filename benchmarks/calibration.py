"""How often the verdict is wrong:  python -m benchmarks.calibration

Each plain trial has 5 covariates and 400 patients, or 600 with three arms. `--only hard` runs just
those of `hard_trials`, and `--only plain` just the others. An interrupted run resumes.
"""

import argparse
import zlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.common import MONITOR, RUNS, print_table
from benchmarks.hard_trials import HARD
from rwl_core.evidence.evaluation import evaluate
from rwl_core.evidence.variation import varies_p
from rwl_core.methods.fitting import learn
from rwl_core.rules.settings import Settings
from rwl_core.simulation.journal import Row, run_journal
from rwl_core.simulation.paper import linear_common
from rwl_core.simulation.scenario import Events, Harm, Lifetimes, Scenario
from rwl_core.simulation.study import SCENARIOS

# One arm is as good as the best rule here, though half the patients gain nothing from it.
HALF = Scenario("half", "a benefit for half", linear_common, lambda x: 0.5 * (x[:, 0] > 0))
_CENTRED = replace(HALF, common=lambda x: 0.4 * (linear_common(x) - 1))
NULLS = (
    Scenario("none", "no effect", linear_common, lambda x: np.zeros(len(x))),
    Scenario("same", "the same effect for all", linear_common, lambda x: np.full(len(x), 0.25)),
    HALF,
    replace(_CENTRED, name="half-binary", noise=Harm()),
    replace(_CENTRED, name="half-count", noise=Events()),
    replace(_CENTRED, name="half-survival", noise=Lifetimes()),
    replace(HALF, name="half-2:1", allocation=(1 / 3, 2 / 3)),
)
THREE_ARM_NULL = replace(
    SCENARIOS["three-arms"],
    name="half-three-arms",
    contrast=lambda x: np.outer(x[:, 0] > 0, [0.0, 0.0, 1.0]),
)
KNOWN = {**SCENARIOS, **{scenario.name: scenario for scenario in (*NULLS, THREE_ARM_NULL)}}

TRIALS = {
    **{(scenario.name, "rwl-linear"): 200 for scenario in NULLS},
    ("half", "rwl-gaussian"): 30,
    ("1", "rwl-linear"): 100,
    ("3", "rwl-gaussian"): 30,
    ("survival", "rwl-linear"): 50,
    ("half", "auto"): 200,
    ("1", "auto"): 50,
    ("3", "auto"): 50,
    ("three-arms", "rwl-linear"): 50,
    ("three-arms", "auto"): 50,
    ("half-three-arms", "rwl-linear"): 60,
    **{(name, method): 200 for method in ("rwl-linear", "auto") for name in HARD},
}
SEED = 20


@dataclass(frozen=True)
class Check:
    scenario: str
    method: str
    replication: int
    n: int = 400
    p: int = 5


def measure(check: Check) -> Row:
    rng = np.random.default_rng([SEED, zlib.crc32(check.scenario.encode()), check.replication])
    if check.scenario in HARD:
        trial, population = HARD[check.scenario].trial(rng), HARD[check.scenario].population()
    else:
        scenario = KNOWN[check.scenario]
        trial, population = scenario.trial(check.n, check.p, rng), scenario.population(check.p)
    settings = Settings(check.method, check.replication)
    rule = learn(trial, settings, workers=1).rule
    evidence = evaluate(trial, settings, workers=1, fitted=rule)
    truth, arms = population.assess(rule), population.means.mean(axis=0)
    utility = trial.endpoint.sign * arms
    named = evidence.better_arm is not None
    difference = evidence.held_out.scores.gain(1, 0)
    fixed = zip(evidence.fixed.values(), arms, strict=True)
    return {
        "claimed": evidence.rule_is_better,
        "false_arm": named
        and utility[trial.arms.index(evidence.leader)] <= np.sort(utility)[-2] + 1e-9,
        "worse": evidence.worse_than is not None,
        "covered": evidence.value.low <= truth.value <= evidence.value.high,
        "arms_covered": np.mean([one.low <= value <= one.high for one, value in fixed]),
        "difference_covered": difference.low <= utility[1] - utility[0] <= difference.high,
        "varies": varies_p(evidence.held_out, check.replication) < 0.05,
        "regret": truth.regret,
        "single_arm_regret": population.single_arm_regret,
    }


_SHARES = {
    "rule is better": "claimed",
    "false best arm": "false_arm",
    "rule is worse": "worse",
    "rule's value covered": "covered",
    "arms' covered": "arms_covered",
    "benefit varies": "varies",
    "difference covered": "difference_covered",
}


def report(results: pd.DataFrame) -> None:
    rows = []
    for (scenario, method), trials in results.groupby(["scenario", "method"], sort=False):
        attainable = trials.single_arm_regret.mean()
        won = f"{1 - trials.regret.mean() / attainable:.0%}" if attainable else "none to win"
        shares = {heading: f"{trials[name].mean():.1%}" for heading, name in _SHARES.items()}
        rows.append(
            {
                "scenario": scenario,
                "method": method,
                "trials": len(trials),
                **shares,
                "gain won": won,
            }
        )
    print_table(pd.DataFrame(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("hard", "plain"))
    parser.add_argument("--trials", type=int, default=200, help="at most this many of each")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    checks = [
        Check(scenario, method, replication, n=600 if "three-arms" in scenario else 400)
        for replication in range(options.trials)
        for (scenario, method), count in TRIALS.items()
        if replication < count and options.only in (None, "hard" if scenario in HARD else "plain")
    ]
    report(run_journal(checks, measure, RUNS / "calibration.csv", MONITOR, options.workers))


if __name__ == "__main__":
    main()
