"""A rule as a decision function for each pair of arms. With two arms there is only one."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import isqrt
from typing import TypeVar

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.rules.scorers import KernelScorer, Scorer
from rwl_core.rules.settings import Params
from rwl_core.trial.encoding import Encoding

T = TypeVar("T")
Pair = tuple[int, int]


@dataclass(frozen=True, eq=False)
class PairRule:
    """A fitted decision function, with the objective after each step of its fit.

    `remarks` tell the user what was chosen for them, and why.
    """

    scorer: Scorer
    params: Params
    objectives: tuple[float, ...] = ()
    converged: bool = True
    remarks: tuple[str, ...] = ()


def used_covariates(
    pair_rules: Sequence[PairRule], encoding: Encoding, restricted: Sequence[int] = ()
) -> tuple[int, ...]:
    """Return the covariates that the scores use: none if one arm beats all others regardless.

    An arm that is `restricted` leaves a choice to be made for those who must not have it.
    """
    width = len(encoding.source)
    uses = [pair_rule.scorer.uses(width) for pair_rule in pair_rules]
    constants = [
        np.full(1, np.nan) if used.any() else pair_rule.scorer(np.zeros((1, width)))
        for pair_rule, used in zip(pair_rules, uses, strict=True)
    ]
    wins = arm_scores(constants, isqrt(2 * len(pair_rules)) + 1)[0] > 0
    if np.delete(wins, list(restricted)).any():
        return ()
    return tuple(np.unique(encoding.source[np.any(uses, axis=0)]).tolist())


def has_kernel(pair_rules: Sequence[PairRule]) -> bool:
    return any(isinstance(pair_rule.scorer, KernelScorer) for pair_rule in pair_rules)


def pairs(arms: int) -> list[Pair]:
    return list(combinations(range(arms), 2))


def of_pair(by_pair: Sequence[T], pair: Pair) -> T:
    """Return one pair's entry, from entries that are in the order of `pairs`."""
    return by_pair[pairs(isqrt(2 * len(by_pair)) + 1).index(pair)]


def arm_scores(by_pair: Sequence[Floats], arms: int, open_arms: Mask | None = None) -> Floats:
    """Return each arm's worst score against another (patients × arms). Above 0, it beats all.

    Only the `open_arms` take part. A closed arm scores −∞, and an arm with no rival +∞.
    """
    scores = np.full((len(by_pair[0]), arms), np.inf)
    allowed = np.ones((1, arms), dtype=bool) if open_arms is None else np.atleast_2d(open_arms)
    for pair, score in zip(pairs(arms), by_pair, strict=True):
        for (own, rival), lead in ((pair, -score), (pair[::-1], score)):
            scores[:, own] = np.minimum(scores[:, own], np.where(allowed[:, rival], lead, np.inf))
    return np.where(allowed, scores, -np.inf)


def chance_matching(recommended: Ints, arm: Ints, propensity: Floats) -> float:
    """Return how far from 1 chance alone takes the matching factor, in 95% of trials."""
    return float(1.96 * np.std((recommended == arm) / propensity) / np.sqrt(len(arm)))


def matching_factor(recommended: Ints, arm: Ints, propensity: Floats) -> float:
    """Return the mean of [recommended = received]/π: near 1, unless a rule copies the arms."""
    return float(np.mean((recommended == arm) / propensity))
