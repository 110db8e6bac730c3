"""Outcomes by arm as they were seen: curves over time, or ordered levels as stacked bars."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale
from plotly.subplots import make_subplots

from rwl_core.arrays import Floats
from rwl_core.evidence.curves import Banded, arm_curves
from rwl_core.figures import style
from rwl_core.trial.trial import Trial


def outcome_chart(trial: Trial) -> tuple[go.Figure, str] | None:
    """Return a figure and its caption, or None for an outcome type that a table shows well."""
    if curves := arm_curves(trial):
        caption = "Kaplan–Meier curves by arm, with 95% bands."
        if trial.response.competing is not None:
            caption = (
                "Aalen–Johansen curves by arm, with 95% bands. The thin lines that "
                "rise are the shares with a competing event."
            )
        return curves_chart(trial, curves), caption
    if trial.endpoint.observed(trial.response).shares is not None:
        return levels_chart(trial), "Each level's share of an arm, from the worst to the best."
    return None


def levels_chart(trial: Trial) -> go.Figure:
    arms = np.unique(trial.arm).tolist()
    seen = [trial.endpoint.observed(trial.response.take(trial.arm == arm)) for arm in arms]
    shares = [observed.shares or {} for observed in seen]
    figure = style.new_figure(170 + 55 * len(arms), f"Share of patients, by {trial.endpoint.name}")
    places = np.linspace(0, 1, len(shares[0]))
    for level, place in zip(shares[0], places.tolist(), strict=True):
        widths = [by_level[level] for by_level in shares]
        style.add_bars(
            figure,
            widths,
            list(range(len(arms))),
            name=style.text(level, 30),
            text=[f"{width:.0%}" if width >= 0.05 else "" for width in widths],
            textposition="inside",
            insidetextanchor="middle",
            textangle=0,
            textfont_color="white" if place < 0.55 else "black",
            marker={"color": sample_colorscale("Cividis", place)[0], "line_color": style.NEUTRAL},
            hoverinfo="x+name",
        )
    sizes = np.bincount(trial.arm)
    style.named_rows(figure, [f"{trial.arm_names[arm]} ({sizes[arm]:,})" for arm in arms], 18)
    figure.update_layout(barmode="stack", legend_traceorder="normal")
    return figure.update_xaxes(range=[0, 1], tickformat=".0%")


def curves_chart(trial: Trial, banded: Mapping[int, Banded]) -> go.Figure:
    curves = {arm: estimate.curve for arm, estimate in banded.items()}
    below = 22 * len(curves)
    panels = make_subplots(2, 1, shared_xaxes=True, row_heights=[270, below], vertical_spacing=0.06)
    figure = style.new_figure(385 + below, y="Share without the event", figure=panels)
    figure.update_layout(legend_traceorder="normal")
    factor, horizon = trial.endpoint.factor, trial.endpoint.factor * trial.endpoint.measure.unit
    end = factor * max(curve.time[-1] for curve in curves.values())
    ticks = _round_times(end, factor != 1)
    for row, (arm, curve) in enumerate(curves.items()):
        steps = np.unique(np.linspace(0, len(curve.time) - 1, 1000).astype(int))
        times = factor * curve.time[steps]
        band, edges = banded[arm], {"width": 0, "shape": "hv"}
        shade = {"fillcolor": style.colour(arm, 0.15), **style.BACKDROP}
        style.add_line(figure, factor * band.times, band.low, edges, **shade)
        style.add_line(figure, factor * band.times, band.high, edges, fill="tonexty", **shade)
        if curve.competing is not None:
            thin = {**style.line(arm), "shape": "hv", "width": 1.2}
            style.add_line(figure, times, curve.competing[steps], thin, **style.BACKDROP)
        style.add_line(
            figure,
            times,
            curve.share[steps],
            {**style.line(arm), "shape": "hv"},
            name=style.text(trial.arm_names[arm]),
            showlegend=True,
            hoverinfo="x+y",
        )
        at_risk = np.append(curve.at_risk, 0)[np.searchsorted(factor * curve.time, ticks)]
        figure.add_scatter(
            x=ticks,
            y=[row] * len(ticks),
            mode="text",
            text=[f"{count:,.0f}" for count in at_risk],
            textfont_size=11,
            showlegend=False,
            hoverinfo="skip",
            cliponaxis=False,
            row=2,
            col=1,
        )
    look = {"color": style.NEUTRAL, "width": 1}
    figure.add_vline(horizon, row=1, col=1, line=look, opacity=1)
    figure.add_annotation(x=horizon, y=0.05, text="Horizon", showarrow=False, xanchor="right")
    figure.update_xaxes(tickvals=ticks, range=[-0.06 * end, 1.03 * end], showgrid=False)
    figure.update_xaxes(title_text=style.text(trial.endpoint.heading, 46), row=2, col=1)
    figure.update_yaxes(range=[0, 1.02], tickformat=".0%", row=1, col=1)
    names = [style.text(f"At risk: {trial.arm_names[arm]}"[:26]) for arm in curves]
    return figure.update_yaxes(style.row_axis(names), title_text="", row=2, col=1)


def _round_times(end: float, months: bool) -> Floats:
    """Return at most six round times from 0 to `end`. Months go by quarters or years."""
    if months and end >= 12:
        step = next((step for step in (3, 6) if end < 6 * step), 12 * (end // 72 + 1))
        return step * np.arange(end // step + 1)
    unit = 10.0 ** np.floor(np.log10((end or 1.0) / 6))
    step = next(
        unit * factor for factor in (1, 2, 5, 10) if end < 6 * unit * factor or factor == 10
    )
    return step * np.arange(end // step + 1)
