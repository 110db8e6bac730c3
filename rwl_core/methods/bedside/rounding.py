"""Moving a fitted rule's cut points to rounder numbers, where that costs next to nothing."""

from dataclasses import replace

import numpy as np

from rwl_core.methods.bedside.questions import roundest
from rwl_core.methods.bedside.task import Scorers, Task
from rwl_core.methods.problem import Prepared
from rwl_core.rules.pairwise import arm_scores
from rwl_core.rules.scorers import Test
from rwl_core.trial.encoding import NUMBER

# A cut point may pass these shares of the patients, of which the largest is tried first.
_REACHES = (0.15, 0.1, 0.06, 0.03)


def with_rounder_cuts(scorers: Scorers, task: Task, prepared: Prepared) -> Scorers:
    x, encoding, rewards = prepared.x, prepared.encoding, task.rewards + task.charged

    def value(rule: Scorers) -> float:
        """Return the rule's reward, or −∞ if it breaks a budget or rests on too few patients."""
        arms = arm_scores([scorer(x) for scorer in rule], rewards.shape[1]).argmax(axis=1)
        terms, sizes = rule[0].terms, rule[0].met(x)[task.choosing].sum(axis=0)
        if task.overspent(arms) or (sizes < task.least).any() or len(set(terms)) < len(terms):
            return -np.inf
        return float(rewards[np.arange(len(arms)), arms].sum())

    floor = value(scorers) - task.price  # all the moves together may cost as much as one question
    for column, cut in dict.fromkeys((t.column, t.cut) for term in scorers[0].terms for t in term):
        source, centre, spread = (
            p[column] for p in (encoding.source, encoding.centre, encoding.spread)
        )
        if encoding.level[column] != NUMBER or encoding.covariates[source].choices:
            continue
        values, own = prepared.trial.raw[:, source], cut * spread + centre
        rank = np.mean(values[~np.isnan(values)] < own)
        for reach in _REACHES:
            low, high = np.nanquantile(values, np.clip([rank - reach, rank + reach], 0, 1))
            if low < own <= high:
                rounder = float((roundest(low, high, own) - centre) / spread)
                if value(moved := _moved(scorers, Test(column, cut), rounder)) > floor:
                    scorers = moved
                    break
    return scorers


def _moved(scorers: Scorers, old: Test, cut: float) -> Scorers:
    def move(test: Test) -> Test:
        return replace(test, cut=cut) if replace(test, yes=True) == old else test

    terms = tuple(tuple(map(move, term)) for term in scorers[0].terms)
    return [replace(scorer, terms=terms) for scorer in scorers]
