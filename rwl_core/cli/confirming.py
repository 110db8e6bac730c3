"""The flags and the output that concern a rule's confirmation."""

import argparse
import re
from dataclasses import asdict

from rwl_core.cli import options as shared
from rwl_core.cli.step_flags import read_condition
from rwl_core.cli.summary import evidence_as_json
from rwl_core.evidence.guideline import Guideline, Versus
from rwl_core.evidence.planning import DESIGNS, Assumptions, Plan
from rwl_core.evidence.validation import Validation
from rwl_core.report import statements

_WRITTEN = re.compile(r"(.+?) if (.+) else (.+)")


def declare_against(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--against",
        type=_guideline,
        metavar="RULE",
        help="a written rule to set it against: 'new if age>65 and marker=positive else old'",
    )


def _guideline(text: str) -> Guideline:
    found = _WRITTEN.fullmatch(text.strip())
    try:
        if found is None or (" and " in found[2] and " or " in found[2]):
            raise ValueError
        parts = map(read_condition, re.split(" and | or ", found[2]))
        when = [(part["column"], part["test"], part["values"]) for part in parts]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not of the form 'ARM if CONDITION and CONDITION else ARM'. It may use "
            "'and' or 'or', but not both"
        ) from None
    return Guideline(found[1], when, found[3], " or " in found[2])


def declare_planning(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("confirming it").add_argument
    add(
        "--hold-out",
        type=read_condition,
        metavar="CONDITION",
        help="learn without these patients, such as site=C,D or year>=2020, and confirm on them",
    )
    add("--plan", action="store_true", help="give the size of a confirming trial")
    add("--gain", type=float, metavar="X", help="the gain to plan on (default: a cautious one)")
    add("--power", type=float, metavar="P", help="default: 0.8")
    add("--usual", metavar="ARM", help="usual care (default: the arm that did best)")
    add("--dropout", type=float, metavar="SHARE", help="the share who will have no outcome")
    add("--cluster-size", type=float, metavar="N", help="patients in each randomized cluster")
    add("--icc", type=float, metavar="R", help="their intracluster correlation")


def assumptions(options: argparse.Namespace) -> Assumptions | None:
    given = shared.given(options, Assumptions)
    return Assumptions(**given) if given or options.plan else None


def as_json(
    found: Validation | None, against: Versus | None, plan: Plan | None
) -> dict[str, object]:
    summary: dict[str, object] = {}
    if found is not None:
        summary["confirmation"] = {
            "confirmed": found.confirmed,
            "verdict": found.verdict,
            "n_used": found.patients,
            "evidence": evidence_as_json(found),
            "calibration": {str(k): one.to_dict("records") for k, one in found.calibration.items()},
            "populations": found.populations.to_dict("records"),
            "outside": found.outside,
            "warnings": [*found.doubts, *found.warnings],
        }
    if against is not None:
        summary["against"] = asdict(against)
    if plan is not None:
        summary["plan"] = vars(plan) | {"curve": plan.curve.to_dict("list")}
    return summary


def in_words(found: Validation | None, against: Versus | None, plan: Plan | None) -> list[str]:
    parts = []
    if found is not None:
        parts += [found.verdict, statements.values_table(found).to_string(index=False)]
        if len(found.populations):
            parts += [statements.populations_table(found.populations).to_string(index=False)]
        parts += [statements.share_outside(found.outside)]
    if against is not None:
        parts += [against.verdict]
    if plan is not None:
        parts += [f"{DESIGNS[design]}: {plan.paragraphs[design]}" for design in DESIGNS]
    return parts
