"""Why one patient got their score, and what would change it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import comb, floor, log10

import numpy as np

from rwl_core import wording
from rwl_core.advice.advice import Advice
from rwl_core.advice.bedside import Points, Question, Tree, bedside_form
from rwl_core.advice.benefit import expect
from rwl_core.advice.unknowns import plausible_values
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule, pair_scores
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.encoding import AWAITED

#: Up to this many covariates, every coalition is tried. Beyond it, they join in turn from each of
#: a few `STARTS`, forwards and backwards, which is exact unless three of them interact.
MOST_EXACT, STARTS = 8, 6
MOST_REASONS = 6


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
    # What is unknown stays unknown throughout, and so is never a reason.
    background = np.where(rule.encoding.unknown(patient), patient, rule.background)

    def mean_score(known: Mask) -> Floats:
        raw = np.where(known[:, None], patient, background).reshape(-1, len(patient))
        return pair_scores(rule, raw, pair).reshape(len(known), -1).mean(axis=1)

    return _shapley(mean_score, rule.used, len(patient))


def benefit_contributions(rule: Rule, patient: Floats, arm: int, over: int) -> Contributions:
    """From the benefit with nothing known to the benefit that is stated for this patient."""
    unknown = rule.encoding.unknown(patient)

    def benefit(known: Mask) -> Floats:
        return expect(rule, np.where(known, patient, AWAITED)).benefit(arm, over)[:, 0]

    return _shapley(benefit, tuple(k for k in rule.asked if not unknown[k]), len(patient))


def _shapley(
    function: Callable[[Mask], Floats], covariates: tuple[int, ...], width: int
) -> Contributions:
    """The `function` gives a value for each row of a mask of the covariates that are known."""
    count = len(covariates)

    def value(coalitions: Mask) -> Floats:
        known = np.zeros((len(coalitions), width), dtype=bool)
        known[:, list(covariates)] = coalitions
        return function(known)

    if count <= MOST_EXACT:
        coalitions = np.arange(2**count)[:, None] >> np.arange(count) & 1 > 0
        values = value(coalitions)
        weight = np.array([1 / (count * comb(count - 1, size)) for size in range(count)] + [0.0])
        size = coalitions.sum(axis=1)
        steps = values @ np.where(coalitions, weight[size - 1, None], -weight[size, None])
        return Contributions(float(values[0]), steps, covariates)
    turns = (np.arange(count) + np.arange(STARTS)[:, None] * count // STARTS) % count
    turns = np.vstack([turns, count - 1 - turns])
    coalitions = turns[:, None, :] < np.arange(count + 1)[:, None]
    values = value(coalitions.reshape(-1, count)).reshape(len(turns), -1)
    steps = np.take_along_axis(np.diff(values, axis=1), turns, axis=1).mean(axis=0)
    return Contributions(float(values[0, 0]), steps, covariates)


def reasons(advice: Advice, row: int) -> list[str]:
    """Return why this patient gets their arm, in lines of the form "subject: finding"."""
    rule = advice.rule
    if not advice.contested[row] or (advice.strange[row] and not rule.used):
        return []
    if rule.used and (form := bedside_form(rule)):
        return list(_answers(rule, advice.raw[row], form, rule.arm_names[advice.arm[row]]))
    return _steps(advice, row)


def _answers(rule: Rule, patient: Floats, form: Tree | Points, given: str) -> Iterator[str]:
    """Yield the patient's way through a tree, or their points, as one would work them out."""
    x, unknown = rule.encoding.transform(patient[None])[0], rule.encoding.unknown(patient)
    assumed = [" (assumed, since it is unknown)" * flag for flag in unknown.tolist()]
    if isinstance(form, Points):
        earned = [item.points * bool(item.test.holds(x)) for item in form.items]
        for item, points in zip(form.items, earned, strict=True):
            answer = f"{'yes' if points else 'no'}{assumed[item.covariate]}"
            yield f"{item.words}: {answer}, {wording.counted(points, 'point')}"
        total, needed = wording.counted(sum(earned), "point"), form.threshold
        yield f"total: {total}. At {needed} or more, the rule chooses {rule.arm_names[1]}"
        return
    asked = 0
    while isinstance(form, Question):
        side, asked = int(not form.test.holds(x)), asked + 1
        yield f"question {asked}: {form.words[side]}{assumed[form.covariate]}"
        form = form.sides[side]
    yield f"these answers lead to: {given}"


def _steps(advice: Advice, row: int) -> list[str]:
    """Return the steps from the trial's average to this patient, largest first.

    They are steps in the rule's score or, if it gives everyone one arm, in the expected benefit.
    """
    rule, patient, arm = advice.rule, advice.raw[row], int(advice.arm[row])
    if rule.used:
        pair = closest_pair(advice.scores[row])
        parts = contributions(rule, patient, pair)
    else:
        pair = int(advice.rival[row]), arm
        parts = benefit_contributions(rule, patient, arm, pair[0])
    largest = max(abs(parts.typical), abs(parts.score), *np.abs(parts.steps))
    decimals = min(max(0, 2 - floor(log10(largest or 1))), 12)
    covariates = rule.encoding.covariates
    steps = [
        (f"{covariates[k].title} = {rule.encoding.show(k, patient[k])}", size)
        for k, size in zip(parts.covariates, parts.steps.tolist(), strict=True)
        if abs(size) >= 0.5 * 10**-decimals
    ]
    steps.sort(key=lambda step: -round(abs(step[1]), decimals))
    if len(steps) > MOST_REASONS:
        rest = steps[MOST_REASONS - 1 :]
        steps[MOST_REASONS - 1 :] = [(f"{len(rest)} other values", sum(size for _, size in rest))]

    def said(size: float) -> str:
        if not round(size, decimals):
            return "favours neither arm"
        return f"{abs(size):,.{decimals}f} towards {rule.arm_names[pair[size > 0]]}"

    of = "score" if rule.used else "benefit"
    rows = [(f"average {of}", parts.typical), *steps, (f"this patient's {of}", parts.score)]
    return [f"{name}: {said(size)}" for name, size in rows] if steps else []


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

    def in_words(self, covariate: Covariate, arms: Sequence[str]) -> str:
        """Return where the recommendation changes along the covariate."""
        name = covariate.title
        if len(set(self.arms.tolist())) == 1:
            return f"The rule gives {arms[self.arms[0]]} at every value of {name} in the trial."
        if self.switches:
            changes = (
                f"from {arms[s.below]} to {arms[s.above]} at {covariate.show(s.at, 3)}"
                for s in self.switches
            )
            return f"As {name} rises, the recommendation changes {wording.listing(changes)}."
        by_arm = (
            f"{arms[arm]} if {name} is "
            f"{' or '.join(map(covariate.show, self.values[self.arms == arm]))}"
            for arm in np.unique(self.arms)
        )
        return f"The rule gives {', and '.join(by_arm)}."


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
