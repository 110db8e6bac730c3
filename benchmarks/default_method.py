"""The regret of the default method:  python -m benchmarks.default_method

On the paper's 20 settings, against the paper's best method in each; and on the wider set,
against `rwl-gaussian` and EconML's causal forest. An interrupted run resumes.
"""

import numpy as np
import pandas as pd

from benchmarks import peers
from benchmarks.common import MONITOR, RUNS, print_table
from rwl_core.simulation.journal import Row, run_journal
from rwl_core.simulation.paper import paper_tables
from rwl_core.simulation.study import Run, find_scenario
from rwl_core.simulation.wider import WIDER_SCENARIOS

REPLICATIONS, WIDER_REPLICATIONS = 60, 10
# Kept for this benchmark: choose another for developing the method.
SEED = 5005
SETTING = ["scenario", "p", "n"]


def measure(run: Run) -> Row:
    population = find_scenario(run.scenario).population(run.p, 4096)
    if run.method == "EconML":
        effects = peers.econml(run.trial(), population.patients, run.replication).effects
        regret = population.judge(np.where(effects > 0, 1, -1)).regret
    else:
        regret = population.assess(run.fit().rule).regret
    return {"regret": regret, "single_arm_regret": population.single_arm_regret}


def paper_settings() -> None:
    best = paper_tables().groupby(SETTING).regret.min()
    runs = [
        Run(name, int(p), int(n), "auto", k, SEED)
        for k in range(REPLICATIONS)
        for name, p, n in best.index
    ]
    regret = (
        run_journal(runs, measure, RUNS / "default_paper.csv", MONITOR, None)
        .groupby(SETTING)
        .regret
    )
    cells = (
        regret.mean().map("{:.3f}".format)
        + regret.sem().map(" ({:.3f})".format)
        + best.map(" / {:.2f}".format)
    )
    table = cells.unstack(["p", "n"])
    print("Regret (standard error) / the paper's best\n")
    print_table(
        table.set_axis([f"p = {p}, n = {n}" for p, n in table.columns], axis=1).reset_index()
    )
    worse = int((regret.mean() > best + 0.05 + 2 * regret.sem()).sum())
    print(
        f"Mean {regret.mean().mean():.3f} / {best.mean():.3f}; settings above the paper's best + "
        f"0.05 + 2 SE: {worse}\n"
    )


def wider_set() -> None:
    methods = ["auto", "rwl-gaussian", "EconML"]
    runs = [
        Run(scenario.name, 15, 400, method, k, SEED)
        for k in range(WIDER_REPLICATIONS)
        for scenario in WIDER_SCENARIOS
        for method in methods
    ]
    results = run_journal(runs, measure, RUNS / "default_wider.csv", MONITOR, None)
    results["share"] = results.regret / results.single_arm_regret
    table = results.pivot_table("share", "scenario", "method", sort=False)[methods]
    table = pd.concat([table, table.mean().to_frame("mean").T]).rename_axis("scenario")
    print("Regret as a share of the best single arm's, at n = 400 and p = 15\n")
    print_table(table.map("{:.3f}".format).reset_index())
    print(f"auto / causal forest: {table.auto['mean'] / table.EconML['mean']:.2f}")


if __name__ == "__main__":
    paper_settings()
    wider_set()
