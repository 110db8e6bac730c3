"""An analysis as short rows, for setting beside another."""

from rwl_core import wording
from rwl_core.analysis.analysis import OPTIONS, Analysis
from rwl_core.prepare import describe
from rwl_core.report import statements
from rwl_core.rules.inputs import ranked, titles
from rwl_core.rules.rule import Rule

_SHOWN_OTHERWISE = (
    "labels",
    "units",
    "outcome",
    "better",
    "covariates",
    "method",
    "steps",
    "locked",
)


def choices_and_results(rule: Rule, analysis: Analysis) -> dict[str, str]:
    rows = {
        "Verdict": rule.record.answer,
        "The rule uses": "; then ".join(
            wording.listing(titles(own, ranked(own)), 20) or "no covariate"
            for own in rule.decisions
        ),
        "File": rule.provenance.source,
        "Patients": f"{sum(rule.provenance.randomized):,}",
        "Aim": rule.endpoint.words.goal,
        "Covariates": wording.listing((column.title for column in rule.encoding.covariates), 40),
        "Method": statements.method_label(rule),
        "Steps": " ".join(map(describe, analysis.steps)),
    }
    if rule.evidence is not None:
        rows |= {
            policy: value for policy, value, *_ in statements.values_table(rule.evidence).values
        }
    for name, entry in OPTIONS.items():
        if name not in _SHOWN_OTHERWISE:
            value = getattr(analysis, name)
            written = "; ".join(entry.form.write(value)) if value not in (None, (), {}) else ""
            rows[wording.sentence(name.replace("_", " "))] = written
    return rows
