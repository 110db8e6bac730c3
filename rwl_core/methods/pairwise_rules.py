"""Fitting the rule that chooses between each pair of arms, within any budget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.methods.method import PairFit
from rwl_core.methods.problem import Prepared
from rwl_core.methods.registry import METHODS
from rwl_core.monitor import Monitor
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.pairwise import PairRule, arm_scores, pairs
from rwl_core.trial.trial import Trial

_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class PairwiseRules:
    """`thresholds` are the arms' costs, with the price at which each budget is just used up."""

    fits: tuple[PairFit, ...]
    pair_rules: tuple[PairRule, ...]
    thresholds: tuple[float, ...]


def fit_pairwise_rules(prepared: Prepared, monitor: Monitor, workers: int | None) -> PairwiseRules:
    trial, settings = prepared.trial, prepared.settings
    constraints = Constraints.of(trial.arms, settings, trial.roles)
    arm_pairs = pairs(len(trial.arms))
    if constraints.capped:
        utility = prepared.model.utility(prepared.x) - prepared.costs
        leads = [utility[:, second] - utility[:, first] for first, second in arm_pairs]
        priced = np.add(prepared.costs, _prices(leads, constraints, trial))
        worthwhile = dict(zip(trial.arms, priced.tolist(), strict=True))
        prepared = replace(prepared, settings=replace(settings, worthwhile=worthwhile))
    fits = METHODS[settings.method].learn_all(prepared, constraints, monitor, workers)
    pair_rules = [fit.solved.pair_rule for fit in fits]
    if constraints.capped:
        # The price comes from a model, so the rule itself may still overspend.
        moves = _prices([rule.scorer(prepared.x) for rule in pair_rules], constraints, trial)
        for k, (rule, (first, second)) in enumerate(zip(pair_rules, arm_pairs, strict=True)):
            intercept = float(rule.scorer.intercept + moves[first] - moves[second])
            pair_rules[k] = replace(rule, scorer=replace(rule.scorer, intercept=intercept))
    return PairwiseRules(fits, tuple(pair_rules), tuple(prepared.costs.tolist()))


def _prices(leads: Sequence[Floats], constraints: Constraints, trial: Trial) -> Floats:
    """Return what to take from each arm's scores so that it stays within its budget."""
    prices, arm_pairs = np.zeros(len(constraints.arms)), pairs(len(constraints.arms))
    weights = trial.design.weights
    for attempt in range(10 * _ROUNDS):
        moved = [
            lead + prices[a] - prices[b] for lead, (a, b) in zip(leads, arm_pairs, strict=True)
        ]
        scores = arm_scores(moved, len(prices), trial.open_arms)
        shares = np.bincount(scores.argmax(axis=1), weights, len(prices)) / weights.sum()
        arm = int(np.argmax(shares - constraints.caps))
        if shares[arm] <= constraints.caps[arm] + 1e-12:
            break
        lead = scores[:, arm] - np.delete(scores, arm, axis=1).max(axis=1)
        order = np.argsort(-lead, kind="stable")
        first_out = order[
            np.argmax(np.cumsum(weights[order]) > constraints.caps[arm] * weights.sum())
        ]
        # A price moves the lead by at most twice itself. Two arms can pass patients back and forth.
        nudge = (
            1e-9 * (np.abs(lead[np.isfinite(lead)]).max() or 1.0) * 1.2 ** max(attempt - _ROUNDS, 0)
        )
        prices[arm] += lead[first_out] / 2 + nudge
    return prices
