"""A form of a kernel rule that holds no patient's row."""

from dataclasses import replace

from rwl_core.arrays import Floats
from rwl_core.rules.advice_models import Deferred
from rwl_core.rules.centres import Clusterer
from rwl_core.rules.pairwise import has_kernel
from rwl_core.rules.rule import Rule


def holds_patients(rule: Rule) -> bool:
    """Whether the rule's file would hold patients' covariates."""
    return has_kernel(rule.pair_rules) and rule.provenance.shared_agreement is None


def without_patients(rule: Rule, raw: Floats) -> Rule:
    """The rule and its refits on cluster centres, with its agreement on the trial's `raw`."""
    clusterer, models = Clusterer(rule.encoding.transform(raw)), rule.advice_models()
    shared = replace(
        rule,
        pair_rules=tuple(
            replace(one, scorer=clusterer.scorer(one.scorer)) for one in rule.pair_rules
        ),
        advice_models=Deferred(replace(models, refits=tuple(map(clusterer.refit, models.refits)))),
    )
    same = shared.arm_scores(raw).argmax(axis=1) == rule.arm_scores(raw).argmax(axis=1)
    return replace(shared, provenance=replace(rule.provenance, shared_agreement=float(same.mean())))
