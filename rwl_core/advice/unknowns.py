"""Which of a patient's unknown values could change their arm."""

from itertools import product

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.rules.rule import Rule
from rwl_core.rules.scorers import QuestionScorer
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.encoding import NUMBER

_GUESSES, _JOINT_DRAWS, _MOST_COMBINATIONS = 9, 32, 256


def plausible_values(covariate: Covariate, count: int) -> Floats:
    """Every level, or `count` values across the trial's range."""
    if covariate.is_category:
        return np.array(covariate.in_order, dtype=float)
    return np.array(covariate.choices or np.linspace(covariate.low, covariate.high, count))


def guesses(rule: Rule, index: int) -> Floats:
    """Return the values to try for an unknown, which lie on every side of any cut points."""
    encoding, covariate = rule.encoding, rule.encoding.covariates[index]
    scorers = (pair.scorer for pair in rule.pair_rules)
    terms = (term for own in scorers if isinstance(own, QuestionScorer) for term in own.terms)
    cuts = {
        test.cut * encoding.spread[test.column] + encoding.centre[test.column]
        for term in terms
        for test in term
        if (encoding.source[test.column], encoding.level[test.column]) == (index, NUMBER)
    }
    if covariate.choices or not cuts:
        return plausible_values(covariate, _GUESSES)
    edges = np.array(sorted(cuts))
    return np.r_[covariate.low, (edges[1:] + edges[:-1]) / 2, covariate.high]


def joint_guesses(rule: Rule) -> Floats:
    """Return a raw matrix to try for several unknowns at once: every combination, if few."""
    rng, each = np.random.default_rng(0), [guesses(rule, index) for index in rule.used]
    if np.prod([float(len(values)) for values in each]) <= _MOST_COMBINATIONS:
        tried = np.array(list(product(*each)))
    else:
        tried = np.transpose([rng.permutation(np.resize(own, _JOINT_DRAWS)) for own in each])
    draws = np.full((len(tried), len(rule.encoding.covariates)), np.nan)
    draws[:, list(rule.used)] = tried
    return draws


def decisive_unknowns(rule: Rule, raw: Floats, unsettled: Mask, arm: Ints, open_arms: Mask) -> Mask:
    """Return the `unsettled` values that could change the arm: each alone, or else all together."""
    positions = np.arange(raw.shape[1])
    unknown = unsettled & np.isin(positions, rule.used)
    decisive = np.zeros(unknown.shape, dtype=bool)

    def changes(rows: Ints, guess: Floats) -> Mask:
        filled = np.where(unknown[rows], guess, raw[rows])
        return rule.arm_scores(filled, open_arms[rows]).argmax(axis=1) != arm[rows]

    for index in rule.used:
        rows = np.flatnonzero(unknown[:, index])
        for value in guesses(rule, index) if len(rows) else ():
            decisive[rows, index] |= changes(rows, np.where(positions == index, value, raw[rows]))
    rows = np.flatnonzero((unknown.sum(axis=1) > 1) & ~decisive.any(axis=1))
    for draw in joint_guesses(rule) if len(rows) else ():
        decisive[rows] |= unknown[rows] & changes(rows, draw)[:, None]
    return decisive
