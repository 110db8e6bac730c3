"""The flags that give a trial's columns their roles."""

import argparse
from dataclasses import fields
from typing import Any

from rwl_core.cli import options as shared
from rwl_core.cli.options import given, names, numbers
from rwl_core.columns.roles import Outcome, Roles, Stage
from rwl_core.endpoints import OUTCOME_TYPES
from rwl_core.errors import InputError


def declare_roles(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the trial (a fit needs the first four, or --analysis)"
    ).add_argument
    add("--treatment", metavar="C", help="the column of the randomized arm")
    add("--outcome", metavar="C", help="the outcome's column; for survival, the time")
    add("--better", metavar="B", help="higher, lower, or the good level of a yes/no outcome")
    add("--covariates", type=names, metavar="C,C", help="columns measured before randomization")
    add("--type", dest="outcome_type", choices=OUTCOME_TYPES, help="inferred if absent")
    add("--arms", type=names, metavar="A,B", help="the arms to compare (default: all, sorted)")
    add("--exposure", metavar="C", help="a count's follow-up time")
    add("--event", metavar="C", help="survival's status column")
    add(
        "--event-value",
        type=_one_or_several,
        metavar="V",
        help="the status that means the event happened; several make a composite",
    )
    add("--competing", type=names, metavar="V,V", help="statuses that rule the event out")
    add("--levels", type=names, metavar="L,L", help="an ordinal outcome's levels, low to high")
    add("--horizon", type=float, metavar="T", help="the time up to which mean survival is taken")
    add("--patient-id", metavar="C", help="a column that must differ for every patient")
    add("--categorical", type=names, metavar="C,C", help="covariates whose numbers are levels")
    add("--missing", choices=("impute", "exclude"), help="for missing covariates (default: impute)")
    add(
        "--missing-codes",
        type=names,
        action="append",
        metavar="C,V,V",
        help="a column, then its values that mean missing; repeatable",
    )
    add(
        "--other-outcome",
        dest="other_outcomes",
        type=_other_outcome,
        action="append",
        metavar="C,better=B",
        help="a further outcome, such as a harm, to judge the rule on; repeatable. It also takes "
        "type=, exposure=, event=, event-value=, horizon=, competing= and levels=, of which a "
        "list repeats its name",
    )
    add(
        "--then",
        dest="later",
        type=_stage,
        action="append",
        metavar="C,C,arm=A",
        help="a later randomization: its column, then the covariates that are new by then, and "
        "arm= for each of its arms if the column holds other values too; repeatable",
    )
    add = parser.add_argument_group("display names and units").add_argument
    add(
        "--labels",
        type=shared.text_pair,
        action=shared.Merge,
        metavar="C=TEXT",
        help="a column's display name, or with C=LEVEL=TEXT a level's or an arm's; repeatable",
    )
    add(
        "--units",
        type=shared.text_pair,
        action=shared.Merge,
        metavar="C=UNIT",
        help="such as time=days; repeatable",
    )
    add("--simulated", action=argparse.BooleanOptionalAction, help="mark the data as simulated")
    add = parser.add_argument_group("the design").add_argument
    add("--cluster", metavar="C", help="groups randomized whole, or a patient with several rows")
    add("--strata", type=names, metavar="C,C", help="columns within which arms were allocated")
    add("--adjust", type=names, metavar="C,C", help="baseline columns that never enter the rule")
    add("--weights", metavar="C", help="sampling or target-population weights")
    add(
        "--vouched",
        type=names,
        metavar="C,C",
        help="columns that a check doubts and you know to be sound",
    )

    add = (
        parser.add_argument_group("allocation (default: the arms' shares)")
        .add_mutually_exclusive_group()
        .add_argument
    )
    add("--allocation", dest="propensity", type=numbers, metavar="A=1,B=2", help="the stated ratio")
    add("--propensity", metavar="C", help="the column with the probability of the arm received")
    add(
        "--estimate-propensity",
        action="store_true",
        default=None,
        help="estimate it from the covariates",
    )


def _one_or_several(text: str) -> str | tuple[str, ...]:
    return text if len(listed := names(text)) < 2 else listed


def _other_outcome(text: str) -> Outcome:
    column, *described = names(text) or ("",)
    known = {field.name for field in fields(Outcome)[1:]}
    roles: dict[str, Any] = {}
    for name, _, value in (item.partition("=") for item in described):
        name = "outcome_type" if name == "type" else name.replace("-", "_")
        several = name in ("competing", "levels", "event_value")
        roles[name] = (*roles.get(name, ()), value) if several else value
    if "better" not in roles or set(roles) - known:
        raise argparse.ArgumentTypeError(f"'{text}' is not a list such as bleeding,better=no")
    if len(roles.get("event_value", ())) == 1:
        (roles["event_value"],) = roles["event_value"]
    if "horizon" in roles:
        roles["horizon"] = float(roles["horizon"])
    return Outcome(outcome=column, **roles)


def _stage(text: str) -> Stage:
    treatment, *rest = names(text) or ("",)
    arms = tuple(item.removeprefix("arm=") for item in rest if item.startswith("arm="))
    return Stage(treatment, tuple(n for n in rest if not n.startswith("arm=")), arms or None)


def given_roles(options: argparse.Namespace) -> dict[str, Any]:
    roles = given(options, Roles)
    roles |= {name: tuple(roles[name]) for name in ("other_outcomes", "later") if name in roles}
    if "missing_codes" in roles:
        listed, roles["missing_codes"] = roles["missing_codes"], {}
        for entry in listed:
            if len(entry) < 2:
                raise InputError("--missing-codes takes a column and then its codes: age,99,-1")
            roles["missing_codes"][entry[0]] = roles["missing_codes"].get(entry[0], ()) + entry[1:]
    return roles
