"""What `rwl fit` prints."""

import json
from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.analysis.analysis import locked_choices
from rwl_core.analysis.results import Results
from rwl_core.columns.cells import Label
from rwl_core.evidence.course import course_table
from rwl_core.evidence.validation import Judgement
from rwl_core.methods.fitting import Fit
from rwl_core.report import effects_text, statements
from rwl_core.report.blocks import Answer, Text, as_text
from rwl_core.report.next_step import next_step
from rwl_core.rules.provenance import SIMULATED
from rwl_core.rules.verdict import Verdict
from rwl_core.storage.records import plain


def _key(arm: object) -> str:
    """An arm as text, or a fixed sequence as a JSON list."""
    return json.dumps(arm, ensure_ascii=False) if type(arm) is tuple else str(arm)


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
        "contraindications": verdict.constraints.contraindications,
        "forgone": verdict.forgone and asdict(verdict.forgone),
    } | ({"by_study": list(map(asdict, verdict.by_study))} if verdict.by_study else {})


def _decision(fit: Fit) -> dict[str, object]:
    rule, labels = fit.rule, list(map(str, fit.rule.arms))
    return {
        "n_used": fit.trial.n_used,
        "n_excluded": fit.trial.n_excluded,
        "n_randomized": fit.trial.cohort.n_used,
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


def confirmation_as_json(judged: Judgement) -> dict[str, object]:
    return {
        "confirmed": judged.confirmed,
        "verdict": judged.verdict,
        "n_used": judged.patients,
        "evidence": evidence_as_json(judged),
        "calibration": _records(judged.calibration),
        "populations": judged.populations.to_dict("records"),
        "outside": judged.outside,
        "warnings": [*judged.doubts, *judged.warnings],
    }


def _records(by_arm: Mapping[Label, pd.DataFrame]) -> dict[str, object]:
    return {str(arm): table.to_dict("records") for arm, table in by_arm.items()}


def as_json(results: Results) -> dict[str, object]:
    rule, labels = results.rule, list(map(str, results.rule.arms))
    first, *later = results.fit.decisions if results.fit else []
    summary: dict[str, object] = {
        "method": rule.settings.method,
        "outcome_type": rule.endpoint.kind,
        **_decision(first),
        "verdict": rule.verdict,
        "warnings": [
            {
                "kind": caution.kind.name,
                "severity": caution.severity.name.lower(),
                "columns": caution.columns,
                "text": str(caution),
            }
            for caution in first.trial.cautions
        ],
    }
    if rule.evidence is not None:
        summary["evidence"] = evidence_as_json(rule.evidence)
    if rule.settings.worthwhile or rule.settings.budget:
        summary["worthwhile"] = dict(zip(labels, rule.constraints.costs, strict=True))
        summary["budget"] = dict(zip(labels, rule.constraints.caps, strict=True))
    if later:
        summary["later"] = [{"stage": fit.rule.occasion.stage, **_decision(fit)} for fit in later]
    if results.effects is not None:
        summary["displayed_units"] = rule.endpoint.words.measured
        summary["effects"] = effects_text.as_json(results.effects)
        summary["decision_curve"] = _records(results.curves)
    if results.effects is not None and results.effects.adherence is not None:
        summary["adherence"] = asdict(results.effects.adherence)
    if results.effects is not None and results.effects.between:
        summary["between"] = {str(arm): plain(own) for arm, own in results.effects.between.items()}
    if results.assumed is not None:
        summary["assumed"] = list(map(asdict, results.assumed))
    if first.trial.follow_up.visits:
        course = course_table(first.trial).astype(object)
        summary["course"] = course.where(course.notna(), None).to_dict("records")
    if results.confirmation is not None:
        summary["confirmation"] = confirmation_as_json(results.confirmation)
    if results.against is not None:
        summary["against"] = asdict(results.against)
    if (lock := results.analysis.locked) is not None:
        departures = lock.departures(locked_choices(results.analysis))
        summary["lock"] = {"digest": lock.digest, "departures": [name for name, *_ in departures]}
    if results.plan is not None:
        summary["plan"] = vars(results.plan) | {"curve": results.plan.curve.to_dict("list")}
    return summary | ({"not_done": results.failures} if results.failures else {})


def in_words(results: Results) -> str:
    """Return the verdict, the sections that are not for reference, and what to do next."""
    from rwl_core.report.sections import sections  # Plotly is slow to import

    rule = results.rule
    caveat = rule.evidence.text.qualification if rule.evidence else "Add --evaluate to find out."
    simulated = SIMULATED if rule.provenance.simulated else ""
    parts = [f"{rule.verdict}\n{caveat}", wording.paragraph(statements.origin(rule), simulated)]
    for section in (each for each in sections(results) if not (each.folded or each.appendix)):
        blocks = section.blocks
        if section.name in ("doubts", "evidence"):  # the verdict has given their answers
            blocks = (block for block in blocks if not isinstance(block, Answer))
        if section.name == "evidence":
            blocks = [Text("See the verdict above."), *blocks]
        if section.name != "certainty" and (text := as_text(blocks)):
            parts += [f"{section.title}\n{text}".strip("\n")]
    factors = wording.listing(f"{decision.matching_factor:.2f}" for decision in rule.decisions)
    parts += [
        f"Treatment-matching factor: {factors}. Well above 1 would mean that the rule copies the "
        "random allocation.",
        f"What to do next\n{as_text([next_step(results)])}",
    ]
    return "\n\n".join(parts)
