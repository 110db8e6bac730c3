"""Write a saved rule as one HTML file that works offline and on a phone."""

import argparse

from rwl_core.api.rule import load_rule
from rwl_core.cli import files


def declare(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    parser.add_argument("rule_file", metavar="RULE", help="a saved rule")
    parser.add_argument("--out", required=True, metavar="FILE.html")


def run(options: argparse.Namespace) -> None:
    rule = load_rule(files.noted(options, options.rule_file))
    files.check_outputs(options, options.out)
    rule.save_calculator(options.out)
