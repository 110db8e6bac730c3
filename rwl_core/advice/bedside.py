"""A bedside rule as a person reads it: a tree of questions, or items that earn points."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.methods.bedside.points import PointsScore
from rwl_core.rules.pairwise import arm_scores
from rwl_core.rules.rule import Rule
from rwl_core.rules.scorers import QuestionScorer, Test
from rwl_core.trial.covariates import NOT_MEASURED
from rwl_core.trial.encoding import GAP, NUMBER, Encoding


@dataclass(frozen=True)
class Leaf:
    """The arms in order of preference. A patient is given the first that is open to them."""

    arms: tuple[int, ...]


@dataclass(frozen=True)
class Question:
    """`words` and `sides` are for the patients of whom the `test` holds, and then for the rest."""

    test: Test
    covariate: int
    words: tuple[str, str]
    sides: tuple["Question | Leaf", "Question | Leaf"]


@dataclass(frozen=True)
class Item:
    test: Test
    covariate: int
    words: str
    points: int


@dataclass(frozen=True)
class Points:
    """A total of at least `threshold` gives the second arm, and a lower one the first."""

    items: tuple[Item, ...]
    threshold: int


Tree = Question | Leaf


def bedside_form(rule: Rule) -> Tree | Points | None:
    """Return one decision's tree or points, or None for any other kind of rule."""
    scorers = [pair.scorer for pair in rule.pair_rules if isinstance(pair.scorer, QuestionScorer)]
    if len(scorers) < len(rule.pair_rules):
        return None
    terms, encoding = scorers[0].terms, rule.encoding
    if rule.method == PointsScore.name and terms:
        items = (
            Item(test, int(encoding.source[test.column]), _words(encoding, test), round(points))
            for (test,), points in zip(terms, scorers[0].coef.tolist(), strict=True)
        )
        return Points(tuple(items), math.floor(-scorers[0].intercept) + 1)
    by_pair = [(each.coef if terms else np.zeros(1)) + each.intercept for each in scorers]
    rankings = (Leaf(_ranking(scores, len(rule.arms))) for scores in np.transpose(by_pair))
    return _grown(encoding, list(zip(terms or [()], rankings, strict=True)))


def _ranking(by_pair: Floats, arms: int) -> tuple[int, ...]:
    ranked: list[int] = []
    while len(ranked) < arms:
        remaining = ~np.isin(np.arange(arms), ranked)
        ranked.append(int(arm_scores(list(by_pair[:, None]), arms, remaining).argmax()))
    return tuple(ranked)


def _grown(encoding: Encoding, paths: Sequence[tuple[tuple[Test, ...], Leaf]]) -> Tree:
    """Return the tree whose leaves lie at the ends of these paths."""
    if not paths[0][0]:
        return paths[0][1]
    first = paths[0][0][0]
    tests = first, Test(first.column, first.cut, not first.yes)
    yes, no = (
        _grown(encoding, [(path[1:], leaf) for path, leaf in paths if path[0] == test])
        for test in tests
    )
    words = _words(encoding, tests[0]), _words(encoding, tests[1])
    return Question(first, int(encoding.source[first.column]), words, (yes, no))


def _words(encoding: Encoding, test: Test) -> str:
    """Return the patients of whom a test holds, with any who were not measured and count so."""
    index, level = encoding.source[test.column], encoding.level[test.column]
    covariate, gapped = encoding.covariates[index], encoding.gapped[index]
    if level == GAP:
        return f"{covariate.title} was {NOT_MEASURED if test.yes else 'measured'}"
    if level != NUMBER:
        only_other = len(covariate.levels) == 2 and not test.yes
        shown = covariate.show(1 - level if only_other else level)
        said = f"is {shown}" if test.yes or only_other else f"is not {shown}"
    elif covariate.choices:
        said = f"is {covariate.show(covariate.choices[test.yes])}"
    else:
        centre, spread = encoding.centre[test.column], encoding.spread[test.column]
        decimals = 12 - math.ceil(math.log10(max(abs(centre), spread, abs(test.cut * spread))))
        cut = covariate.show(round(float(test.cut * spread + centre), decimals) + 0.0, 12)
        said = f"is {cut} or more" if test.yes else f"is below {cut}"
    unmeasured = encoding.transform(np.full((1, len(encoding.covariates)), np.nan))[0]
    also = f", or was {NOT_MEASURED}" if gapped and test.holds(unmeasured) else ""
    return f"{covariate.title} {said}{also}"


def leaves(tree: Tree, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Leaf]]:
    """Yield each leaf, after the words of the answers that lead to it."""
    if isinstance(tree, Leaf):
        yield path, tree
    else:
        for words, side in zip(tree.words, tree.sides, strict=True):
            yield from leaves(side, (*path, words))


def instruction(rule: Rule, leaf: Leaf) -> str:
    """Return a leaf's arm, and the next if that is contraindicated."""
    restricted = len(list(takewhile(rule.never.arms.__contains__, leaf.arms)))
    first, *instead = (rule.arm_names[arm] for arm in leaf.arms[: restricted + 1])
    fallback = f" (if contraindicated, {'; failing that, '.join(instead)})" if instead else ""
    return f"{'Give' if rule.record.proven else 'The rule points to'} {first}{fallback}."


def outcomes_of(rule: Rule, points: Points) -> list[tuple[str, str]]:
    """Return the totals on each side of the threshold, each with its instruction."""
    least, most = points.threshold, sum(item.points for item in points.items)
    upper = f"{least} or more" if least < most else f"{least}"
    lower = f"0 to {least - 1}" if least > 1 else "0"
    return [(upper, instruction(rule, Leaf((1, 0)))), (lower, instruction(rule, Leaf((0, 1))))]
