"""An analysis as short rows, for setting beside another."""

from collections.abc import Mapping

from rwl_core import wording
from rwl_core.prepare import describe
from rwl_core.report import statements
from rwl_core.rules.rule import Rule
from rwl_core.storage.analysis_file import Analysis

_SHOWN_OTHERWISE = ("labels", "units", "outcome", "better", "covariates", "method")


def choices_and_results(rule: Rule, analysis: Analysis) -> dict[str, str]:
    rows = {
        "Verdict": rule.answer,
        "The rule uses": "; then ".join(
            wording.listing(one.titles(one.used), 20) or "no covariate" for one in rule.decisions
        ),
        "File": rule.provenance.source,
        "Patients": f"{sum(rule.provenance.patients):,}",
        "Aim": rule.endpoint.words.goal,
        "Covariates": wording.listing((one.title for one in rule.encoding.covariates), 40),
        "Method": statements.method_label(rule),
        "Steps": " ".join(map(describe, analysis.steps)),
    }
    if rule.evidence is not None:
        rows |= {
            policy: value for policy, value, *_ in statements.values_table(rule.evidence).values
        }
    for name, value in (vars(analysis.roles) | vars(analysis.settings)).items():
        if name not in _SHOWN_OTHERWISE:
            rows[wording.sentence(name.replace("_", " "))] = _written(value)
    return rows


def _written(value: object) -> str:
    if isinstance(value, Mapping):
        value = tuple(f"{key}: {_written(one)}" for key, one in value.items())
    if isinstance(value, tuple):
        return wording.listing(
            (getattr(one, "outcome", getattr(one, "treatment", one)) for one in value), 20
        )
    return "" if value is None else str(value)
