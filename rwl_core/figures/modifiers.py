"""The benefit along one covariate, and the subgroup figure. Bars and bands are 95% intervals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.evidence.effects import Effects
from rwl_core.figures import style
from rwl_core.figures.effects import benefit_title, ratio_axis, ratio_title
from rwl_core.trial.interval import Interval


def curve_chart(effects: Effects, arm: Label, name: str, levels: Sequence[str]) -> go.Figure:
    """Draw the benefit over the patients' distribution. A covariate with `levels` gets points."""
    curve, code = effects.curves[arm][name], effects.constraints.arms.index(arm)
    figure = style.new_figure(360, effects.covariates[name].heading, benefit_title(effects, arm))
    x = pd.Series(range(len(curve))) if levels else curve.value
    if levels:
        whiskers = style.error_bars(curve.estimate, curve.low, curve.high)
        look: dict[str, Any] = {"error_y": whiskers, "hoverinfo": "y", "name": "Benefit"}
        style.add_points(figure, x, curve.estimate, style.marker(code, 10), **look)
        figure.update_xaxes(tickvals=x, ticktext=[style.text(level, 16) for level in levels])
    else:
        style.add_band(figure, x, curve, 0.18)
        style.add_line(
            figure, x, curve.estimate, {"color": style.ACCENT, "width": 3}, name="Benefit"
        )
    ends = [x.min() - 0.5 * bool(levels), x.max() + 0.5 * bool(levels)]
    average = [effects.average[arm].estimate] * 2
    style.add_line(figure, ends, average, style.DASHED, name="Average benefit", hoverinfo="skip")
    style.reference_line(figure, y=0)
    figure.add_bar(
        x=x,
        y=curve.patients,
        yaxis="y2",
        marker_color=style.NEUTRAL,
        showlegend=False,
        hoverinfo="y",
    )
    return figure.update_layout(
        xaxis_anchor="y2",
        yaxis_domain=[0.24, 1],
        yaxis2={"domain": [0, 0.17], "title": {"text": "Patients"}, "showgrid": False, "nticks": 3},
        bargap=0.5 if levels else 0.05,
    )


def forest_chart(
    effects: Effects, arm: Label, rows: pd.DataFrame, cells: Mapping[str, Sequence[str]]
) -> go.Figure:
    """Draw a row for each subgroup under a heading for its covariate, as journals do.

    `cells` has each arm's text for the rows, by the arm's name.
    """
    first = ~rows.covariate.duplicated()
    rows = rows.assign(first=first, y=np.arange(len(rows)) + first.cumsum())
    figure, code = style.new_figure(170 + 22 * rows.y.max()), effects.constraints.arms.index(arm)
    _write_columns(figure, effects, rows, cells)
    _panel(figure, "x", rows, ["estimate", "low", "high", "p"], code, 0, effects.average[arm])
    shrunk = {"symbol": "line-ns", "size": 13, "line": {"color": style.ACCENT, "width": 3}}
    style.add_points(
        figure, rows.shrunken.mask(rows.prespecified), rows.y, shrunk, **style.BACKDROP
    )

    def axis(start: float, end: float, title: str) -> dict[str, Any]:
        text = style.text(title, int(110 * (end - start)))
        plain = {"showgrid": False, "zeroline": False, "anchor": "y", "automargin": True}
        return {"domain": [start, end], "title": {"text": text, "font": {"size": 12}}, **plain}

    has_ratios = rows.ratio.notna().any()
    figure.update_layout(
        margin={"l": 4, "r": 8, "t": 56},
        yaxis={"visible": False, "range": [rows.y.max() + 0.7, -0.7]},
        xaxis=axis(0.47, 0.72 if has_ratios else 1, benefit_title(effects, arm)),
        xaxis3={"domain": [0, 0.46], "range": [-2.2, 1.5], "visible": False},
    )
    if has_ratios:
        columns = ["ratio", "ratio_low", "ratio_high", "p_ratio"]
        _panel(figure, "x2", rows, columns, code, 1, effects.ratio[arm])
        scale = ratio_axis(rows.ratio_low.min(), rows.ratio_high.max())
        figure.update_layout(xaxis2=axis(0.76, 1, ratio_title(effects, arm)) | scale)
    return figure


def _write_columns(
    figure: go.Figure, effects: Effects, rows: pd.DataFrame, cells: Mapping[str, Sequence[str]]
) -> None:
    """Write the covariates' headings, the subgroups' names and each arm's column, on axis x3."""

    def column(x: float, texts: Sequence[str], position: str) -> None:
        look = {"mode": "text", "textposition": position, "xaxis": "x3", **style.BACKDROP}
        figure.add_scatter(x=[x] * len(rows), y=rows.y, text=texts, **look)

    for row in rows[rows["first"]].itertuples():
        title = style.text(_short(effects.covariates[row.covariate].title, 45))
        heading = f"<b>{title}</b>{' (named in advance)' * row.prespecified}"
        style.add_label(figure, 0, row.y - 1, heading, xref="paper")
    column(-2.1, [style.text(_short(name, 20)) for name in rows.subgroup], "middle right")
    for x, (name, texts) in enumerate(cells.items()):
        column(x, texts, "middle center")
        above = {"yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
        figure.add_annotation(text=style.text(_short(name, 36), 13), xref="x3", x=x, **above)


def _panel(
    figure: go.Figure,
    axis: str,
    rows: pd.DataFrame,
    columns: list[str],
    arm: int,
    null: float,
    overall: Interval | None,
) -> None:
    """Draw one scale's estimates. The `columns` are the estimate, its two ends and its p-value."""
    estimate, low, high, p = (rows[column] for column in columns)
    whiskers = {**style.error_bars(estimate, low, high), "width": 0}
    look = {"xaxis": axis, "hoverinfo": "x", "showlegend": False}
    style.add_points(figure, estimate, rows.y, style.marker(arm, 8), error_x=whiskers, **look)
    upright = {"type": "line", "xref": axis, "yref": "paper", "y0": 0, "y1": 1, "opacity": 1}
    figure.add_shape(x0=null, x1=null, line={**style.DASHED, "dash": "dot", "width": 1}, **upright)
    if overall is not None:
        at = overall.estimate
        figure.add_shape(x0=at, x1=at, line={"color": style.ACCENT, "width": 1}, **upright)
    right = {"xref": f"{axis} domain", "x": 1, "xanchor": "right", "showarrow": False}
    for y, value in zip(rows.y[rows["first"]], p[rows["first"]], strict=True):
        if not np.isnan(value):
            figure.add_annotation(text=style.text(wording.p_value(value)), y=y - 1, **right)


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
