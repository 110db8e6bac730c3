"""Whether the benefit differs between patients, and for whom."""

from functools import partial

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.analysis.analysis import Analysis
from rwl_core.columns.cells import Label
from rwl_core.evidence.effects import Effects
from rwl_core.evidence.forest import MOST_VALUES
from rwl_core.evidence.risk import RiskModel
from rwl_core.figures import modifiers as charts
from rwl_core.figures import risk as risk_charts
from rwl_core.figures.effects import calibration_chart
from rwl_core.report import risk_text
from rwl_core.report.blocks import Answer, Blocks, Choice, Figure, Fold, OnPage, Table, Text
from rwl_core.report.effects_text import UNSETTLED
from rwl_core.report.lock_text import how_named
from rwl_core.report.modifiers_text import WhoBenefits, arm_cells, level_name
from rwl_core.report.sections.effects import each_arm

# A subgroup figure has about this many rows, which fit a printed page.
_ROWS = 30
_SUBGROUPS = "The benefit in each subgroup"
_CURVE_NOTE = (
    "The {what}, with no allowance for the number of covariates. A benefit above 0 favours "
    "{arm}. Some variation always arises by chance, so judge it by the covariate's "
    "p-value."
)
_FOREST_NOTE = (
    "Bars are 95% intervals, and the solid line is the effect in the whole trial. Subgroups "
    "exaggerate differences by chance, so a short upright mark shows each exploratory estimate "
    "after shrinking it towards the others. The columns give {cells} on each arm."
)


def variation(effects: Effects, analysis: Analysis) -> Blocks:
    yield each_arm(effects, partial(_variation, effects, analysis))


def _variation(effects: Effects, analysis: Analysis, arm: Label) -> Blocks:
    if effects.withheld:
        yield Answer(UNSETTLED)
        return
    if (model := effects.risk_model) is None:
        yield from _as_saved(effects, arm)
        return
    cut = (step for step in analysis.steps if step["step"] == "yes_no")
    cut_from = {step["name"]: step["column"] for step in cut if step.get("test", "=")[0] in "<>"}
    words = WhoBenefits(effects, arm, how_named(analysis), cut_from)
    yield Answer(*words.answer())
    yield from map(Text, words.findings())
    if model.has_quarters and _follows_risk(effects, arm):
        yield Text(risk_text.trend(effects, model, arm))
    if len(words.featured):
        title = "The named and the leading modifiers"
        yield Table("modifier-facts", words.facts_table(), title=title)
        yield _curves(words)
    else:  # the curve of whichever covariate leads by chance would look like a finding
        yield OnPage([Fold("The benefit along each covariate", [_curves(words)])])
    title = "The evidence that each covariate modifies the benefit"
    ranking = Table("modifiers", words.ranking_table(), words.ranking, title=title)
    yield Fold("The covariates in order of evidence", [ranking, Text(words.ranking_note(), "note")])
    yield Fold("Subgroups", _subgroups(words), in_paper=True)
    changes = {step["name"] for step in analysis.steps if step["step"] == "change"}
    by_risk = _by_risk(effects, model, arm, analysis.outcome in changes)
    yield Fold("Benefit by baseline risk", by_risk, in_paper=True)
    if model.discriminates:
        yield Fold("The risk model", _risk_model(effects, model))
    yield Fold("Does the predicted benefit rank patients?", _ranking(effects, arm))


def _follows_risk(effects: Effects, arm: Label) -> bool:
    """Return whether the trend with baseline risk is a finding, and so comes before its figure."""
    return max(effects.ranking[arm].risk_p, effects.varies_p) < 0.05


def _as_saved(effects: Effects, arm: Label) -> Blocks:
    """What a project holds that was saved with neither its data nor a ranking of modifiers."""
    verb = "differs" if effects.varies_p < 0.05 else "is not shown to differ"
    yield Answer(
        f"The benefit {verb} between patients ({wording.p_value(effects.varies_p)}).",
        "This project was saved without a ranking of the covariates. To get one, upload the trial "
        "and fit it again.",
    )
    quarters = partial(risk_charts.risk_chart, effects, arm)
    yield Figure("by-risk", quarters, "The benefit by quarter", risk_text.QUARTERS_NOTE)
    saved = effects.subgroups[arm].loc[:, :"p_corrected"]
    subgroups = Table("subgroups", saved.round(3), saved, title=_SUBGROUPS)
    yield Fold("Subgroups", [subgroups, *_calibration(effects, arm)])


def _curves(words: WhoBenefits) -> Choice:
    """Any covariate's curve. The report has the named modifiers and the leading one, up to four."""
    effects, arm, featured = words.effects, words.arm, words.featured.covariate.tolist()

    def curve(name: str) -> Blocks:
        table, covariate = effects.curves[arm][name], effects.covariates[name]
        discrete = covariate.is_category or len(table) <= MOST_VALUES or table.estimate.isna().any()
        levels = [level_name(effects, name, value) for value in table.value] if discrete else []
        what = "whiskers are 95% intervals" if discrete else "band is a pointwise 95% interval"
        yield Text(words.along(name), "paragraph" if name in featured else "note")
        if table.estimate.notna().any():
            chart = partial(charts.curve_chart, effects, arm, name, levels)
            note = _CURVE_NOTE.format(what=what, arm=effects.arm_name(arm))
            yield Figure("curve", chart, f"The benefit along {covariate.title}", note)
        yield Table("benefit-curve", None, table, title=f"The benefit along {covariate.title}")

    ordered = dict.fromkeys([*featured, *words.ranking.covariate])
    names = [name for name in ordered if name in effects.curves[arm]]
    titles = pd.Series(list(map(words.title, names)), names, dtype=object)
    titles = titles.mask(titles.duplicated(keep=False), titles + " (" + titles.index + ")")
    options = {title: curve(name) for name, title in titles.items()}
    most = np.clip(words.featured.prespecified.sum() + (~words.featured.prespecified).any(), 1, 4)
    return Choice("Show the benefit along", options, most=int(most))


def _subgroups(words: WhoBenefits) -> Blocks:
    effects, arm = words.effects, words.arm
    rows, counted = effects.subgroups[arm], effects.endpoint.model.of_events
    # Each figure starts at a covariate's first row.
    starts = pd.Series(range(len(rows))).groupby(rows.covariate).transform("first")
    note = _FOREST_NOTE.format(cells="events / patients" if counted else "the mean (patients)")
    for page, own in rows.groupby(starts // _ROWS):
        cells = {
            wording.sentence(effects.arm_name(label)): arm_cells(own, side, counted)
            for side, label in (("arm", arm), ("reference", effects.reference))
        }
        chart = partial(charts.forest_chart, effects, arm, own, cells)
        yield Figure(f"wide-forest-{page}", chart, _SUBGROUPS, note)
        note = ""
    yield Text("" if words.harm_leads else words.harm())
    table = Table("subgroups", words.subgroup_table(), rows, title=_SUBGROUPS)
    yield Fold("The subgroups in numbers", [table, Text(words.subgroup_note(), "note")])


def _by_risk(effects: Effects, model: RiskModel, arm: Label, derived_change: bool) -> Blocks:
    yield Text(risk_text.what_is_ranked(effects, model, derived_change))
    yield from map(Text, risk_text.discrimination(model))
    if model.has_quarters:
        yield Text("" if _follows_risk(effects, arm) else risk_text.trend(effects, model, arm))
        yield Figure(
            "by-risk",
            lambda: [risk_charts.risk_chart(effects, arm), risk_charts.ratio_chart(effects, arm)],
            "The benefit by quarter of baseline risk",
            risk_text.QUARTERS_NOTE,
        )
        quarters = risk_text.quarters_table(effects, model, arm)
        table = Table("effect-by-risk", quarters, title="The benefit by quarter of baseline risk")
        note = Text(risk_text.quarters_note(effects), "note")
        yield Fold("The quarters of risk in numbers", [table, note])


def _risk_model(effects: Effects, model: RiskModel) -> Blocks:
    chart = partial(risk_charts.distribution_chart, effects, model)
    yield Figure("risk", chart, "The distribution of baseline risk")
    if not model.score:
        equation, note = risk_text.equation(effects, model)
        yield from (Text(equation, "code"), Text(note, "note"))
        yield Table("risk-equation", None, model.equation, title="The risk model's equation")


def _ranking(effects: Effects, arm: Label) -> Blocks:
    yield from map(Text, risk_text.ranks_patients(effects, arm))
    title = "How well the predicted benefit ranks patients"
    yield Table("ranking-of-patients", risk_text.ranking_table(effects, arm), title=title)
    yield Text(risk_text.RANKING_NOTE, "note")
    yield from _calibration(effects, arm)


def _calibration(effects: Effects, arm: Label) -> Blocks:
    chart = partial(calibration_chart, effects, arm)
    title = "Predicted against observed benefit"
    yield Figure("quantiles", chart, title, risk_text.CALIBRATION_NOTE)
    yield Table("effect-by-quantile", None, effects.calibration[arm], title=title)
