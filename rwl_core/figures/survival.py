"""Kaplan–Meier curves, with the numbers at risk."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.figures import style
from rwl_core.models.kaplan_meier import Curve
from rwl_core.trial.trial import Trial


def arm_curves(trial: Trial) -> dict[int, Curve]:
    """Each arm's Kaplan–Meier curve; empty for an outcome type that has none."""
    curves = (
        trial.endpoint.measure.curve(trial.response, (trial.arm == arm) / trial.propensity)
        for arm in range(len(trial.arms))
    )
    return {arm: curve for arm, curve in enumerate(curves) if curve is not None}


def curves_chart(trial: Trial, curves: Mapping[int, Curve]) -> go.Figure:
    below = 22 * len(curves)
    panels = make_subplots(2, 1, shared_xaxes=True, row_heights=[270, below], vertical_spacing=0.06)
    figure = style.new_figure(385 + below, y="Share without the event", figure=panels)
    end = max(curve.time[-1] for curve in curves.values())
    ticks = _round_times(end)
    for row, (arm, curve) in enumerate(curves.items()):
        steps = np.unique(np.linspace(0, len(curve.time) - 1, 1000).astype(int))
        figure.add_scatter(
            x=curve.time[steps],
            y=curve.share[steps],
            mode="lines",
            line={**style.line(arm), "shape": "hv"},
            name=style.text(f"Received {wording.arm(trial.arms[arm])}"),
            showlegend=True,
            hoverinfo="x+y",
        )
        at_risk = np.append(curve.at_risk, 0)[np.searchsorted(curve.time, ticks)]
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
    figure.add_vline(trial.endpoint.measure.limits[1], row=1, col=1, line=look, opacity=1)
    figure.add_annotation(
        x=trial.endpoint.measure.limits[1], y=0.05, text="Horizon", showarrow=False, xanchor="right"
    )
    figure.update_xaxes(tickvals=ticks, range=[-0.06 * end, 1.03 * end], showgrid=False)
    figure.update_xaxes(title_text=style.text(trial.endpoint.name, 46), row=2, col=1)
    figure.update_yaxes(range=[0, 1.02], tickformat=".0%", row=1, col=1)
    names = [style.text(f"At risk: {wording.arm(trial.arms[arm])}"[:26]) for arm in curves]
    return figure.update_yaxes(
        title_text="",
        tickvals=list(range(len(curves))),
        ticktext=names,
        range=[len(curves) - 0.5, -0.5],
        showgrid=False,
        row=2,
        col=1,
    )


def _round_times(end: float) -> Floats:
    """At most six round times from 0."""
    unit = 10.0 ** np.floor(np.log10((end or 1.0) / 6))
    step = next(
        unit * factor for factor in (1, 2, 5, 10) if end < 6 * unit * factor or factor == 10
    )
    return step * np.arange(end // step + 1)
