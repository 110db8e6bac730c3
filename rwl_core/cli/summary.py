"""What `rwl fit` prints."""

import json
from dataclasses import asdict
from itertools import chain

import numpy as np

from rwl_core import wording
from rwl_core.advice.formula import formula, formula_text
from rwl_core.evidence.decision_curve import decision_curve, own_threshold
from rwl_core.evidence.effects import effects_of
from rwl_core.evidence.evaluation import Evidence
from rwl_core.methods.fitting import Fit
from rwl_core.report import effects_text, statements
from rwl_core.rules.provenance import SIMULATED
from rwl_core.rules.rule import Rule
from rwl_core.rules.verdict import Verdict


def _key(arm: object) -> str:
    """An arm as text, or a fixed sequence as a JSON list."""
    return json.dumps(arm, ensure_ascii=False) if isinstance(arm, tuple) else str(arm)


def evidence_as_json(verdict: Verdict) -> dict[str, object]:
    return {
        "rule_is_better": verdict.rule_is_better,
        "units": verdict.endpoint.released.words.value,
        "value": asdict(verdict.value),
        "fixed": {_key(arm): asdict(value) for arm, value in verdict.fixed.items()},
        "gain": {_key(arm): asdict(gain) for arm, gain in verdict.gain.items()},
        "better_arm": verdict.better_arm,
        "worse_than": verdict.worse_than,
        "assumptions": verdict.assumptions,
        "competing": list(map(asdict, verdict.competing)),
        "reach": verdict.gain_bound and asdict(verdict.gain_bound),
        "other_outcomes": list(map(asdict, verdict.others)),
    }


def _decision(fit: Fit) -> dict[str, object]:
    rule, labels = fit.rule, list(map(str, fit.rule.arms))
    return {
        "n_used": fit.trial.n_used,
        "n_excluded": fit.trial.n_excluded,
        "arms": dict(zip(labels, rule.provenance.patients, strict=True)),
        "recommended": dict(
            zip(labels, np.bincount(fit.recommended, minlength=len(labels)).tolist(), strict=True)
        ),
        "matching_factor": round(rule.matching_factor, 10),
        "selected": rule.selected,
        "params": rule.params,
        "converged": rule.converged,
        "remarks": rule.remarks,
    }


def as_json(fit: Fit, rule: Rule, evidence: Evidence | None) -> dict[str, object]:
    labels = list(map(str, rule.arms))
    summary: dict[str, object] = {
        "method": rule.settings.method,
        "outcome_type": rule.endpoint.kind,
        **_decision(fit),
        "verdict": rule.verdict,
        "warnings": [
            {
                "kind": c.kind.name,
                "severity": c.severity.name.lower(),
                "columns": c.columns,
                "text": str(c),
            }
            for c in fit.trial.cautions
        ],
    }
    if (verdict := rule.evidence) is not None:
        summary["evidence"] = evidence_as_json(verdict)
    if rule.settings.worthwhile or rule.settings.budget:
        summary["worthwhile"] = dict(zip(labels, rule.constraints.costs, strict=True))
        summary["budget"] = dict(zip(labels, rule.constraints.caps, strict=True))
    if rule.later:
        summary["later"] = [
            {"stage": one.rule.stage, **_decision(one)} for one in fit.decisions[1:]
        ]
    elif evidence is not None:
        held_out = evidence.held_out
        summary["displayed_units"] = rule.endpoint.words.measured
        summary["effects"] = effects_text.as_json(effects_of(held_out, rule.settings.seed))
        summary["decision_curve"] = {
            labels[arm]: decision_curve(held_out, arm, 0, own).to_dict("records")
            for arm in range(1, len(labels))
            for own in [own_threshold(rule.constraints, arm, 0)]
        }
    return summary


def in_words(fit: Fit, rule: Rule, evidence: Evidence | None) -> str:
    lines = [
        rule.verdict,
        "Add --evaluate to find out." if rule.evidence is None else rule.evidence.qualification,
        "",
    ]
    if rule.evidence is not None:
        table = statements.values_table(rule.evidence)
        lines += [f"{table.columns[1]}, with 95% intervals"]
        width = table.iloc[:, :2].map(len).max()
        for policy, value, gain, *_ in table.itertuples(index=False):
            gained = f"  rule's gain: {gain}" if gain else ""
            lines += [f"  {policy:{width.iloc[0]}}  {value:{width.iloc[1]}}{gained}".rstrip()]
        for heading in table.columns[3:]:
            lines += [
                heading,
                *(
                    f"  {p:{width.iloc[0]}}  {v}"
                    for p, v in zip(table.Policy, table[heading], strict=True)
                ),
            ]
        if rule.evidence.others:
            lines += ["", statements.other_outcomes_table(rule.evidence).to_string(index=False)]
        lines += [""]
    if evidence is not None and not rule.later:
        effects = evidence.effects
        variation = (effects_text.on_variation(effects, arm) for arm in effects.average)
        said = [*effects_text.on_average(effects), *dict.fromkeys(chain(*variation))]
        lines += [*filter(None, said), ""]
    lines += [
        wording.paragraph(statements.origin(rule), SIMULATED if rule.provenance.simulated else ""),
        f"Method: {statements.method_label(rule)}.",
    ]
    return "\n".join([*lines, *chain.from_iterable(map(_decision_in_words, fit.decisions))])


def _decision_in_words(fit: Fit) -> list[str]:
    rule = fit.rule
    lines = [
        *(["", f"{rule.occasion}:"] if rule.occasion else []),
        *rule.remarks,
        statements.what_it_gives(rule, fit.recommended),
        f"Treatment-matching factor: {rule.matching_factor:.2f} (near 1 is as it should be).",
    ]
    if (
        len(rule.arms) == 2
        and rule.used
        and (terms := formula(rule, (0, 1))) is not None
        and len(terms) <= 30
    ):
        lines += [f"Above 0 favours {rule.arm_names[1]}: {formula_text(terms)}"]
    return lines
