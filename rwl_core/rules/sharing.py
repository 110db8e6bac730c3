"""A form of a kernel rule that holds no patient's row."""

from dataclasses import replace

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.rules.advice_models import Deferred
from rwl_core.rules.centres import Clusterer
from rwl_core.rules.pairwise import arm_scores, has_kernel
from rwl_core.rules.rule import Rule
from rwl_core.rules.scorers import KernelScorer
from rwl_core.trial.trial import Trial


def holds_patients(rule: Rule) -> bool:
    """Return whether the rule's file would hold patients' covariates."""
    return any(
        has_kernel(decision.pair_rules) and decision.provenance.shared_agreement is None
        for decision in rule.decisions
    )


def without_patients(rule: Rule, trial: Trial | None = None) -> Rule:
    """Return the rule and its refits on cluster centres, with its agreement on the patients.

    Without the trial, the patients whom the rule itself holds stand for them.
    """
    trials = iter(trial.decisions if trial else ())

    def shared(decision: Rule) -> Rule:
        own_trial = next(trials, None)
        return _shared(decision, own_trial) if holds_patients(decision) else decision

    first = shared(replace(rule, later=()))
    later = tuple(replace(stage, rules=tuple(map(shared, stage.rules))) for stage in rule.later)
    return replace(first, later=later)


def agreement(rule: Rule) -> float | None:
    """Return the lowest agreement of any decision's form without patients with its original."""
    shares = (decision.provenance.shared_agreement for decision in rule.decisions)
    return min((share for share in shares if share is not None), default=None)


def _shared(rule: Rule, trial: Trial | None) -> Rule:
    x = _held(rule) if trial is None else rule.encoding.transform(trial.raw)
    clusterer, models = Clusterer(x), rule.advice_models()
    shared = replace(
        rule,
        pair_rules=tuple(
            replace(pair, scorer=clusterer.scorer(pair.scorer)) for pair in rule.pair_rules
        ),
        advice_models=Deferred(replace(models, refits=tuple(map(clusterer.refit, models.refits)))),
    )
    arms, open_arms = len(rule.arms), None if trial is None else trial.open_arms
    first, second = (
        arm_scores([pair.scorer(x) for pair in form.pair_rules], arms, open_arms).argmax(axis=1)
        for form in (shared, rule)
    )
    same = first == second
    return replace(shared, provenance=replace(rule.provenance, shared_agreement=float(same.mean())))


def _held(rule: Rule) -> Floats:
    typical, rows = rule.encoding.transform(rule.encoding.fill[None]), []
    for scorer in (pair.scorer for pair in rule.pair_rules):
        if isinstance(scorer, KernelScorer):
            rows.append(np.repeat(typical, len(scorer.centres), axis=0))
            rows[-1][:, slice(None) if scorer.columns is None else scorer.columns] = scorer.centres
    return np.vstack(rows)
