"""The average effect, and for whom the treatment is worth it."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from rwl_core.analysis.results import Results
from rwl_core.columns.cells import Label
from rwl_core.evidence.decision_curve import own_threshold
from rwl_core.evidence.effects import Effects
from rwl_core.figures import effects as charts
from rwl_core.report import effects_text as text
from rwl_core.report.blocks import (
    Answer,
    Blocks,
    Choice,
    Control,
    Figure,
    Fold,
    OnPage,
    Table,
    Text,
)
from rwl_core.rules.comparisons import MOST_PRINTED


def on_average(effects: Effects, named_reference: bool) -> Blocks:
    # Unless the user named the reference, either arm may be the treatment.
    good = text.is_good_news(effects, either=not named_reference)
    yield Answer(*text.on_average(effects), "success" if good else "info")
    yield from map(Text, () if effects.withheld else text.average_details(effects))
    described = "The average benefit, with and without adjustment for the covariates"
    chart = partial(charts.average_chart, effects)
    figure = Figure("average", chart, described, f"{described}. Bars are 95% intervals.")
    yield figure if len(effects.average) > 1 else OnPage([figure])  # one table row says as much
    note = (
        f"Benefits are in {effects.endpoint.words.measured}, and above 0 is good. Brackets are 95% "
        "intervals. The adjusted benefit uses the baseline covariates."
    )
    table = Table("average-effect", text.average_table(effects), title="The average effect")
    yield Fold("The average effect in numbers", [table, Text(note, "note")], in_paper=True)


def each_arm(effects: Effects, blocks_of: Callable[[Label], Blocks]) -> Choice:
    """A choice among the arms that are compared with the reference, starting at the best.

    The report has the other arms in its appendix, or leaves them out if they are many.
    """
    gains = [gain.estimate for gain in effects.average.values()]
    options = {effects.arm_name(arm): blocks_of(arm) for arm in effects.average}
    label, every = f"Against {effects.arm_name(effects.reference)}", len(gains) <= MOST_PRINTED
    return Choice(label, options, gains.index(max(gains)), every, leads=True)


def worth(results: Results, effects: Effects) -> Blocks:
    def curve(arm: Label) -> Blocks:
        pair = map(results.rule.arms.index, (arm, effects.reference))
        own = own_threshold(constraints, *pair)
        table, cap = results.curves[arm], constraints.caps[constraints.arms.index(arm)]
        row = table.iloc[(table.threshold - own).abs().argmin()]
        if cap < 1:
            yield Text(
                "This section ignores the budget. The rule itself keeps to the budget, and gives "
                f"{effects.arm_name(arm)} to at most {100 * cap:.3g}% of patients."
            )
        if len(constraints.arms) > 2:
            pair_names = " and ".join(map(effects.arm_name, (arm, effects.reference)))
            yield Text(f"This section supposes that {pair_names} are the only two choices.")
        said = Text(text.at_threshold(effects, arm, row))
        numbers = Table("decision-curve", None, table, title="The decision curve")
        blocks: Blocks = [said, decision_curve(effects, arm, table, own), numbers]
        yield Control("threshold", (results, effects, arm, own), blocks)

    constraints = results.rule.constraints
    if len(constraints.arms) > 2:
        yield Text("This section takes two arms at a time, as if they were the only choices.")
    yield each_arm(effects, curve)


def decision_curve(effects: Effects, arm: Label, curve: pd.DataFrame, threshold: float) -> Figure:
    chart = partial(charts.decision_chart, effects, arm, curve, threshold)
    return Figure("decision", chart, "The decision curve", text.CURVE_NOTE)
