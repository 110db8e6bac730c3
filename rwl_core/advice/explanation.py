"""Why one patient got their score, and what would change it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb

import numpy as np

from rwl_core.advice.advice import plausible_values
from rwl_core.advice.benefit import expect
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule, pair_scores

# Up to this many covariates, every coalition is tried; beyond it, orders are sampled.
_MOST_EXACT = 8
_SAMPLED_SCORES = 5000


@dataclass(frozen=True, eq=False)
class Contributions:
    """`typical` is the average score over `Rule.background`; with `steps` it sums to this one's.

    `steps` has an entry for each of the `covariates`.
    """

    typical: float
    steps: Floats
    covariates: tuple[int, ...]

    @property
    def score(self) -> float:
        return self.typical + float(self.steps.sum())


def closest_pair(scores: Floats) -> Pair:
    """The pair of a patient's two best arms, from their `Rule.arm_scores`."""
    first, second = sorted(np.argsort(-scores, kind="stable")[:2].tolist())
    return first, second


def contributions(rule: Rule, patient: Floats, pair: Pair) -> Contributions:
    """To the rule's score. For a linear rule they are exactly coefficient × (value − average)."""
    return _shapley(rule, patient, rule.used, lambda raw: pair_scores(rule, raw, pair))


def benefit_contributions(rule: Rule, patient: Floats, arm: int, over: int) -> Contributions:
    """To the benefit that is stated for this patient, whatever is unknown of them."""
    unknown = rule.encoding.unknown(patient)
    known = tuple(index for index in rule.asked if not unknown[index])
    return _shapley(rule, patient, known, lambda raw: expect(rule, raw).benefit(arm, over)[:, 0])


def _shapley(
    rule: Rule, patient: Floats, covariates: tuple[int, ...], function: Callable[[Floats], Floats]
) -> Contributions:
    """From the average of the rule's background patients to this one."""
    # What is unknown stays unknown throughout, and so is never a reason.
    background = np.where(rule.encoding.unknown(patient), np.nan, rule.background)
    used, count = list(covariates), len(covariates)

    def scores(coalitions: Mask, others: Floats) -> Floats:
        """With the coalitions' covariates from the patient, and the rest from `others`."""
        values = np.where(coalitions, patient[used], others[..., used])
        raw = np.full((*values.shape[:-1], len(patient)), np.nan)
        raw[..., used] = values
        return function(raw.reshape(-1, len(patient))).reshape(values.shape[:-1])

    if count <= _MOST_EXACT:
        coalitions = np.arange(2**count)[:, None] >> np.arange(count) & 1 > 0
        values = scores(coalitions[:, None, :], background).mean(axis=1)
        weight = np.array([1 / (count * comb(count - 1, size)) for size in range(count)] + [0.0])
        size = coalitions.sum(axis=1)
        steps = values @ np.where(coalitions, weight[size - 1, None], -weight[size, None])
        return Contributions(float(values[0]), steps, covariates)
    # Every background patient gets as many orders, each with its reverse.
    others = np.tile(background, (max(1, _SAMPLED_SCORES // (2 * count * len(background))), 1))
    rng = np.random.default_rng(0)
    turns = np.array([rng.permutation(count) for _ in others])
    turns, others = np.vstack([turns, count - 1 - turns]), np.vstack([others, others])
    values = scores(turns[:, None, :] < np.arange(count + 1)[:, None], others[:, None, :])
    steps = np.take_along_axis(np.diff(values, axis=1), turns, axis=1).mean(axis=0)
    return Contributions(float(values[:, 0].mean()), steps, covariates)


def named_steps(
    rule: Rule, patient: Floats, parts: Contributions, most: int = 8
) -> list[tuple[str, float]]:
    """The steps as ("age = 61", size), largest first, with the smallest taken together."""
    encoding, unknown = rule.encoding, rule.encoding.unknown(patient)
    steps = [
        (f"{encoding.covariates[k].title} = {encoding.show(k, patient[k])}", size)
        for k, size in zip(parts.covariates, parts.steps.tolist(), strict=True)
        if not unknown[k]
    ]
    steps.sort(key=lambda step: -abs(step[1]))
    if len(steps) > most:
        rest = steps[most - 1 :]
        steps[most - 1 :] = [(f"{len(rest)} other covariates", sum(size for _, size in rest))]
    return steps


@dataclass(frozen=True)
class Switch:
    """The raw value at which the recommendation changes, and the arms below and above it."""

    at: float
    below: int
    above: int


@dataclass(frozen=True, eq=False)
class WhatIf:
    """A pair's score, and the recommended arm, along one covariate's raw `values`."""

    values: Floats
    scores: Floats
    arms: Ints
    switches: tuple[Switch, ...]


def what_if(rule: Rule, patient: Floats, index: int, pair: Pair) -> WhatIf:
    """Move covariate `index` across the trial's range, with the others as they are."""
    covariate = rule.encoding.covariates[index]

    def along(values: Floats) -> Floats:
        raw = np.tile(patient, (len(values), 1))
        raw[:, index] = values
        return raw

    values = plausible_values(covariate, 201)
    arms = rule.arm_scores(along(values)).argmax(axis=1)
    switches = []
    if not (covariate.is_category or covariate.choices):
        for step in np.flatnonzero(np.diff(arms)):
            low, high = values[step], values[step + 1]
            for _ in range(4):
                finer = np.linspace(low, high, 33)
                changed = rule.arm_scores(along(finer)).argmax(axis=1) != arms[step]
                first = max(int(changed.argmax()), 1)
                low, high = finer[first - 1], finer[first]
            switches.append(Switch(float(low + high) / 2, int(arms[step]), int(arms[step + 1])))
    return WhatIf(values, pair_scores(rule, along(values), pair), arms, tuple(switches))
