"""A rule's verdict, as every page shows it."""

from pages.components.shared import show
from rwl_core.rules.rule import Rule


def tone(rule: Rule, good: bool) -> show.Tone:
    if rule.worse_than is not None:
        return "error"
    return "success" if good else "warning"


def verdict(rule: Rule, details: bool = True) -> None:
    """A "no" is an answer like any other, and is no warning."""
    sound = rule.worse_than is None and not rule.proven and not rule.provenance.doubts
    show.alert(
        "info" if sound else tone(rule, rule.proven),
        rule.answer,
        rule.evidence.details if details and rule.evidence else "",
    )


def grave_warnings(rule: Rule) -> None:
    for doubt in rule.provenance.doubts:
        show.alert("error", "The trial's analysis is in doubt.", doubt)


def elsewhere(rule: Rule) -> None:
    if rule.confirmations:
        show.alert("warning" if rule.failed else "success", rule.elsewhere)
    else:
        show.note(rule.elsewhere)
