"""Each patient's chance of reaching the horizon:  python -m benchmarks.horizon [FIRST_SEED]

An interrupted run resumes.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.common import MONITOR, RUNS, print_table
from benchmarks.hard_trials import HARD, HORIZON, NAMES, SURVIVAL, Hard
from rwl_core.advice.benefit import expect
from rwl_core.arrays import Floats
from rwl_core.methods.fitting import learn
from rwl_core.rules.settings import Settings
from rwl_core.simulation.journal import Row, run_journal
from rwl_core.simulation.scenario import Rng


def _weibull(n: int, shape: float, log_total: Callable[[Floats], Floats]) -> Hard:
    """`log_total` is the log of each arm's cumulative hazard at the horizon."""

    def draw(rng: Rng) -> tuple[Floats, dict[str, Floats]]:
        x, arm = rng.standard_normal((n, 5)), rng.integers(2, size=n)
        total = np.exp(log_total(x))[np.arange(n), arm]
        time = HORIZON * (rng.exponential(size=n) / total) ** (1 / shape)
        leaves = rng.uniform(0, 3 * HORIZON, n)
        return x, {"arm": arm, "y": np.minimum(time, leaves), "status": 1 * (time <= leaves)}

    def free(x: Floats, at: float = 1.0) -> Floats:
        return np.exp(-np.exp(log_total(x)) * at**shape)

    def means(x: Floats) -> Floats:
        return HORIZON * np.mean([free(x, (k + 0.5) / 50) for k in range(50)], axis=0)

    return Hard(draw, means, SURVIVAL, free)


def _helps(base: float, varying: float) -> Callable[[Floats], Floats]:
    return lambda x: (
        base + (0.6 * x[:, :1] + 0.3 * x[:, 1:2]) + np.outer(varying * x[:, 2] - 0.4, [0, 1])
    )


TRIALS = {
    "one hazard ratio": _weibull(600, 1.0, _helps(-0.5, 0)),
    "rising hazard, varying benefit": _weibull(600, 2.0, _helps(0, 0.6)),
    "few events, early": _weibull(1000, 0.6, _helps(-2.3, 0)),
    **{name: hard for name, hard in HARD.items() if hard.free},
}


@dataclass(frozen=True)
class Case:
    scenario: str
    seed: int


def measure(case: Case) -> Row:
    """Errors are in patients out of 100."""
    hard, rng = TRIALS[case.scenario], np.random.default_rng(case.seed)
    rule, x = learn(hard.trial(rng), Settings(), workers=1).rule, rng.standard_normal((1000, 5))
    found = expect(rule, rule.encoding.parse(pd.DataFrame(x, columns=NAMES))).event_free
    assert found is not None and hard.free is not None
    truth, (estimate, low, high) = 100 * hard.free(x), np.moveaxis(found, 2, 0)
    return {
        "bias": np.mean(estimate - truth),
        "mean error": np.mean(np.abs(estimate - truth)),
        "the arm's mean's": np.mean(np.abs(truth.mean(axis=0) - truth)),
        "covered, %": 100 * np.mean((low <= truth) & (truth <= high)),
    }


def main(first: str = "7000") -> None:
    cases = [Case(name, int(first) + k) for k in range(30) for name in TRIALS]
    results = run_journal(cases, measure, RUNS / "horizon.csv", MONITOR, None)
    means = results.drop(columns=["data", "seed"]).groupby("scenario", sort=False).mean()
    print_table(means.round(1).reset_index())


if __name__ == "__main__":
    main(*sys.argv[1:])
