"""What a trial of doses or of several factors shows, with all of its patients at once."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.analysis.results import Results
from rwl_core.evidence.dose_response import LEVEL, DoseResponse
from rwl_core.evidence.effects import Effects
from rwl_core.evidence.modifiers import claimed
from rwl_core.figures import doses as charts
from rwl_core.figures.effects import benefit_title
from rwl_core.figures.evidence import Row, interval_rows
from rwl_core.report import effects_text
from rwl_core.report.blocks import Answer, Blocks, Choice, Figure, Fold, Table, Text
from rwl_core.report.modifiers_text import WhoBenefits
from rwl_core.report.sections import who_benefits
from rwl_core.report.sections.effects import on_average
from rwl_core.report.statements import interval_column
from rwl_core.rules.rule import Rule
from rwl_core.trial.interval import Interval

# The shape that fits best, if the doses help and if they harm.
_SHAPES = {
    "rising": ("a benefit that rises with the dose", "a harm that rises with the dose"),
    "levelling": ("a benefit that levels off", "a harm that levels off"),
    "umbrella": (
        "a benefit that peaks before the top dose",
        "a harm that peaks before the top dose",
    ),
}


def question(effects: Effects) -> str:
    if effects.dose_response:
        return "Does the outcome follow the dose?"
    return "Does each treatment work on average?"


def each_factor(rule: Rule, effects: Effects, blocks_of: Callable[[Effects], Blocks]) -> Blocks:
    """Return the blocks of each factor's effects, or of the arms' own if they are unrelated."""
    titles = (wording.sentence(rule.roles.title_of(name)) for name in effects.factors)
    options = dict(zip(titles, map(blocks_of, effects.factors.values()), strict=True))
    return [Choice("Factor", options)] if options else blocks_of(effects)


def average(results: Results, effects: Effects) -> Blocks:
    if effects.withheld:
        yield Answer(effects_text.UNSETTLED)
        return
    if effects.dose_response:
        yield from _dose_response(results.rule, effects, effects.dose_response)
    else:
        yield from _factors(results.rule, effects)
    each = "dose" if effects.dose_response else "combination"
    title = f"Each {each} against {effects.arm_name(effects.reference)}"
    yield Fold(title, (b for b in on_average(effects, True) if not isinstance(b, Answer)))


def _intervals(table: pd.DataFrame, *columns: str) -> list[str]:
    rows = table[list(columns or ("estimate", "low", "high"))].itertuples(index=False)
    return interval_column(Interval(*row) for row in rows)


def _dose_response(rule: Rule, effects: Effects, response: DoseResponse) -> Blocks:
    words, curve, harm = effects.endpoint.words, response.curve, response.statistic < 0
    p = f"test of trend, one-sided {wording.p_value(response.p_harm if harm else response.p)}"
    if min(response.p, response.p_harm) >= LEVEL:
        rest = f"A trend needs a one-sided p-value below {LEVEL}. A small effect remains possible."
        yield Answer(f"This trial does not show that the outcome follows the dose ({p}).", rest)
    else:
        good = not harm and not rule.provenance.doubts
        yield Answer(
            f"The treatment {'worsened' if harm else 'improved'} the outcome, with a trend across "
            f"the doses ({p}). {_sizes(effects)}",
            f"The shape that fits best is {_SHAPES[response.shape][harm]}. The test allows for "
            "having tried several shapes, but does not rule the others out.",
            "success" if good else "info",
        )
        yield Text(_best_dose(rule, curve))
    yield Figure(
        "dose-response",
        partial(charts.curve_chart, rule.structure, curve, words.directed),
        "The dose-response curve",
        "The dose-response curve, adjusted for the covariates. The curve borrows from neighbouring "
        "doses, and its band is a pointwise 95% interval. Doses in between were not tested.",
    )
    shown = {
        "Dose": rule.arm_names,
        "Patients": curve.patients.map("{:,}".format),
        "Fitted curve": _intervals(curve),
        "This arm alone, adjusted": _intervals(curve, "observed", "observed_low", "observed_high"),
    }
    title = f"The outcome at each dose: {words.directed}"
    yield Table("dose-response", pd.DataFrame(shown), curve, title=title)


def _sizes(effects: Effects) -> str:
    """Return sentences on the effect of the lowest, a middle and the highest dose."""
    arms = list(effects.average)
    shown = dict.fromkeys([arms[0], arms[len(arms) // 2], arms[-1]])
    gains = wording.listing(
        f"{wording.number(effects.average[arm].estimate, 2)} on {effects.arm_name(arm)}"
        for arm in shown
    )
    unit = effects.endpoint.words.unit or effects.endpoint.words.value
    return f"The benefit over {effects.arm_name(effects.reference)}, in {unit}, was {gains}."


def favoured_dose(rule: Rule, curve: pd.DataFrame) -> str:
    """Return the name of the dose that is best by the curve, net of any worthwhile benefit."""
    net = rule.endpoint.sign * curve.estimate.to_numpy() - rule.constraints.costs
    return rule.arm_names[net.argmax()]


def _best_dose(rule: Rule, curve: pd.DataFrame) -> str:
    utility, names = rule.endpoint.sign * curve.estimate.to_numpy(), rule.arm_names
    best = f"By the fitted curve, the outcome is best on {names[utility.argmax()]}."
    if not any(rule.constraints.costs):
        return (
            f"{best} A lower dose may be about as good. To find the lowest such dose, set the "
            "worthwhile benefit that each unit of dose must bring."
        )
    return (
        f"{best} Counting the worthwhile benefit, the curve favours {favoured_dose(rule, curve)}. "
        "A neighbouring dose may be about as good, and may lead in the tables by chance."
    )


def _factors(rule: Rule, effects: Effects) -> Blocks:
    assert effects.interactions is not None and effects.within is not None
    answers = [effects_text.on_average(own) for own in effects.factors.values()]
    tests, within = effects.interactions, effects.within
    clear, first = tests[tests.p_corrected < 0.05], tests.loc[tests.p.idxmin()]
    joint = f"The trial shows no clear interaction ({wording.p_value(first.p_corrected)})."
    if len(clear):
        joint = (
            f"{wording.sentence(first.factors)} interact ({wording.p_value(first.p_corrected)}), "
            "so each one's effect depends on the other."
        )
    good = any(effects_text.is_good_news(own, False) for own in effects.factors.values())
    lead = wording.paragraph(*(answer for answer, _ in answers), joint)
    yield Answer(
        lead, wording.paragraph(*(rest for _, rest in answers)), "success" if good else "info"
    )
    yield Text(
        "Each factor's effect uses all of the patients. It is an average over the other factors, "
        "in the shares in which those were given."
    )
    for own in effects.factors.values():
        yield from map(Text, effects_text.average_details(own))
    rows: list[Row] = [
        (f"{own.arm_name(level)} over {own.arm_name(own.reference)}", gain, index)
        for index, own in enumerate(effects.factors.values())
        for level, gain in own.average.items()
    ]
    chart = partial(interval_rows, rows, f"Benefit, in {effects.endpoint.words.measured}", 0)
    described = "Each factor's average benefit, adjusted for the covariates"
    yield Figure("factors", chart, described, f"{described}. Bars are 95% intervals.")
    each = map(effects_text.average_table, effects.factors.values())
    table = pd.concat([own.iloc[:, 1:] for own in each], ignore_index=True)
    table.insert(0, "Comparison", [name for name, *_ in rows])
    yield Table("factor-effects", table, title="Each factor's average effect")
    yield Text("Do the factors interact?", "heading")
    yield Text(
        f"{joint} The test asks whether one factor's benefit, as a difference, changes with "
        "another factor. Most trials are too small to rule out a modest interaction."
    )
    benefit = effects.endpoint.words.in_unit("Benefit")
    shown = {"Comparison": within.comparison, "In patients given": within.given}
    title = "Each factor's benefit at each level of another"
    yield Table("within", pd.DataFrame(shown | {benefit: _intervals(within)}), within, title=title)
    listed = {"Factors": tests.factors, "Corrected test": tests.p_corrected.map(wording.p_value)}
    shown_tests = pd.DataFrame(listed) if len(tests) > 1 else None
    yield Table("interactions", shown_tests, tests, title="The tests of interaction")


def variation(results: Results, effects: Effects) -> Blocks:
    rule, response = results.rule, effects.dose_response
    if effects.withheld:
        yield Answer(effects_text.UNSETTLED)
        return
    lead = wording.paragraph(*(_varies(rule, name, own) for name, own in effects.factors.items()))
    if response is None:
        yield Answer(lead, "These p-values allow for the number of factors.")
    else:
        yield Answer(lead)
        if response.along:
            curves = _along(rule, effects, response)
            title = "The dose-response curve in subgroups"
            yield curves if effects.varies_p < 0.05 else Fold(title, [curves])
        yield Text(_sides(rule))
    yield from each_factor(rule, effects, partial(_details, results))


def _sides(rule: Rule) -> str:
    """Return the sentences that say which doses are the higher and the lower ones."""
    contrast = rule.structure.trend(np.array(rule.provenance.patients, dtype=float))
    higher, lower = (
        wording.listing(
            (
                f"{name} ({share:.0%})"
                for name, share in zip(rule.arm_names, side, strict=True)
                if share > 0.005
            ),
            10,
        )
        for side in (contrast, -contrast)
    )
    return (
        f"Below, “higher doses” is a weighted mean of {higher}. “Lower doses” is that of {lower}."
    )


def _details(results: Results, own: Effects) -> Blocks:
    """Yield what modifies one factor's benefit, without an answer that has been given already."""
    for choice in who_benefits.variation(own, results.analysis):
        if not isinstance(choice, Choice) or len(choice.options) > 1:
            yield choice
            continue
        for block in next(iter(choice.options.values())):
            yield Text(block.rest) if isinstance(block, Answer) else block


def _varies(rule: Rule, name: str, own: Effects) -> str:
    what = f"The benefit of {rule.roles.title_of(name)}"
    what, p = (
        "The response to dose" if rule.structure.doses else what,
        wording.p_value(own.varies_p),
    )
    if own.varies_p >= 0.05:
        return f"{what} is not shown to differ between patients ({p})."
    found = (name for table in own.modifiers.values() for name in claimed(table).covariate)
    names = wording.listing(dict.fromkeys(own.covariates[name].title for name in found), 3)
    differs = (
        f"{what} differs between patients ({p}){f', most clearly with {names}' * bool(names)}."
    )
    (arm, *others) = own.average
    return wording.paragraph(differs, "" if others else WhoBenefits(own, arm, "", {}).direction())


def _along(rule: Rule, effects: Effects, response: DoseResponse) -> Choice:
    def curves(name: str) -> Blocks:
        table, title = response.along[name], effects.covariates[name].title
        described = f"The dose-response curve by {title}"
        chart = partial(charts.subgroups_chart, rule.structure, table, benefit_title(effects))
        note = "Bands are pointwise 95% intervals, with no allowance for the number of covariates."
        yield Figure("dose-along", chart, described, f"{described}. {note}")
        yield Table("dose-response-by-subgroup", None, table, title=described)

    options = {effects.covariates[name].title: curves(name) for name in response.along}
    return Choice("Show the dose-response curve by", options, every=False)
