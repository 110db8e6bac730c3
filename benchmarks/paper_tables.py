"""Reproduce the paper's Tables 1 to 3:  python -m benchmarks.paper_tables

Methods are tuned the paper's way, on held-out outcomes. An interrupted run resumes.
"""

import pandas as pd

from benchmarks.common import MONITOR, RUNS, print_table
from rwl_core.simulation.paper import paper_tables
from rwl_core.simulation.study import Run, run_study, summarise

REPLICATIONS = {5: 100, 50: 30}


def main() -> None:
    runs = [
        Run(row.scenario, row.p, row.n, row.method, replication, seed=1, tune_on="outcomes")
        for replication in range(max(REPLICATIONS.values()))
        for row in paper_tables().itertuples()
        if replication < REPLICATIONS[row.p]
    ]
    results = run_study(runs, RUNS / "paper_tables.csv", MONITOR)
    summary = summarise(results)
    for p, rows in summary.groupby("p"):
        print(f"Regret (standard error) / the paper's, at p = {p}\n")
        print_table(_wide(rows, "regret", with_error=True))
        print(f"Misclassification / the paper's, at p = {p}\n")
        print_table(_wide(rows, "misclassification"))
    print("Matching factor / the paper's, at p = 5\n")
    print_table(_wide(summary[summary.p == 5], "matching_factor"))

    rwl = summary[summary.method.str.startswith("rwl")]
    over = rwl[rwl.regret > rwl.paper_regret + 0.03 + 2 * rwl.regret_se]
    print(f"RWL rows above the paper's regret + 0.03 + 2 SE: {len(over)} of {len(rwl)}")
    if len(over):
        print_table(
            over[["scenario", "p", "n", "method", "regret", "regret_se", "paper_regret"]].round(3)
        )
    low, high = rwl.matching_factor.agg(["min", "max"])
    print(f"RWL's matching factors: {low:.3f} to {high:.3f}")
    selecting = results[(results.method == "rwl-vs-gaussian") & (results.n == 400)]
    for scenario in "23":
        kept = [
            {"x1", "x2"} <= set(str(names).split())
            for names in selecting[selecting.scenario == scenario].selected
        ]
        print(f"Scenario {scenario}: rwl-vs-gaussian kept x1 and x2 in {sum(kept)} of {len(kept)}")


def _wide(summary: pd.DataFrame, measure: str, with_error: bool = False) -> pd.DataFrame:
    cells = summary[measure].map("{:.2f}".format)
    if with_error:
        cells += summary[f"{measure}_se"].map(" ({:.2f})".format)
    cells += summary[f"paper_{measure}"].map(" / {:.2f}".format)
    table = summary.assign(cell=cells).pivot(
        index=["scenario", "n"], columns="method", values="cell"
    )
    return table.fillna("").reset_index()


if __name__ == "__main__":
    main()
