"""The Methods' paragraphs on missing outcomes and on the treatment received."""

from collections.abc import Iterator

from rwl_core import wording
from rwl_core.rules.rule import Rule


def missing_outcomes(rule: Rule, both: bool) -> Iterator[str]:
    """Yield the sentences on patients who had no outcome, under one assumption or `both`."""
    roles, provenance = rule.roles, rule.provenance
    if not (any(provenance.lost) if provenance.lost else provenance.excluded):
        return
    if roles.visits:
        visits = wording.listing(roles.visits, 20)
        yield (
            f"Missing outcomes were estimated from the visits ({visits}) "
            "by sequential doubly robust regression [@bang], from the last visit to the first. At "
            "each visit, the outcome and the chance of being seen again were modelled from the "
            "arm, the covariates and the visits so far. A visit that was missed before a return "
            "was a missing predictor, and not a dropout. The rule was learned from the completed "
            "outcomes, and used no visit."
        )
    else:
        yield (
            "Randomized patients without an outcome counted through the outcome model. The "
            "others were weighted, in learning and in evaluation, by a logistic model of having "
            "an outcome on each arm."
        )
    if (jumped := roles.after_dropout == "reference") or both:
        yield (
            f"In {'the main' if jumped else 'a sensitivity'} analysis, by a jump to reference "
            "[@carpenter], each patient without an outcome then lost "
            "their arm's modelled effect over the reference arm. Intervals came from that "
            "estimand's influence function, and not from Rubin's rules."
        )
    yield (
        "If a classification tree found a kind of patient of whom nearly all were lost on one arm, "
        "intervals allowed those outcomes to be wrong by at least 1.5 standard deviations."
    )


def compliers(rule: Rule) -> Iterator[str]:
    """Yield the Methods' sentences on the effect among compliers."""
    if rule.roles.received and rule.evidence is not None:
        yield (
            "The complier average causal effect [@angrist] was assignment's doubly robust effect "
            f"on the outcome, divided by its effect on the treatment received "
            f"({rule.roles.received}), with Fieller's interval. It assumes the exclusion "
            "restriction and monotonicity. Each "
            "covariate was tested as a modifier of uptake, and of the outcome less the compliers' "
            "effect times the treatment received."
        )
