"""A bedside rule as a card, which prints on one page for each decision."""

from datetime import date

from rwl_core import wording
from rwl_core.advice.bedside import bedside_form, instruction, outcomes_of
from rwl_core.errors import InputError
from rwl_core.report.documents import templates
from rwl_core.rules.rule import Rule


def has_card(rule: Rule) -> bool:
    return all(bedside_form(decision) is not None for decision in rule.decisions)


def card(rule: Rule) -> str:
    if not has_card(rule):
        raise InputError(
            "Only a rule of the method 'tree' or 'points' fits on a card, and this one is of "
            f"'{rule.method}'. Fit one of those, or use the calculator."
        )
    decisions = [(each, bedside_form(each), _scope(each)) for each in rule.decisions]
    functions = {"instruction": instruction, "outcomes_of": outcomes_of}
    template = templates().get_template("card.html")
    return template.render(rule=rule, decisions=decisions, today=date.today(), **functions)


def _scope(rule: Rule) -> str:
    """Return sentences on what the trial saw of each number, and on any other units."""
    covariates = rule.encoding.covariates
    used = [covariates[k] for k in rule.used]
    numbers = [each for each in dict.fromkeys([*used, *covariates]) if not each.shown_levels]
    ranges = wording.listing((f"{each.title} {each.range_text}" for each in numbers), 8)
    conversions = {
        f"For {each.title}, 1 {other[0]} is {each.show(other[1])}.": None
        for each in (*used, *rule.never.covariates)
        if (other := rule.roles.other_unit(each.name))
    }
    scope = f"The trial's patients had {ranges}. The rule may not apply to other patients."
    return wording.paragraph(*conversions, scope if numbers else "")
