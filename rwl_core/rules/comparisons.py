"""The distinct comparisons that make up a rule. Related arms share them among many pairs."""

import numpy as np

from rwl_core.columns.cells import Combination
from rwl_core.rules.pairwise import Pair, pairs
from rwl_core.rules.rule import Rule

#: The report prints every comparison only if there are no more than this.
MOST_PRINTED = 3


def comparisons(rule: Rule) -> dict[Pair, tuple[str, str]]:
    """Return a pair of arms for each decision function, with the names of what it compares."""
    served: dict[object, list[Pair]] = {}
    for pair, own in zip(pairs(len(rule.arms)), rule.pair_rules, strict=True):
        # Pairs that share a fit have its objectives, whatever the rule has been through since.
        shared = rule.structure and own.objectives
        served.setdefault(own.objectives if shared else pair, []).append(pair)

    def differing(pair: Pair) -> list[int]:
        levels = zip(*(Combination.of(rule.arms[arm]) for arm in pair), strict=True)
        return [factor for factor, (first, second) in enumerate(levels) if first != second]

    def name(arm: int, pair: Pair, shared: bool) -> str:
        if not (shared and rule.structure.factors):
            return rule.arm_names[arm]
        levels = tuple(Combination.of(rule.arms[arm])[factor] for factor in differing(pair))
        return rule.roles.combination_name(levels, rule.arms, differing(pair))

    return {
        pair: (name(pair[0], pair, len(listed) > 1), name(pair[1], pair, len(listed) > 1))
        for listed in served.values()
        for pair in [min(listed, key=lambda own: (len(differing(own)), own[1] - own[0]))]
    }


def leading_position(rule: Rule, among: list[Pair]) -> int:
    """Return the position of the pair whose arms the rule gives most often, or comes closest to."""
    ranks = rule.arm_scores(rule.background).argsort(axis=1).argsort(axis=1)
    merit = np.mean(4.0**ranks, axis=0)
    return int(np.argmax([merit[first] + merit[second] for first, second in among]))
