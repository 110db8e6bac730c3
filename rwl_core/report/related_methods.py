"""The paragraph of the report's methods on how doses or factors were used."""

from collections.abc import Iterator

from rwl_core import wording
from rwl_core.evidence.dose_response import LEVEL
from rwl_core.methods.registry import METHODS
from rwl_core.rules.constraints import dose_price
from rwl_core.rules.rule import Rule


def related_arms(rule: Rule) -> Iterator[str]:
    structure = rule.structure
    if structure.factors:
        factors = wording.listing(map(rule.roles.title_of, structure.factors))
        yield (
            f"The trial was factorial, in {factors}. The outcome model had contrasts for each "
            "factor, and less probable ones for their interactions. A factor's effects were those "
            "of its levels' scores, averaged over the other factors as they were allocated. "
            "Interactions were tested on the additive scale, by the largest of the differences of "
            "differences against their multivariate t distribution."
        )
    if structure.doses:
        doses = wording.with_unit(
            wording.listing(map("{:g}".format, structure.doses), 10), structure.unit
        )
        yield (
            f"The arms were doses ({doses}). The outcome model's contrasts were built on the "
            "principal components of linear, Emax, sigmoid and quadratic shapes. Trend was tested "
            "by the largest of those shapes' optimal contrasts of the scores, against their "
            f"multivariate t distribution, at a one-sided level of {LEVEL} in each direction. The "
            "dose-response curve kept the first three components, and any other that was beyond "
            "two standard errors. Modifiers were sought for the first component."
        )
        if price := dose_price(rule.settings, rule.roles):
            amount = rule.endpoint.words.amount(f"{price:,.3g}")
            yield f"Each {structure.unit or 'unit'} of dose had to bring a benefit of {amount}."
    method = METHODS[rule.method]
    if structure.factors and method.automatic:
        yield "Each factor had its own rule, unless the model promised a gain from joining them."
    elif structure and method.is_rwl and not method.automatic:
        yield (
            "RWL was fitted to all patients, once for each factor."
            if structure.factors
            else "RWL was fitted to all patients for each step between doses, with the weights "
            "that a smooth curve gives to that step."
        )
        yield "If the residuals contradicted that structure, each pair of arms was fitted alone."
    if structure and rule.evidence:
        yield "The upper ends of the rule's gains had Bonferroni's correction for the arms' number."
