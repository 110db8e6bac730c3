"""A rule as a contest between each pair of arms. With two arms there is one contest."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import isqrt

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.rules.scorers import KernelScorer, Scorer
from rwl_core.rules.settings import Params
from rwl_core.trial.encoding import Encoding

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


def used_covariates(contests: Sequence[PairRule], encoding: Encoding) -> tuple[int, ...]:
    """Empty if an arm wins all of its contests whatever the covariates: the others' are moot."""
    width = len(encoding.source)
    uses = [contest.scorer.uses(width) for contest in contests]
    constants = [
        np.full(1, np.nan) if used.any() else contest.scorer(np.zeros((1, width)))
        for contest, used in zip(contests, uses, strict=True)
    ]
    if (arm_scores(constants, isqrt(2 * len(contests)) + 1) > 0).any():
        return ()
    return tuple(np.unique(encoding.source[np.any(uses, axis=0)]).tolist())


def has_kernel(contests: Sequence[PairRule]) -> bool:
    return any(isinstance(contest.scorer, KernelScorer) for contest in contests)


def pairs(arms: int) -> list[Pair]:
    return list(combinations(range(arms), 2))


def arm_scores(by_pair: Sequence[Floats], arms: int) -> Floats:
    """Each arm's score in its worst contest (patients × arms): above 0 if it wins them all."""
    scores = np.full((len(by_pair[0]), arms), np.inf)
    for (first, second), score in zip(pairs(arms), by_pair, strict=True):
        scores[:, first] = np.minimum(scores[:, first], -score)
        scores[:, second] = np.minimum(scores[:, second], score)
    return scores


def chance_matching(recommended: Ints, arm: Ints, propensity: Floats) -> float:
    """How far from 1 chance alone takes the matching factor, in 95% of trials."""
    return float(1.96 * np.std((recommended == arm) / propensity) / np.sqrt(len(arm)))


def matching_factor(recommended: Ints, arm: Ints, propensity: Floats) -> float:
    """The mean of [recommended = received] / π, which is near 1 unless a rule copies the arms."""
    return float(np.mean((recommended == arm) / propensity))
