"""The covariates that a rule asks of a patient, as forms and sentences list them."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.rules.expectations import Modelled
from rwl_core.rules.rule import Rule


def ranked(rule: Rule) -> list[int]:
    """Return the covariates that the rule uses, with those that move its scores most first."""
    return _by_influence(rule, rule.used, [pair_rule.scorer for pair_rule in rule.pair_rules])


def in_order_of_need(rule: Rule) -> list[int]:
    """Return the `ranked` covariates, then the others that it asks for, most telling first."""
    model, others = rule.expectations(), sorted(set(rule.asked) - set(rule.used))
    means = [model.mean] if isinstance(model, Modelled) else []
    return ranked(rule) + _by_influence(rule, others, means)


def _by_influence(
    rule: Rule, covariates: Sequence[int], functions: Sequence[Callable[[Floats], Floats]]
) -> list[int]:
    """Order them by how far the functions move when each goes missing from the background."""
    x = rule.encoding.transform(rule.background)
    missing = rule.encoding.transform(np.nan * rule.background[:1])
    full = [(function, function(x)) for function in functions]

    def influence(index: int) -> float:
        without = np.where(rule.encoding.source == index, missing, x)
        return sum(float(np.mean((function(without) - was) ** 2)) for function, was in full)

    return sorted(covariates, key=influence, reverse=True)


def asked_names(rule: Rule) -> list[str]:
    """Return every column that a patient is asked for, those of contraindications included."""
    return [*(rule.encoding.covariates[index].name for index in rule.asked), *rule.never.names]


def titles(rule: Rule, covariates: Iterable[int]) -> list[str]:
    return [rule.encoding.covariates[index].title for index in covariates]
