"""Write a saved rule as one HTML file that works offline and on a phone."""

import argparse
from pathlib import Path

from rwl_core.api.rule import load_rule
from rwl_core.errors import InputError
from rwl_core.storage.envelope import write_atomically


def declare(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    parser.add_argument("rule_file", metavar="RULE", help="a saved rule")
    parser.add_argument("--out", required=True, metavar="FILE.html")


def run(options: argparse.Namespace) -> None:
    from rwl_core.report.calculator import calculator  # Plotly is slow to import

    if Path(options.out).resolve() == Path(options.rule_file).resolve():
        raise InputError(f"Writing '{options.out}' would replace the rule. Choose another name.")
    write_atomically(options.out, calculator(load_rule(options.rule_file)).encode(), private=True)
