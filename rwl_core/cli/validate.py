"""Judge a saved rule on another trial's patients, without refitting it."""

import argparse
import json
from pathlib import Path
from typing import Any

from rwl_core.api.rule import load_rule
from rwl_core.cli import confirming, preparing, roles
from rwl_core.cli import options as shared
from rwl_core.errors import InputError
from rwl_core.evidence.matching import Match
from rwl_core.evidence.second_trial import second_trial
from rwl_core.evidence.validation import validate
from rwl_core.storage.envelope import write_atomically
from rwl_core.storage.rule_file import rule_to_bytes
from rwl_core.tables import ReadOptions


def declare(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    parser.add_argument("rule_file", metavar="RULE", help="a saved rule")
    parser.add_argument(
        "file", metavar="FILE", help="the second trial. Its roles default to the rule's"
    )
    add = parser.add_argument_group("where the file differs (each is repeatable)").add_argument
    pairs: dict[str, Any] = {"type": shared.text_pair, "action": shared.Merge, "default": {}}
    add("--match", **pairs, metavar="RULES=FILES", help="the file's column for a covariate")
    add("--match-arm", **pairs, metavar="FILES=RULES", help="the rule's arm for one of the file's")
    add("--match-level", **pairs, metavar="C=FILES=RULES", help="the rule's level for the file's")
    add(
        "--convert",
        type=shared.numbers,
        action=shared.Merge,
        default={},
        metavar="C=X",
        help="the factor to the rule's unit",
    )
    add = parser.add_argument_group("results").add_argument
    add("--name", help="to follow 'confirmed in' (default: the file's)")
    add("--seed", type=int, default=0, metavar="N")
    add("--out", metavar="rule.json", help="save the rule with this result attached")
    add("--json", action="store_true", help="print one JSON object")
    confirming.declare_against(parser)
    roles.declare_roles(parser)
    shared.declare_reading(parser)
    preparing.declare(parser)
    shared.declare_work(parser)


def run(options: argparse.Namespace) -> None:
    if options.out and Path(options.out).resolve() == Path(options.file).resolve():
        raise InputError(f"Writing '{options.out}' would replace the trial. Choose another name.")
    rule, levels = load_rule(options.rule_file), dict[str, Any]()
    for key, own in options.match_level.items():
        column, _, level = key.partition("=")
        levels.setdefault(column, {})[level] = own
    match = Match(options.match, options.match_arm, levels, options.convert)
    dataset = preparing.load(
        options, options.file, ReadOptions(**shared.given(options, ReadOptions))
    )
    written = [name for name, *_ in options.against.when] if options.against else []
    trial = second_trial(rule, dataset, match, roles.given_roles(options), written)
    with shared.working(options) as monitor:
        where = options.name or Path(options.file).name
        found = validate(rule, trial, match, where, options.seed, monitor, options.workers)
    shared.tell("warning", dict.fromkeys([*trial.warnings, *found.doubts, *found.warnings]))
    against = found.against(options.against) if options.against else None
    if options.json:
        said: dict[str, Any] = confirming.as_json(found, against, None)
        print(json.dumps(said.pop("confirmation") | said))
    else:
        print("\n\n".join(confirming.in_words(found, against, None)))
    if options.out:
        write_atomically(options.out, rule_to_bytes(rule.with_evidence(found)), private=True)
