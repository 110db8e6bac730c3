"""The average effect, where the benefit lies, and what it is worth. Bars are 95% intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.evidence.effects import QUARTERS, Effects
from rwl_core.figures import style
from rwl_core.figures.evidence import Row, interval_rows
from rwl_core.trial.interval import Interval

_MOST_SUBGROUPS = 36


def _title(effects: Effects, arm: Label | None = None) -> str:
    whose = "" if arm is None else f" of {effects.arm_name(arm)}"
    units = effects.endpoint.words.measured
    return f"Benefit{whose} over {effects.arm_name(effects.reference)}, in {units}"


def average_chart(effects: Effects) -> go.Figure:
    rows: list[Row] = [
        (f"{effects.arm_name(arm)}, {how}", gains[arm], effects.constraints.arms.index(arm))
        for arm in effects.average
        for how, gains in (("plain", effects.plain), ("adjusted", effects.average))
    ]
    return interval_rows(rows, _title(effects), 0)


def _by_quarter(
    effects: Effects, arm: Label, intervals: Sequence[Interval | None], title: str, null: float
) -> go.Figure:
    nothing, code = Interval(np.nan, np.nan, np.nan), effects.constraints.arms.index(arm)
    quarters = zip(QUARTERS, intervals, strict=True)
    return interval_rows([(name, bar or nothing, code) for name, bar in quarters], title, null)


def risk_chart(effects: Effects, arm: Label) -> go.Figure:
    figure = _by_quarter(effects, arm, effects.by_risk[arm], _title(effects, arm), 0)
    return figure.add_vline(effects.average[arm].estimate, line={"color": style.ACCENT, "width": 1})


def ratio_chart(effects: Effects, arm: Label) -> go.Figure | None:
    ratios = effects.ratio_by_risk[arm]
    if not any(ratios):
        return None
    names = f"{effects.arm_name(arm)} to {effects.arm_name(effects.reference)}"
    title = f"{wording.sentence(effects.ratio_name)} of {names}"
    figure = _by_quarter(effects, arm, ratios, title, 1)
    if overall := effects.ratio[arm]:
        figure.add_vline(overall.estimate, line={"color": style.ACCENT, "width": 1})
    wide = max(bar.high for bar in ratios if bar) > 3 * min(bar.low for bar in ratios if bar)
    ticks = [0.01, 0.03, 0.1, 0.25, 0.5, 1, 2, 4, 10, 30] if wide else None
    return figure.update_xaxes(type="log", tickvals=ticks)


def calibration_chart(effects: Effects, arm: Label) -> go.Figure:
    title = f"Predicted b{_title(effects, arm)[1:]}"
    return predicted_chart(effects.calibration[arm], title, effects.constraints.arms.index(arm))


def predicted_chart(table: pd.DataFrame, title: str, arm: int) -> go.Figure:
    figure = style.new_figure(340, title, "Observed benefit")
    ends = [table.predicted.min(), table.predicted.max()]
    style.add_line(figure, ends, ends, style.DASHED, name="As predicted")
    style.add_points(
        figure,
        table.predicted,
        table.estimate,
        style.marker(arm, 11),
        hoverinfo="x+y",
        showlegend=False,
        error_y=style.error_bars(table.estimate, table.low, table.high),
    )
    style.reference_line(figure, y=0)
    return figure


def forest_chart(effects: Effects, arm: Label) -> go.Figure:
    """Draw the benefit in each subgroup, for the covariates whose subgroups differ most."""
    table = effects.subgroups[arm]
    leading = table.sort_values("p", kind="stable").covariate[:_MOST_SUBGROUPS]
    table = table[table.covariate.isin(leading)]
    figure = style.new_figure(150 + 24 * len(table), _title(effects, arm))
    rows = np.arange(len(table))
    look = style.marker(effects.constraints.arms.index(arm), 8)
    style.add_points(
        figure,
        table.estimate,
        rows,
        look,
        name="Raw",
        hoverinfo="x",
        error_x={**style.error_bars(table.estimate, table.low, table.high), "width": 0},
    )
    shrunk = {"symbol": "line-ns", "size": 14, "line": {"color": style.ACCENT, "width": 4}}
    style.add_points(figure, table.shrunken, rows, shrunk, name="Shrunken")
    names = [
        f"{effects.titles[r.covariate]}: {r.subgroup} ({r.patients:,})" for r in table.itertuples()
    ]
    style.named_rows(figure, names, 60)
    firsts = rows[~table.covariate.duplicated()]
    for band, (first, end) in enumerate(zip(firsts, [*firsts[1:], len(rows)], strict=True)):
        if band % 2 == 0:
            shade = style.faded(style.NEUTRAL, 0.12)
            figure.add_hrect(first - 0.5, end - 0.5, fillcolor=shade, line_width=0, layer="below")
        p = wording.p_value(table.p_corrected.iloc[first])
        figure.add_annotation(
            text=style.text(p), x=1, xref="paper", xanchor="left", y=first, showarrow=False
        )
    style.reference_line(figure, x=0)
    return figure.update_layout(margin_r=80)


def decision_chart(effects: Effects, arm: Label, curve: pd.DataFrame, at: float) -> go.Figure:
    arms, units = effects.constraints.arms, effects.endpoint.words.measured
    treated, other = effects.arm_name(arm), effects.arm_name(effects.reference)
    net = effects.endpoint.words.in_unit("Net benefit for each patient")
    figure = style.new_figure(380, f"Worthwhile benefit, in {units}", net)
    x = curve.threshold
    style.add_band(figure, x, curve, 0.15)
    lines = [
        (f"{other} for all", 0 * x, style.line(arms.index(effects.reference))),
        (f"{treated} for all", curve["all"], style.line(arms.index(arm))),
        (f"{treated} where it is worth it", curve.some, {"color": style.ACCENT, "width": 3.5}),
    ]
    if not np.allclose(curve.rule, curve["all"]) and curve.rule.any():
        lines.append(("The rule as fitted", curve.rule, {"color": style.NEUTRAL, "dash": "dot"}))
    for name, y, look in lines:
        style.add_line(figure, x, y, look, name=style.text(name))
    style.reference_line(figure, x=at)
    top = max(curve.high.max(), curve["all"].max(), -curve.low.min(), 1e-12)
    return figure.update_yaxes(range=[min(curve.low.min(), -0.35 * top), 1.08 * top])
