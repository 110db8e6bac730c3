"""A rule as the description from which the scripts in `calculator_files` hold a consultation.

The calculator, the Patient page and the printout are all drawn by those scripts, so they cannot
differ. The scripts follow `rwl_core.advice`, and a browser test holds them to it.
"""

from dataclasses import replace

import msgspec
import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.advice import entries, explanation
from rwl_core.advice.advice import FIRM, WORSE, unasked_numbers
from rwl_core.advice.audited import audit_summary, describe_finding
from rwl_core.advice.bedside import bedside_form
from rwl_core.advice.remarks import REMARKS
from rwl_core.advice.unknowns import guesses, joint_guesses
from rwl_core.columns import cells
from rwl_core.report import statements
from rwl_core.rules.advice_models import AdviceModels, Deferred, Refit, Typicality
from rwl_core.rules.constraints import dose_price
from rwl_core.rules.inputs import in_order_of_need
from rwl_core.rules.provenance import SIMULATED
from rwl_core.rules.rule import Rule
from rwl_core.rules.sharing import agreement
from rwl_core.rules.verdict import CONFOUNDING
from rwl_core.storage import schema
from rwl_core.storage.migrations import Json
from rwl_core.storage.rule_file import write_rule
from rwl_core.tables.spellings import WITH_POINT
from rwl_core.trial.branching import Branching
from rwl_core.trial.covariates import Covariate

# Of the rule's file. The rest can quote the trial's rows, or is of no use here.
_KEPT = ("contests", "stretch", "spread", "thresholds", "centres", "surfaces", "background")
_CONSTANTS = {
    "remarks": REMARKS,
    "firm": FIRM,
    "mostExact": explanation.MOST_EXACT,
    "starts": explanation.STARTS,
    "mostReasons": explanation.MOST_REASONS,
    "numberPattern": WITH_POINT,
    "missingWords": sorted(cells.MISSING_WORDS),
    "unknownWords": entries.UNKNOWN_WORDS,
    "directionControls": wording.DIRECTION_CONTROLS,
    "leftwardName": wording.LEFTWARD_NAME,
}


def title(rule: Rule) -> str:
    if rule.roles.title:
        return rule.roles.title
    if rule.later:
        return f"Treatment in {len(rule.later) + 1} decisions"
    if rule.structure:
        factors = wording.listing(map(rule.roles.title_of, rule.structure.factors))
        return f"{wording.sentence(factors)}: what to give?" if factors else "Which dose?"
    return f"{wording.sentence(' or '.join(rule.arm_names))}?"


def before_refits(rule: Rule) -> Rule:
    """Return the rule with itself as its only refit, so that advice need not wait for any."""
    itself = Refit(tuple(pair.scorer for pair in rule.pair_rules), np.ones(len(rule.pair_rules)))
    unchecked = Typicality(np.zeros(0, int), np.zeros(0), np.zeros((0, 0)), 1.0)
    return replace(rule, advice_models=Deferred(AdviceModels((itself,), 1.0, unchecked)))


def describe(rule: Rule, measured: bool = True) -> Json:
    """Until firmness is `measured`, the description has no refits and answers are provisional."""
    first = Branching(rule.roles.treatment, (), ((),), (rule.arms,))
    branchings = [first, *(stage.branching for stage in rule.later)]
    return {
        "title": title(rule),
        "description": rule.roles.description,
        "alerts": [SIMULATED] * rule.provenance.simulated + list(rule.provenance.doubts),
        "standing": standing(rule),
        "evidence": _evidence(rule),
        "visits": [_visit(rule, k, own, measured) for k, own in enumerate(branchings, 1)],
        "constants": _CONSTANTS,
    }


def standing(rule: Rule) -> Json:
    """Return how the rule has fared, with sentences that hold no statistics."""
    record, verdict = rule.record, rule.evidence
    said = [record.nouns.not_evaluated]
    if verdict is not None:
        rival = verdict.constraints.comparator
        said = [f"The trial did not show that this rule is better than {rival}."]
        if verdict.rule_is_better and not verdict.doubts:
            said = [f"In the trial, following this rule did better than {rival}."]
            if verdict.constraints.priced:
                said = [f"In the trial, following this rule was a better trade than {rival}."]
                said += ["It withholds treatment where the benefit is too small to be worth it."]
        if rule.confirmations:
            said[0] = said[0].replace("he trial", "he original trial", 1)
        said += [CONFOUNDING] * verdict.propensity_estimated
    others = [
        f"The rule was {'' if trial.confirmed else 'not '}confirmed in {trial.where}."
        for trial in rule.confirmations
    ]
    worse = record.worse_than
    return {
        "proven": record.proven,
        "failed": record.failed,
        "worse": "" if worse is None else str(WORSE(arm=record.arm_name(worse))),
        "said": said + (others or [record.elsewhere]),
    }


def _evidence(rule: Rule) -> Json:
    """Return the trial's statistics, which are folded away."""
    verdict, tables, notes = rule.evidence, [], [statements.caveat(rule)]
    if verdict is not None:
        tables = [statements.values_table(verdict)]
        tables += [statements.other_outcomes_table(verdict)] if verdict.others else []
        notes.insert(0, f"From held-out patients, with 95% intervals. {verdict.text.qualification}")
    for decision in rule.decisions:
        notes += [*decision.remarks, " ".join(audit_summary(decision))]
    use = statements.INTENDED_USE
    if (share := agreement(rule)) is not None:
        use += (
            " This is a close copy of the rule, which holds no patient's data. It gives the same "
            f"arm for {share:.1%} of the trial's patients."
        )
    return {
        "origin": statements.origin(rule),
        "verdict": rule.verdict,
        "tables": list(map(_rows, tables)),
        "notes": list(filter(None, dict.fromkeys(notes))),
        "source": f"Method: {statements.method_label(rule)}. "
        f"Data digest {rule.provenance.digest[:12]}.",
        "use": use,
    }


def _rows(table: pd.DataFrame) -> list[list[str]]:
    return [list(table.columns), *table.astype(str).to_numpy().tolist()]


def _visit(rule: Rule, stage: int, branching: Branching, measured: bool) -> Json:
    decisions = [own for own in rule.decisions if own.occasion.stage == stage]
    return {
        "keys": [_field(rule, key) for key in branching.keys],
        "histories": [
            {
                "levels": levels,
                "decision": branching.choices.index(options) if len(options) > 1 else None,
                "given": wording.arm(options[0]) if len(options) == 1 else "",
            }
            for levels, options in zip(branching.histories, branching.options, strict=True)
        ],
        "decisions": [_decision(own, measured) for own in decisions],
    }


def _field(rule: Rule, covariate: Covariate) -> Json:
    return {
        "name": covariate.name,
        "title": covariate.title,
        "range": covariate.range_text,
        "units": list(entries.units(rule, covariate).items()),
        "limits": [covariate.low, covariate.high],
        "isCategory": covariate.is_category,
        "levels": list(map(str, covariate.levels or map(cells.plain_label, covariate.choices))),
        "levelNames": covariate.shown_levels,
        "scale": [(number, words, covariate.show(number)) for number, words in covariate.scale],
        "missingCodes": list(map(str, covariate.missing_codes)),
    }


def _decision(rule: Rule, measured: bool) -> Json:
    written = write_rule(rule if measured else before_refits(rule))
    saved = msgspec.to_builtins(msgspec.convert(written, schema.Rule))
    encoding, joint, order = rule.encoding, joint_guesses(rule), in_order_of_need(rule)
    never, outlooks = rule.never, [own["outlook"] for own in (saved, *saved["other_outcomes"])]
    asked: list[Json] = [
        _field(rule, covariate)
        | {
            "index": index,
            "need": order.index(index),
            "used": index in rule.used,
            "gapped": bool(encoding.gapped[index]),
            "typical": covariate.show(encoding.fill[index], 4),
            "guesses": guesses(rule, index).tolist(),
            "jointGuesses": joint[:, index].tolist() if index in rule.used else [],
        }
        for index in rule.asked
        for covariate in [encoding.covariates[index]]
    ]
    return {key: saved[key] for key in _KEPT} | {
        "encoding": {key: part for key, part in saved["encoding"].items() if key != "covariates"},
        "refits": saved["refits"] if measured else [],
        "bedside": msgspec.to_builtins(bedside_form(rule)),
        "asked": asked,
        "unasked": [_field(rule, encoding.covariates[k]) for k in unasked_numbers(rule)],
        "never": {
            "fields": [_field(rule, covariate) for covariate in never.covariates],
            "conditions": [vars(each) | {"words": never.words(each)} for each in never.conditions],
            "sentences": never.sentences(rule.arm_names),
        },
        "audited": [describe_finding(rule, each) for each in rule.expectations().findings or ()],
        "arms": rule.arm_names,
        "costs": rule.constraints.costs,
        **_structure(rule),
        "bestArm": _best_arm(rule),
        "whom": rule.occasion.whom,
        "population": statements.trial_population(rule),
        "outcomes": list(map(_outcome, (rule, *rule.further), outlooks)),
    }


def _structure(rule: Rule) -> Json:
    structure, roles = rule.structure, rule.roles
    factors = [
        {
            "title": roles.title_of(name),
            "levels": [
                roles.combination_name(cells.Combination.of(arm)[k], rule.arms, [k])
                for arm in rule.arms
            ],
        }
        for k, name in enumerate(structure.factors)
    ]
    doses = structure.doses and {
        "amounts": structure.doses,
        "ticks": list(map("{:g}".format, structure.doses)),
        "price": dose_price(rule.settings, roles),
        **{name: getattr(structure, name) for name in ("places", "unit", "axis")},
    }
    return {"factors": factors, "doses": doses or None}


def _best_arm(rule: Rule) -> int | None:
    """Return the arm that did best overall in the trial, if nothing puts that in doubt."""
    verdict = rule.evidence
    if verdict is None or verdict.doubts or verdict.constraints.capped or rule.record.failed:
        return None
    return rule.arms.index(verdict.better_arm) if verdict.better_arm in rule.arms else None


def _outcome(rule: Rule, outlook: Json) -> Json:
    measure, words = rule.endpoint.measure, rule.endpoint.words
    logistic = rule.expectations().family.name == "logistic"
    return {
        "outlook": outlook,
        "scale": measure.scale * (measure.unit if logistic else 1),
        "limits": [max(-1e300, min(limit, 1e300)) for limit in measure.limits],
        "sign": measure.sign,
        "words": {
            key: getattr(words, key)
            for key in ("value", "directed", "unit", "counted", "spared", "explanation")
        },
    }
