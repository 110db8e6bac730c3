"""What the audit of a rule's outcome model found, in sentences."""

from rwl_core import wording
from rwl_core.rules.rule import Rule
from rwl_core.scores.audit import Finding, Group
from rwl_core.trial.covariates import NOT_MEASURED
from rwl_core.trial.encoding import NUMBER, Encoding

_MOST_LISTED = 8


def audit_summary(rule: Rule) -> list[str]:
    """A sentence on the check, then one on each finding; nothing for a rule saved without one."""
    if (findings := rule.expectations().findings) is None:
        return []
    checked = (
        "The model's predictions of benefit were checked against the trial's results, overall "
        "and in subgroups."
    )
    said = list(dict.fromkeys(describe_finding(rule, finding) for finding in findings))
    if len(said) > _MOST_LISTED:
        said[_MOST_LISTED:] = ["Patients at some other rare levels have wider intervals too."]
    return (
        [checked, *said]
        if said
        else [f"{checked} The two agreed, so no patient's interval was widened."]
    )


def describe_finding(rule: Rule, finding: Finding) -> str:
    who, count = _who(rule.encoding, finding.group), finding.patients
    if finding.observed is None:
        return (
            f"The trial had only {wording.counted(count, 'patient')} with {who}, too few to check "
            "the benefit. Such patients get wider intervals."
        )
    first, second = (rule.arm_names[arm] for arm in finding.pair)
    observed, modelled = (
        rule.endpoint.words.amount(wording.number(benefit))
        for benefit in (finding.observed, finding.modelled)
    )
    return (
        f"Among the trial's {count:,} patients with {who}, the benefit of {second} over {first} "
        f"was {observed}. The outcome model expects {modelled}. The gap may be chance, but "
        f"{'such' if finding.group.side else 'all'} patients get wider intervals because of it."
    )


def _who(encoding: Encoding, group: Group) -> str:
    if not group.side:
        return "a similar predicted benefit"
    covariate = encoding.covariates[encoding.source[group.column]]
    level = encoding.level[group.column]
    if level >= 0:
        return (
            f"{covariate.title} {'=' if group.side > 0 else 'other than'} {covariate.show(level)}"
        )
    if level != NUMBER:
        return f"{covariate.title} {NOT_MEASURED if group.side > 0 else 'measured'}"
    if covariate.choices:
        return f"{covariate.title} = {covariate.show(covariate.choices[group.side > 0])}"
    value = group.cut * encoding.spread[group.column] + encoding.centre[group.column]
    shown = covariate.show(round(value, 12), 3)
    return f"{covariate.title} {'at least' if group.side > 0 else 'at most'} {shown}"
