"""Measure methods on simulated trials whose best rule is known."""

import argparse
import sys
from pathlib import Path

from rwl_core.cli.console import working
from rwl_core.cli.options import declare_work
from rwl_core.methods.registry import METHODS
from rwl_core.methods.tuning import CRITERIA
from rwl_core.options import split
from rwl_core.report.spreadsheet import to_csv
from rwl_core.rules.settings import DEFAULT_METHOD
from rwl_core.simulation.study import SCENARIOS, plan, run_study, summarise


def sizes(text: str) -> list[int]:
    return [int(size) for size in split(text)]


def declare(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    add = parser.add_argument
    add(
        "--scenarios",
        "--scenario",
        type=split,
        default="1",
        metavar="S,S",
        help=f"{', '.join(SCENARIOS)} (default: 1)",
    )
    add(
        "--n",
        type=sizes,
        default="100,400",
        metavar="N,N",
        help="trial sizes (default: %(default)s)",
    )
    add("--p", type=int, default=5, metavar="P", help="covariates (default: %(default)s)")
    add(
        "--methods",
        "--method",
        type=split,
        default=DEFAULT_METHOD,
        metavar="M,M",
        help=f"{', '.join(METHODS)} (default: %(default)s)",
    )
    add("--replications", type=int, default=20, metavar="N", help="default: %(default)s")
    add("--seed", type=int, default=0, metavar="N", help="default: %(default)s")
    add("--tune-on", choices=CRITERIA, default="residuals", help="the paper used outcomes")
    add(
        "--out",
        type=Path,
        metavar="FILE",
        help="a CSV file with a row per fit; the same command resumes from it",
    )
    add("--csv", action="store_true", help="print the whole summary as CSV")
    declare_work(parser)


def run(options: argparse.Namespace) -> None:
    runs = plan(
        options.scenarios,
        options.n,
        options.p,
        options.methods,
        options.replications,
        options.seed,
        options.tune_on,
    )
    with working(options) as monitor:
        summary = summarise(run_study(runs, options.out, monitor, options.workers))
    if options.csv:
        sys.stdout.write(to_csv(summary.assign(data="simulated")))
        return
    shown = [
        "scenario",
        "p",
        "n",
        "method",
        "value",
        "regret",
        "regret_se",
        "paper_regret",
        "misclassification",
        "matching_factor",
    ]
    print(f"Simulated trials, {options.replications} for each row")
    print(summary[shown].to_string(index=False, float_format="{:.3f}".format, na_rep="-"))
