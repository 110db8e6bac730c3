"""Baseline risk: its distribution, and the benefit by its quarters. Bars are 95% intervals."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.evidence.effects import Effects
from rwl_core.evidence.risk import RiskModel
from rwl_core.figures import style
from rwl_core.figures.effects import benefit_title, ratio_axis, ratio_title
from rwl_core.figures.evidence import interval_rows
from rwl_core.trial.interval import Interval


def quarter_names(effects: Effects) -> list[str]:
    """Name the quarters by what ranks them, and never as good or bad: a change score is neither."""
    first, last = (
        ("Highest", "Lowest") if effects.endpoint.higher_is_better else ("Lowest", "Highest")
    )
    what = "prediction"
    if effects.risk_model is not None and effects.risk_model.score:
        first, last, what = "Lowest", "Highest", "score"
    return [f"{first} {what}", "Second quarter", "Third quarter", f"{last} {what}"]


def _by_quarter(
    effects: Effects, arm: Label, intervals: Sequence[Interval | None], title: str, null: float
) -> go.Figure:
    nothing, code = Interval(np.nan, np.nan, np.nan), effects.constraints.arms.index(arm)
    quarters = zip(quarter_names(effects), intervals, strict=True)
    return interval_rows([(name, bar or nothing, code) for name, bar in quarters], title, null)


def risk_chart(effects: Effects, arm: Label) -> go.Figure:
    figure = _by_quarter(effects, arm, effects.by_risk[arm], benefit_title(effects, arm), 0)
    return figure.add_vline(effects.average[arm].estimate, line={"color": style.ACCENT, "width": 1})


def ratio_chart(effects: Effects, arm: Label) -> go.Figure | None:
    if not (ratios := [bar for bar in effects.ratio_by_risk[arm] if bar]):
        return None
    figure = _by_quarter(effects, arm, effects.ratio_by_risk[arm], ratio_title(effects, arm), 1)
    if overall := effects.ratio[arm]:
        figure.add_vline(overall.estimate, line={"color": style.ACCENT, "width": 1})
    ends = min(bar.low for bar in ratios), max(bar.high for bar in ratios)
    return figure.update_xaxes(ratio_axis(*ends))


def distribution_chart(effects: Effects, model: RiskModel) -> go.Figure:
    title = model.score or wording.sentence(f"predicted {effects.endpoint.words.measured}")
    figure, bars = style.new_figure(260, title, "Patients"), model.distribution
    figure.add_bar(x=bars.predicted, y=bars.patients, marker_color=style.NEUTRAL, hoverinfo="x+y")
    return figure.update_layout(bargap=0.05, margin_t=10)
