"""The average effect, its predictions, and what it is worth. Bars are 95% intervals."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.evidence.effects import Effects
from rwl_core.figures import style
from rwl_core.figures.evidence import Row, interval_rows


def benefit_title(effects: Effects, arm: Label | None = None) -> str:
    whose = "" if arm is None else f" of {effects.arm_name(arm)}"
    units = effects.endpoint.words.measured
    return f"Benefit{whose} over {effects.arm_name(effects.reference)}, in {units}"


def average_chart(effects: Effects) -> go.Figure:
    rows: list[Row] = [
        (f"{effects.arm_name(arm)}, {how}", gains[arm], effects.constraints.arms.index(arm))
        for arm in effects.average
        for how, gains in (("unadjusted", effects.plain), ("adjusted", effects.average))
    ]
    return interval_rows(rows, benefit_title(effects), 0)


def ratio_title(effects: Effects, arm: Label) -> str:
    names = f"{effects.arm_name(arm)} to {effects.arm_name(effects.reference)}"
    return f"{wording.sentence(effects.ratio_name)} of {names}"


def ratio_axis(least: float, most: float) -> dict[str, object]:
    """Return the layout of a logarithmic axis for ratios within these ends."""
    ticks = [0.01, 0.1, 1, 10, 100] if most > 100 * least else [0.1, 0.25, 0.5, 1, 2, 4, 10]
    return {"type": "log", "tickvals": ticks if most > 3 * least else None}


def calibration_chart(effects: Effects, arm: Label) -> go.Figure:
    title = f"Predicted b{benefit_title(effects, arm)[1:]}"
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


def decision_chart(effects: Effects, arm: Label, curve: pd.DataFrame, at: float) -> go.Figure:
    arms, units = effects.constraints.arms, effects.endpoint.words.measured
    treated, other, policy = (
        arms.index(arm),
        arms.index(effects.reference),
        effects.constraints.policy,
    )
    net = effects.endpoint.words.in_unit("Net benefit for each patient")
    figure = style.new_figure(380, f"Worthwhile benefit, in {units}", net)
    x = curve.threshold
    style.add_band(figure, x, curve, 0.15)
    lines = [
        (policy(other), 0 * x, style.line(other)),
        (policy(treated), curve["all"], style.line(treated)),
        (
            f"{effects.arm_name(arm)} where it is worth it",
            curve.some,
            {"color": style.ACCENT, "width": 3.5},
        ),
    ]
    if not np.allclose(curve.rule, curve["all"]) and curve.rule.any():
        lines.append(("The rule as fitted", curve.rule, {"color": style.NEUTRAL, "dash": "dot"}))
    for name, y, look in lines:
        style.add_line(figure, x, y, look, name=style.text(name))
    style.reference_line(figure, x=at)
    top = max(curve.high.max(), curve["all"].max(), -curve.low.min(), 1e-12)
    return figure.update_yaxes(range=[min(curve.low.min(), -0.35 * top), 1.08 * top])
