"""A bedside rule as a card, which prints on one page for each decision."""

from dataclasses import dataclass, replace
from datetime import date

from rwl_core import wording
from rwl_core.advice.bedside import bedside_form, instruction, outcomes_of
from rwl_core.errors import InputError
from rwl_core.report.consultation import standing, title
from rwl_core.report.documents import templates
from rwl_core.rules.rule import Rule
from rwl_core.trial.covariates import Covariate


def has_card(rule: Rule) -> bool:
    return all(bedside_form(decision) is not None for decision in rule.decisions)


def card(rule: Rule) -> str:
    if not has_card(rule):
        raise InputError(
            "Only a rule of the method 'tree' or 'points' fits on a card, and this one is of "
            f"'{rule.method}'. Fit one of those, or use the calculator."
        )
    shown = map(_in_both_units, rule.decisions)
    return (
        templates()
        .get_template("card.html")
        .render(
            rule=rule,
            title=title(rule),
            standing=standing(rule),
            decisions=[(each, bedside_form(each), _scope(each)) for each in shown],
            today=f"{date.today().day} {date.today():%B %Y}",
            instruction=instruction,
            outcomes_of=outcomes_of,
        )
    )


@dataclass(frozen=True)
class _InBothUnits(Covariate):
    """A number whose values are shown in its other unit too."""

    other: tuple[str, float] = ("", 1.0)

    def show(self, raw: float, digits: int = 6) -> str:
        converted = wording.with_unit(f"{float(f'{raw / self.other[1]:.3g}'):,g}", self.other[0])
        return f"{super().show(raw, digits)} ({converted})"

    @property
    def range_text(self) -> str:
        return f"{self.show(self.low)} to {self.show(self.high)}"


def _in_both_units(rule: Rule) -> Rule:
    def both(covariates: tuple[Covariate, ...]) -> tuple[Covariate, ...]:
        return tuple(
            _InBothUnits(**vars(each), other=other) if other else each
            for each in covariates
            for other in [rule.roles.other_unit(each.name)]
        )

    encoding = replace(rule.encoding, covariates=both(rule.encoding.covariates))
    never = replace(rule.never, covariates=both(rule.never.covariates))
    return replace(rule, encoding=encoding, never=never)


def _scope(rule: Rule) -> str:
    """Return sentences on what the trial saw of each number."""
    covariates = rule.encoding.covariates
    used = [covariates[k] for k in rule.used]
    numbers = [each for each in dict.fromkeys([*used, *covariates]) if not each.shown_levels]
    ranges = wording.listing((f"{each.title} {each.range_text}" for each in numbers), 8)
    return (
        ranges and f"The trial's patients had {ranges}. The rule may not apply to other patients."
    )
