"""What declaring doses or factors is worth:  python -m benchmarks.related_arms [PART] [TRIALS]

`regret` fits each trial with its structure declared and with its arms taken as unrelated. `claims`
counts false claims and the curve's coverage. `cost` times the whole job with two arms and with ten.
An interrupted run resumes.
"""

import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import rwl_core as rwl
from benchmarks.common import MONITOR, RUNS, print_table, sized
from rwl_core.arrays import Floats
from rwl_core.evidence.effects import of_all_arms
from rwl_core.simulation.journal import Row, run_journal

#: The method was developed on seeds below this.
SEED = 1000
EVEN, BY_RATIOS = np.linspace(0, 1, 6), np.array([0, 0.05, 0.2, 0.5, 1])
TWO, SIX, EIGHT = (np.array(list(product(*map(range, n)))) for n in ((2, 2), (2, 3), (2, 2, 2)))


@dataclass(frozen=True)
class Truth:
    """`effect` takes the covariates as columns, and the dose or each factor's level as rows."""

    kind: str
    arms: Floats
    effect: Callable[..., Floats]
    binary: bool = False

    def means(self, x: Floats) -> Floats:
        linear = 0.8 * x[:, [3]] + 0.4 * x[:, [0]] + self.effect(x.T[..., None], *self.levels)
        return expit(1.5 * linear - 0.5) if self.binary else linear

    @property
    def levels(self) -> Floats:
        return np.atleast_2d(self.arms.T)

    def draw(self, patients: int, rng: np.random.Generator, covariates: int = 10) -> pd.DataFrame:
        x = rng.standard_normal((patients, covariates))
        arm = rng.permutation(patients) % len(self.arms)
        mean = self.means(x)[np.arange(patients), arm]
        y = 1 * (rng.random(patients) < mean) if self.binary else rng.normal(mean)
        table = pd.DataFrame(x).add_prefix("x")
        factors = {f"f{k}": level[arm] for k, level in enumerate(self.levels)}
        return table.assign(arm=arm, y=y, **factors)

    def roles(self, declared: bool = True, covariates: int = 10) -> dict[str, Any]:
        roles = {"outcome": "y", "better": "higher", "treatment": "arm"}
        factors = [f"f{k}" for k in range(len(self.levels))]
        structure = {"treatment": factors} if factors[1:] else {"treatment": "f0", "doses": True}
        names = [f"x{k}" for k in range(covariates)]
        return {**roles, **(structure if declared else {}), "covariates": names}


def _uneven(*values: float) -> Callable[[Floats], Floats]:
    return lambda dose: np.interp(dose, EVEN, values)


TRUTHS = {
    "best dose moves": Truth("doses", EVEN, lambda x, d: -1.5 * (d - 0.5 - 0.2 * x[0]) ** 2),
    "slope varies": Truth("doses", EVEN, lambda x, d: d * (0.2 + 0.5 * x[1])),
    "levelling, and a harm": Truth(
        "doses", BY_RATIOS, lambda x, d: 0.8 * d / (0.15 + d) - d * (0.4 + 0.4 * x[1])
    ),
    "levelling, in responders": Truth(
        "doses", BY_RATIOS, lambda x, d: d / (0.1 + d) * np.where(x[1] > 0, 0.6, -0.3)
    ),
    "umbrella for all": Truth("doses", EVEN, lambda x, d: -1.2 * (d - 0.6) ** 2),
    "yes/no, best dose moves": Truth(
        "doses", EVEN, lambda x, d: -2.5 * (d - 0.5 - 0.2 * x[0]) ** 2, binary=True
    ),
    "2 × 2, a modifier each": Truth(
        "factors", TWO, lambda x, a, b: a * (0.1 + 0.3 * x[0]) + b * 0.3 * x[1]
    ),
    "2 × 3, one factor varies": Truth(
        "factors", SIX, lambda x, a, b: a * 0.4 * x[0] + 0.15 * (b == 1)
    ),
    "2 × 2 × 2, additive": Truth(
        "factors", EIGHT, lambda x, a, b, c: a * 0.35 * x[0] + b * (x[1] > 0.5) / 2 - b / 5 + c / 7
    ),
    "2 × 2, yes/no": Truth(
        "factors", TWO, lambda x, a, b: a * (0.1 + 0.4 * x[0]) + 0.25 * b, binary=True
    ),
    "zigzag doses": Truth("false", EVEN, lambda x, d: _uneven(0, 0.4, 0, 0.5, -0.1, 0.2)(d)),
    "zigzag modifier": Truth(
        "false", EVEN, lambda x, d: _uneven(0, 5, -4, 4, -5, 0)(d) * x[0] / 10
    ),
    "a modifier for each dose": Truth(
        "false", EVEN, lambda x, d: 0.5 * x[0] * (d == EVEN[2]) + 0.5 * x[1] * (d == EVEN[4])
    ),
    "factors cancel": Truth("false", TWO, lambda x, a, b: 0.4 * (a != b) + 0.2 * a * x[0]),
    "only both, for some": Truth("false", TWO, lambda x, a, b: a * b * 0.6 * x[0]),
}
NULLS = {
    "no effect of dose": Truth("null", EVEN, lambda x, d: 0 * d),
    "no effect of dose, yes/no": Truth("null", BY_RATIOS, lambda x, d: 0 * d, binary=True),
    "one levelling curve for all": Truth("null", BY_RATIOS, lambda x, d: 0.6 * d / (0.05 + d)),
    "one umbrella for all": Truth("null", EVEN, lambda x, d: -1.5 * (d - 0.6) ** 2),
    "additive factors": Truth("null", SIX, lambda x, a, b: 0.3 * a + 0 * b),
}


@dataclass(frozen=True)
class Case:
    truth: str
    method: str
    replication: int


def regret(case: Case) -> Row:
    truth = TRUTHS[case.truth]
    table = truth.draw(800, np.random.default_rng([SEED, case.replication]))
    x = np.random.default_rng(0).standard_normal((4000, 10))
    means, row = truth.means(x), {}
    for name, declared in (("declared", True), ("unrelated", False)):
        trial = rwl.Trial.from_frame(table, **truth.roles(declared))
        rule = rwl.fit(
            trial, case.method, workers=1, **({"folds": 5} if "rwl" in case.method else {})
        )
        chosen = rule.arm_scores(x).argmax(axis=1)
        row[name] = float(np.mean(means.max(axis=1) - means[np.arange(len(x)), chosen]))
    return {**row, "best single arm": float(means.max(axis=1).mean() - means.mean(axis=0).max())}


def claims(case: Case) -> Row:
    truth = NULLS[case.truth]
    table = truth.draw(400, np.random.default_rng([SEED, case.replication, len(case.truth)]), 5)
    trial = rwl.Trial.from_frame(table, **truth.roles(covariates=5))
    evidence = rwl.evaluate(trial, workers=1, repeats=1)
    effects = SimpleNamespace(**of_all_arms(evidence.held_out))
    true = truth.means(np.random.default_rng(0).standard_normal((200_000, 5))).mean(axis=0)
    row = {"rule better": evidence.rule_is_better, "benefit varies": effects.varies_p < 0.05}
    row["rule worse"] = evidence.worse_than is not None
    if (response := getattr(effects, "dose_response", None)) is None:
        row["trend or interaction"] = effects.interactions.p_corrected.min() < 0.05
        return {**row, "band covers": np.nan}
    true = true * (100 if truth.binary else 1)
    row["trend or interaction"] = min(response.p, response.p_harm) < 0.025
    return {
        **row,
        "band covers": np.mean((response.curve.low < true) & (true < response.curve.high)),
    }


def whole_job(arms: int, declared: bool) -> tuple[float, float]:
    """Return the processor seconds and the peak megabytes to run, save the rule and report."""
    import rwl_core.report.documents  # noqa: F401  (importing Plotly is no part of the job)

    doses = np.linspace(0, 1, arms)
    truth = Truth("", doses, lambda x, d: 0.8 * np.sin(8 * d) * x[2] + 0.6 * (d > 0.5) * x[1])
    table, start = (
        truth.draw(sized(2000, 100), np.random.default_rng(SEED), 20),
        time.process_time(),
    )
    results = rwl.run(rwl.Analysis(**truth.roles(declared, 20)), table, workers=1)
    with tempfile.TemporaryDirectory() as folder:
        results.rule.save(Path(folder) / "rule.json")
        results.save_report(Path(folder) / "report.html")
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _print_regret(trials: int) -> None:
    methods = {"auto": trials, "rwl-linear": trials // 2}
    cases = [
        Case(n, m, k) for k in range(trials) for m in methods for n in TRUTHS if k < methods[m]
    ]
    results = run_journal(cases, regret, RUNS / "related_arms_regret.csv", MONITOR, 1)
    for method, own in results.groupby("method"):
        table = own.groupby("truth", sort=False)[
            ["best single arm", "unrelated", "declared"]
        ].mean()
        table["cut"] = 1 - table.declared / table.unrelated
        false = np.array([TRUTHS[name].kind == "false" for name in table.index])
        for name, rows in (("true", table[~false]), ("false", table[false])):
            total = 1 - rows.declared.sum() / rows.unrelated.sum()
            print(f"{method}, {name} structure: mean cut {rows.cut.mean():.0%}, in all {total:.0%}")
        print_table(table.round(3).assign(cut=table.cut.map("{:.0%}".format)).reset_index())


def _print_claims(trials: int) -> None:
    cases = [Case(name, "auto", k) for k in range(trials) for name in NULLS]
    results = run_journal(cases, claims, RUNS / "related_arms_claims.csv", MONITOR, 1)
    shares = results.loc[:, "rule better":].astype(float).groupby(results.truth, sort=False).mean()
    print_table(shares.map("{:.1%}".format).reset_index())


def _print_cost(_: int) -> None:
    rows = []
    for arms, declared in sized(((2, False), (10, False), (10, True)), ()):
        with ProcessPoolExecutor(1) as fresh:
            runs = list(fresh.map(whole_job, [arms] * 3, [declared] * 3))
        seconds, memory = np.median(runs, axis=0)[0], runs[0][1]
        rows.append((arms, declared, round(seconds, 1), round(memory)))
    print_table(pd.DataFrame(rows, columns=["arms", "as doses", "seconds", "MB"]))


def main() -> None:
    warnings.simplefilter("ignore", rwl.DataWarning)
    parts = {"regret": _print_regret, "claims": _print_claims, "cost": _print_cost}
    for part in sys.argv[1:2] or parts:
        parts[part](int(sys.argv[2]) if sys.argv[2:] else {"regret": 20}.get(part, 200))


if __name__ == "__main__":
    main()
