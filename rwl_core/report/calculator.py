"""A rule as one HTML file for a clinician. Its scripts evaluate the rule's saved description."""

import base64
import hashlib
import json
from importlib.resources import files

import msgspec
from markupsafe import Markup

from rwl_core.advice.advice import FIRM, GUESSES, Status, joint_guesses, plausible_values
from rwl_core.advice.audited import audit_summary, describe_finding
from rwl_core.report.consultation import SHARES_NOTE, is_confident, recommendation
from rwl_core.report.documents import templates
from rwl_core.rules.inputs import in_order_of_need
from rwl_core.rules.rule import Rule
from rwl_core.rules.sharing import agreement, without_patients
from rwl_core.storage import schema
from rwl_core.storage.migrations import Json
from rwl_core.storage.rule_file import write_rule
from rwl_core.trial.covariates import Covariate

# Of the rule's file. The rest can quote the trial's rows, or is of no use here.
_KEPT = (
    "contests",
    "refits",
    "stretch",
    "outlook",
    "spread",
    "thresholds",
    "centres",
    "background",
)


def calculator(rule: Rule) -> str:
    rule = without_patients(rule)
    own = files(__package__) / "calculator_files"
    script = "".join((own / name).read_text("utf-8") for name in ("evaluate.js", "page.js"))
    style = (own / "page.css").read_text("utf-8")
    return (
        templates()
        .get_template("calculator.html")
        .render(
            rule=rule,
            agreement=agreement(rule),
            audit_summary=audit_summary,
            decisions=[
                (decision, _fields(decision), _data(decision)) for decision in rule.decisions
            ],
            script=Markup(script),
            style=Markup(style),
            digests=[_digest(script), _digest(style)],
        )
    )


def _fields(rule: Rule) -> list[tuple[int, Covariate]]:
    return [(index, rule.encoding.covariates[index]) for index in in_order_of_need(rule)]


def _data(rule: Rule) -> Markup:
    return Markup(json.dumps(_describe(rule), separators=(",", ":")).replace("<", "\\u003c"))


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _describe(rule: Rule) -> Json:
    saved = msgspec.to_builtins(msgspec.convert(write_rule(rule), schema.Rule))
    measure, words, arms = rule.endpoint.measure, rule.endpoint.words, range(len(rule.arms))
    logistic, guesses = rule.expectations().family.name == "logistic", joint_guesses(rule)
    asked = []
    for index in rule.asked:
        covariate = rule.encoding.covariates[index]
        used = index in rule.used
        asked.append(
            {
                "index": index,
                "title": covariate.title,
                "range": covariate.range_text,
                "unit": covariate.unit,
                "limits": None if covariate.shown_levels else [covariate.low, covariate.high],
                "missingCodes": list(map(str, covariate.missing_codes)),
                "used": used,
                "gapped": bool(rule.encoding.gapped[index]),
                "guesses": plausible_values(covariate, GUESSES).tolist() if used else [],
                "jointGuesses": guesses[:, index].tolist() if used else [],
            }
        )
    return {key: saved[key] for key in _KEPT} | {
        "encoding": {key: part for key, part in saved["encoding"].items() if key != "covariates"},
        "asked": asked,
        "audited": [describe_finding(rule, each) for each in rule.expectations().findings or ()],
        "arms": rule.arm_names,
        "scale": measure.scale * (measure.unit if logistic else 1),
        "limits": [max(-1e300, min(limit, 1e300)) for limit in measure.limits],
        "sign": measure.sign,
        "firm": FIRM,
        "standing": Status.WORSE
        if rule.record.worse_than is not None
        else Status.FIRM
        if rule.record.proven
        else Status.UNPROVEN,
        "headlines": {
            status: [
                [recommendation(rule, status, arm, lost) for lost in (False, True)] for arm in arms
            ]
            for status in Status
        },
        "confident": {
            status: [is_confident(rule, status, arm) for arm in arms] for status in Status
        },
        "words": {
            "value": words.value,
            "unit": words.unit,
            "counted": words.counted,
            "spared": words.spared,
            "shares": SHARES_NOTE,
        },
    }
