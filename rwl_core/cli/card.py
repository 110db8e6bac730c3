"""Write a saved tree or points rule as a card that prints on one page."""

import argparse

from rwl_core.api.rule import load_rule
from rwl_core.cli import calculator, files


def declare(parser: argparse.ArgumentParser) -> None:
    calculator.declare(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    rule = load_rule(files.noted(options, options.rule_file))
    files.check_outputs(options, options.out)
    rule.save_card(options.out)
