"""How often `suggest_roles` ticks a later column, how much it finds, and how long it takes.

    python -m benchmarks.suggested_roles [FOLDER]

FOLDER holds real files, and a roles.json with each one's treatment, outcome, baseline and later.
"""

import io
import json
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

import rwl_core as rwl
from benchmarks.common import print_table, sized
from rwl_core.guess.suggest import seem_later
from rwl_core.tables import read_file
from rwl_core.tables.dataset import Dataset

LAYOUTS = [
    line
    for line in Path(__file__).with_name("role_layouts.txt").read_text("utf-8").splitlines()
    if not line.startswith("# ")
]


@dataclass(frozen=True)
class Labelled:
    table: pd.DataFrame
    treatment: str
    outcome: str
    baseline: list[str]
    later: list[str]
    event: str | None = None


def simulate(layout: str, seed: int, patients: int = 120) -> Labelled:
    """Values for a line of role_layouts.txt. Treatment does nothing, so imbalance gives no help."""
    rng = np.random.default_rng(seed)
    columns, roles, levels = {}, {}, {}
    for entry in layout.split("|"):
        name, _, family = entry[1:].partition("~")
        centre, own = levels.setdefault(
            family or name, (rng.uniform(20, 200), rng.normal(size=patients))
        )
        values = (centre * (1 + 0.15 * (own + 0.8 * rng.normal(size=patients)))).round(1)
        if entry[0] == "#":
            values = np.arange(1, patients + 1)
        elif entry[0] == "@":
            values = rng.permutation(patients) % 2
        elif name.endswith("?"):
            values = (own > 0.3).astype(int)
        columns[name.removesuffix("?")], roles[name.removesuffix("?")] = values, entry[0]
    named = {role: [name for name in roles if roles[name] == role] for role in "@*!+-"}
    return Labelled(
        pd.DataFrame(columns), *named["@"], *named["*"], named["+"], named["-"], *named["!"]
    )


def real_files(folder: Path) -> Iterator[Labelled]:
    for name, roles in json.loads((folder / "roles.json").read_text("utf-8")).items():
        with warnings.catch_warnings(action="ignore", category=rwl.DataWarning):
            table = rwl.read_table(folder / name)
        yield Labelled(
            table, *(roles[key] for key in ("treatment", "outcome", "baseline", "later"))
        )


def shuffled(trial: Labelled, seed: int) -> Labelled:
    """With its columns in random order, a table's layout misleads."""
    order = np.random.default_rng(seed).permutation(trial.table.shape[1])
    return replace(trial, table=trial.table.iloc[:, order])


def measure(trials: Iterable[Labelled]) -> dict[str, float]:
    """Means over the tables. Columns are judged given the arm and the outcome."""
    rows = []
    for trial in trials:
        guess = rwl.suggest_roles(trial.table, trial.treatment, trial.outcome)
        unaided = rwl.suggest_roles(trial.table)
        warned = seem_later(Dataset.of(trial.table), [*trial.baseline, *trial.later], trial.outcome)
        rows.append(
            {
                "A later column ticked": any(name in guess.covariates for name in trial.later),
                "Baseline ticked": np.mean([name in guess.covariates for name in trial.baseline]),
                "A fit warns of a baseline column": not warned.keys().isdisjoint(trial.baseline),
                "Later columns that a fit warns of": pd.Series(
                    [n in warned for n in trial.later]
                ).mean(),
                "Arm": unaided.treatment == trial.treatment,
                "Outcome right": unaided.outcome == trial.outcome,
                "Outcome wrong": unaided.outcome not in (None, trial.outcome),
                "Outcome in the short list": trial.outcome in unaided.outcomes,
                "Event, or none": guess.event == trial.event,
            }
        )
    return {"Tables": len(rows), **pd.DataFrame(rows).mean().round(2).to_dict()}


def time_against_reading(rows: int, measurements: int) -> dict[str, object]:
    repeats = "|".join(f"+gene{k}_pre~{k}|-gene{k}_post~{k}" for k in range(measurements))
    table = simulate(f"#id|@arm|+age|+sex?|{repeats}|*score", 0, rows).table
    table.to_csv(content := io.BytesIO(), index=False)
    start = time.perf_counter()
    dataset = read_file(content.getvalue(), "simulated.csv").dataset
    read = time.perf_counter()
    rwl.suggest_roles(dataset)
    seconds = time.perf_counter() - read
    return {
        "Rows": rows,
        "Columns": table.shape[1],
        "Seconds": round(seconds, 1),
        "Over reading the CSV": round(seconds / (read - start), 1),
    }


def main() -> None:
    layouts, seeds = sized((LAYOUTS, range(5)), (LAYOUTS[:1], range(1)))
    sets = {"Simulated": [simulate(layout, seed) for layout in layouts for seed in seeds]}
    if len(sys.argv) > 1:
        sets["Real"] = list(real_files(Path(sys.argv[1])))
    for name, trials in list(sets.items()):
        sets[f"{name}, columns shuffled"] = [shuffled(one, at) for at, one in enumerate(trials)]
    print_table(pd.DataFrame({"Set": name, **measure(trials)} for name, trials in sets.items()))
    sizes = sized([(300, 2_497), (200_000, 20)], [(100, 2)])
    print_table(pd.DataFrame(time_against_reading(*size) for size in sizes))


if __name__ == "__main__":
    main()
