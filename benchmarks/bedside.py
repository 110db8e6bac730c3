"""The gain that the bedside rules miss, and their speed:  python -m benchmarks.bedside

Each trial has ten covariates, two arms and noise with a standard deviation of 1. The share missed
is a rule's regret over that of the best single arm, on 20,000 new simulated patients.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import rwl_core as rwl
from benchmarks.common import MONITOR, print_table, sized
from rwl_core.arrays import Floats
from rwl_core.tasks import gather

# Kept for this benchmark: choose another for developing the methods.
SEED = 2713
#: The benefit of the second arm over the first, from standard normal covariates.
TRUTHS: dict[str, Callable[[Floats], Floats]] = {
    "corner of two": lambda x: np.where((x[0] > 0.23) & (x[1] < 0.41), 1.5, -1.0),
    "corner of three": lambda x: np.where((x[0] > -0.5) & (x[1] < 0.6) & (x[2] > -0.3), 1.5, -1.0),
    "two added": lambda x: 0.8 * (x[0] + x[1]),
    "three added": lambda x: 0.9 * x[0] - 0.6 * x[1] + 0.45 * x[2] + 0.2,
    "four flags added": lambda x: (x[:4] > 0.25).T @ [1.5, 1.0, 1.0, 0.5] - 1.75,
    "weak, two added": lambda x: 0.2 * (x[0] + x[1]) + 0.1,
    "no variation": lambda x: np.full(x.shape[1], 0.2),
}
METHODS = ("tree", "points", "auto")
OUTCOMES = ("continuous", "binary")


def patients(n: int, p: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(rng.standard_normal((n, p))).add_prefix("x")


def trial(
    truth: str, kind: str, n: int, p: int, rng: np.random.Generator, **more: object
) -> rwl.Trial:
    table, arm = patients(n, p, rng), rng.permutation(np.arange(n) % 2)
    mean = _means(truth, kind, table)[np.arange(n), arm]
    y = mean + rng.standard_normal(n) if kind == "continuous" else 1 * (rng.random(n) < mean)
    roles = {"treatment": "arm", "outcome": "y", "better": "higher", "covariates": list(table)}
    return rwl.Trial.from_frame(table.assign(arm=arm, y=y), **roles, **more)


def _means(truth: str, kind: str, table: pd.DataFrame) -> Floats:
    """Return patients × arms. For a yes/no outcome, the log odds ratio is twice the benefit."""
    x = table.to_numpy().T
    linear = (0.5 * x[0] + 0.5 * x[4])[:, None] + np.outer(TRUTHS[truth](x), [-0.5, 0.5])
    return linear if kind == "continuous" else expit(2 * linear)


def measure(truth: str, kind: str, method: str, seed: list[int]) -> dict[str, object]:
    rng = np.random.default_rng(seed)
    rule, new = (
        rwl.fit(trial(truth, kind, sized(1000, 100), sized(10, 5), rng), method, workers=1),
        patients(20_000, sized(10, 5), rng),
    )
    means = _means(truth, kind, new)
    best, single = means.max(axis=1).mean(), means.mean(axis=0)
    regret = (
        best - means[np.arange(len(new)), rule.arm_scores(new.to_numpy()).argmax(axis=1)].mean()
    )
    # Where one arm is best for all, the share is of that arm's gain over the other.
    attainable = best - single.max() if best > single.max() + 1e-9 else np.ptp(single)
    return {"truth": truth, "outcome": kind, "method": method, "missed": regret / attainable}


def accuracy(seed: int, replications: int, cases: argparse.Namespace) -> pd.DataFrame:
    tasks = [
        partial(measure, truth, kind, method, [seed, number, replication])
        for number, truth in enumerate(TRUTHS)
        if truth in cases.truths
        for kind in cases.outcomes
        for method in cases.methods
        for replication in range(replications)
    ]
    runs = pd.DataFrame(gather(tasks, cases.workers, MONITOR, "Fitting"))
    missed = runs.groupby(["truth", "outcome", "method"], sort=False).missed
    cells = missed.mean().map("{:.1%}".format) + missed.max().map(" (worst {:.0%})".format)
    return cells.unstack(sort=False).reset_index()


def _claims(method: str, params: dict[str, int] | None, seed: list[int]) -> bool:
    """Return whether the verdict favours the rule, where only a contraindication tells apart."""
    rng = np.random.default_rng(seed)
    null = trial(
        "no variation",
        "continuous",
        sized(400, 100),
        sized(10, 5),
        rng,
        never={1: [("x0", ">", 0.5)]},
    )
    return rwl.evaluate(null, method, params=params, repeats=1, workers=1).rule_is_better


def false_claims(seed: int, replications: int) -> pd.DataFrame:
    rows = []
    for method, params in (("auto", None), ("tree", {"depth": 2}), ("points", {"items": 3})):
        tasks = [partial(_claims, method, params, [seed, 99, k]) for k in range(replications)]
        claims = sum(gather(tasks, None, MONITOR, "Evaluating"))
        rows.append((method, params or "", f"{claims} of {replications}"))
    return pd.DataFrame(rows, columns=["method", "size", "false claims with a contraindication"])


def speed(seed: int) -> pd.DataFrame:
    n, p = sized((10_000, 20), (100, 5))
    large, rows = trial("corner of two", "continuous", n, p, np.random.default_rng(seed)), []
    for method, params in (("tree", {"depth": 2}), ("tree", None), ("points", None)):
        start = time.process_time()
        rwl.fit(large, method, params=params, workers=1)
        rows.append((method, params or "tuned", f"{time.process_time() - start:.1f}"))
    return pd.DataFrame(rows, columns=["method", "size", "seconds at 10,000 × 20"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--replications", type=int, default=30)
    parser.add_argument("--workers", type=int)
    for name, every in {"truths": TRUTHS, "outcomes": OUTCOMES, "methods": METHODS}.items():
        parser.add_argument(f"--{name}", nargs="+", choices=every, default=every, metavar="NAME")
    parser.add_argument("--claims", type=int, default=100, help="trials with no gain to win")
    given = parser.parse_args()
    print_table(speed(given.seed))
    print_table(accuracy(given.seed, given.replications, given))
    if given.claims:
        print_table(false_claims(given.seed, given.claims))
