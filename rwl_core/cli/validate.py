"""Judge a saved rule on another trial's patients, without refitting it."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rwl_core.analysis.analysis import Analysis, Evaluation
from rwl_core.api.rule import load_rule
from rwl_core.cli import files, options, preparing, summary
from rwl_core.cli.console import tell, working
from rwl_core.columns.forms import Texts
from rwl_core.columns.roles import Roles
from rwl_core.evidence.matching import Match
from rwl_core.evidence.second_trial import second_trial
from rwl_core.evidence.validation import validate
from rwl_core.options import Numbers
from rwl_core.report.blocks import as_text


def declare(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("rule_file", metavar="RULE", help="a saved rule")
    add("file", metavar="FILE", help="the second trial. Its roles default to the rule's")
    add = parser.add_argument_group(
        "matching the file to the rule, where they differ (each flag can be repeated)"
    ).add_argument
    for flag, form, meaning in (
        (
            "--match",
            Texts("RULES=FILES"),
            "say which of the file's columns holds one of the rule's covariates",
        ),
        ("--match-arm", Texts("FILES=RULES"), "say which of the rule's arms an arm in the file is"),
        (
            "--match-level",
            Texts("COLUMN=FILES=RULES"),
            "say which of the rule's levels a level in the file is",
        ),
        (
            "--convert",
            Numbers("COLUMN=X"),
            "the factor that converts a covariate or the outcome to the rule's unit",
        ),
    ):
        add(flag, default={}, help=meaning, **options.reading(form))
    add = parser.add_argument_group("results").add_argument
    add("--name", help="the second trial's name, for the verdict (default: the file's name)")
    add("--seed", type=int, default=0, metavar="N")
    add("--out", metavar="rule.json", help="save a copy of the rule with this result attached")
    add("--json", action="store_true", help="print one JSON object")
    options.declare(parser, "comparing it", Evaluation, "against")
    options.declare(parser, "the second trial", Roles)
    preparing.declare(parser)
    options.declare_work(parser)


def run(flags: argparse.Namespace) -> None:
    rule, levels = load_rule(files.noted(flags, flags.rule_file)), dict[str, Any]()
    for key, own in flags.match_level.items():
        column, _, level = key.partition("=")
        levels.setdefault(column, {})[level] = own
    match = Match(flags.match, flags.match_arm, levels, flags.convert)
    dataset = preparing.load(flags, Analysis())[1].dataset
    files.check_outputs(flags, flags.out)
    written = [name for name, *_ in flags.against.when] if flags.against else []
    trial = second_trial(rule, dataset, match, options.given(flags, Roles), written)
    if flags.against:
        flags.against.choose(trial)  # a mistake in it is better found before the work
    with working(flags) as monitor:
        where = flags.name or Path(flags.file).name
        judged = validate(rule, trial, match, where, flags.seed, monitor, flags.workers)
    tell("warning", dict.fromkeys([*trial.warnings, *judged.doubts, *judged.warnings]))
    if judged.void:
        matching = "--convert for a unit, --match-level or --match-arm for codes, or --align"
        tell("hint", [f"To put this file in the rule's terms, use {matching}."])
    against = judged.against(flags.against) if flags.against else None
    if flags.json:
        more = {"against": asdict(against)} if against else {}
        print(json.dumps(summary.confirmation_as_json(judged) | more))
    else:
        from rwl_core.report.sections.confirming import confirmation  # Plotly is slow to import

        print(as_text(confirmation(judged)) + (f"\n\n{against.verdict}" if against else ""))
    if flags.out:
        rule.with_evidence(judged).save(flags.out)
