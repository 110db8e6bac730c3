"""Recommend an arm for each patient in a file, as CSV on standard output."""

import argparse
import sys

from rwl_core import wording
from rwl_core.advice.advice import Status
from rwl_core.advice.routing import advise_all
from rwl_core.api.rule import load_rule
from rwl_core.cli import files
from rwl_core.cli import options as shared
from rwl_core.cli.console import tell
from rwl_core.errors import InputError
from rwl_core.report.spreadsheet import to_csv
from rwl_core.rules.provenance import SIMULATED
from rwl_core.tables import ReadOptions


def declare(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    parser.add_argument("rule_file", metavar="RULE", help="a saved rule")
    parser.add_argument(
        "file", metavar="FILE", help="patients, a row each, with the rule's covariates"
    )
    parser.add_argument("--stage", type=int, metavar="N", help="a regime's decision, from 1")
    parser.add_argument(
        "--reasons",
        action="store_true",
        help="add a column that says why each patient gets their arm. It takes longer",
    )
    parser.add_argument(
        "--exact",
        action="store_true",
        help="for scripts: write labels as they are. By default, text that a spreadsheet would run "
        "as a formula, such as +drug, gets a leading apostrophe",
    )
    shared.declare(parser, "reading the file, where it is ambiguous", ReadOptions)


def run(options: argparse.Namespace) -> None:
    rule = load_rule(options.rule_file)
    file = files.read(
        options, options.file, ReadOptions(**shared.given(options, ReadOptions)), independent=True
    )
    if rule.later and options.stage is None:
        raise InputError(
            "This rule has several decisions. Say which one the patients face: --stage 1 to "
            f"{len(rule.later) + 1}."
        )
    stage = 1 if options.stage is None else options.stage
    table = advise_all(rule, stage, file.dataset, file.text, file.extra_cells, options.reasons)
    tell("rule", filter(None, [rule.roles.title, *rule.roles.description.splitlines()]))
    tell("verdict", [rule.verdict])
    if rule.provenance.simulated:
        tell("warning", [SIMULATED])
    if flagged := sum(map(bool, table["warnings"])):
        tell("warning", [f"See the column 'warnings' in {wording.counted(flagged, 'row')}."])
    if refused := int((table["status"] == Status.NONE).sum()):
        tell("warning", [f"Nothing is recommended for {wording.counted(refused, 'row')}."])
    sys.stdout.write(to_csv(table, guarded=not options.exact))
