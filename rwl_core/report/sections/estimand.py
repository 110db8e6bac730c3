"""The estimand, in the five parts of ICH E9(R1), drawn from the analysis."""

from collections.abc import Iterator

import pandas as pd

from rwl_core import wording
from rwl_core.analysis.analysis import Analysis
from rwl_core.analysis.results import Results
from rwl_core.columns.names import Hint
from rwl_core.prepare import condition
from rwl_core.prepare.catalogue import parse_all
from rwl_core.prepare.keep import Keep
from rwl_core.report.blocks import Blocks, Table, Text
from rwl_core.rules.rule import Rule

_DEATH = Hint(r"deaths?|dead|died|mortality|surviv\w*|alive")


def estimand(results: Results) -> Blocks:
    rule = results.rule
    yield Text("The question that this analysis answers has five parts, as in ICH E9(R1).")
    parts = {
        "Population": _population(rule, results.analysis),
        "Treatments": _treatments(rule),
        "Outcome": _outcome(rule),
        "Intercurrent events": _events(rule),
        "Summary measure": _summary(rule),
    }
    stated = [wording.paragraph(*sentences) for sentences in parts.values()]
    table = pd.DataFrame({"Part": list(parts), "In this analysis": stated})
    yield Table("estimand", table, title="The estimand's five parts")


def _population(rule: Rule, analysis: Analysis) -> Iterator[str]:
    roles = rule.roles
    whom = "allocated" if roles.estimate_propensity else "randomized"
    pooled = f", in the trials of {roles.study}" if roles.study else ""
    yield f"All patients who were {whom} to the arms compared{pooled}, with or without an outcome."
    kept = (step for step in parse_all(analysis.steps) if isinstance(step, Keep))
    if met := [condition.in_words(step.column, step.test, step.values) for step in kept]:
        yield f"The data were first limited to rows where {wording.listing(met, 20)}."
    if analysis.hold_out is not None:
        yield f"Patients with {analysis.hold_out} were held out, to confirm the rule."
    if roles.missing == "exclude":
        yield "Patients with a missing covariate are outside the population."
    if roles.weights is not None:
        yield f"The weights in {roles.weights} give the population that the patients stand for."


def _treatments(rule: Rule) -> Iterator[str]:
    constraints = rule.constraints
    arms = (wording.listing(decision.arm_names, 10) for decision in rule.decisions)
    if rule.later:
        yield f"The decisions are between {'; then between '.join(arms)}."
        yield "Each fixed sequence is compared with a regime that chooses from the history."
    else:
        yield f"The arms are {next(arms)}, and the reference arm is {_reference(rule)}."
        yield "Assigning one arm to all is compared with a rule that chooses from baseline columns."
    if constraints.restricted:
        yield "No policy assigns an arm to a patient for whom it is contraindicated."
    if constraints.capped:
        yield "Every policy keeps to the budget."


def _reference(rule: Rule) -> str:
    return rule.arm_names[rule.roles.reference_among(rule.arms)]


def _outcome(rule: Rule) -> Iterator[str]:
    endpoint = rule.endpoint
    horizon = f", up to {endpoint.words.horizon}" if endpoint.words.horizon else ""
    yield f"The outcome is {endpoint.heading}{horizon}. The aim is {endpoint.words.goal}."


def _events(rule: Rule) -> Iterator[str]:
    roles, lost = rule.roles, rule.provenance.lost
    yield (
        "A patient who stopped or changed treatment, and whose outcome was still measured, counts "
        "in the assigned arm (a treatment policy strategy)."
    )
    if roles.received:
        yield "A further estimand is the effect among compliers (a principal stratum strategy)."
    if roles.event is not None:
        yield from _with_times(rule)
        return
    known = "arm, covariates and visits" if roles.visits else "arm and covariates"
    if lost and not any(lost):
        yield "No patient lacks an outcome."
    elif roles.after_dropout == "reference":
        yield (
            "A patient who left without an outcome is taken to have lost all of their arm's effect "
            f"over {_reference(rule)} (a jump to reference)."
        )
    else:
        yield (
            "A patient who left without an outcome is given the one expected had they stayed (a "
            "hypothetical strategy). That outcome is taken to be missing at random, given the "
            f"{'history' if rule.later else known}."
        )
    if roles.exposure is not None:
        yield "Events count only while a patient was followed."
    if any(map(_DEATH, (rule.endpoint.name, *getattr(rule.endpoint, "levels", ())))):
        yield "Death is part of the outcome (a composite strategy)."
    elif any(lost):
        yield "Deaths are not identified, so any patient who died counts as one who left."


def _with_times(rule: Rule) -> Iterator[str]:
    roles = rule.roles
    if isinstance(roles.event_value, tuple):
        events = wording.quoted(roles.event_value, 10)
        yield f"The first of the statuses {events} is the event (a composite strategy)."
    if roles.competing:
        events = wording.quoted(roles.competing, 10)
        yield f"A status of {events} rules the event out, and is reported as a competing event."
    yield (
        "Any other end of follow-up, such as leaving or a death that is not an event, is censored. "
        "Such patients are taken to fare like others with the same arm and covariates (a "
        "hypothetical strategy)."
    )


def _summary(rule: Rule) -> Iterator[str]:
    policies = "policies" if rule.later else "arms, and between the rule and each arm"
    yield f"The difference between {policies}, in {rule.endpoint.words.measured}."
    if rule.constraints.priced:
        yield f"The {rule.record.nouns.rule}'s gain is net of the worthwhile benefit."
