"""The covariates that a rule asks of a patient, as forms and sentences list them."""

from collections.abc import Iterable

from rwl_core.rules.rule import Rule


def in_order_of_need(rule: Rule) -> list[int]:
    return sorted(rule.asked, key=lambda index: index not in rule.used)


def asked_names(rule: Rule) -> list[str]:
    return [rule.encoding.covariates[index].name for index in rule.asked]


def titles(rule: Rule, covariates: Iterable[int]) -> list[str]:
    return [rule.encoding.covariates[index].title for index in covariates]
