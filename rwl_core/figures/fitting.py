"""The cross-validation and the d.c. algorithm at work."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from rwl_core.figures import style
from rwl_core.methods.method import Tuning

_CURVE = {"mode": "lines+markers", "line_color": style.ACCENT, "hoverinfo": "x+y"}
_CHOSEN = {**style.star(18), "color": "#ffd23f", "line": {"color": "#1c2430", "width": 1}}


def tuning_chart(tuning: Tuning, compact: bool = False) -> go.Figure:
    """Draw a curve over one parameter, a heat map over two, or a bar for each named candidate.

    A `compact` chart leaves room on the screen for the d.c. steps, and has no legend.
    """
    height = 215 if compact else 340
    varying = [
        name for name in tuning.parameters if len({params.get(name) for params in tuning.grid}) > 1
    ]
    titles = [tuning.parameters[name].words for name in varying]
    if tuning.names or not varying:
        names = tuning.names or ("the only setting",)
        figure = style.new_figure(
            max(215, 75 + 19 * len(names) if compact else 110 + 26 * len(names)), x=tuning.criterion
        )
        rows = np.arange(len(names))
        style.add_bars(
            figure,
            tuning.values,
            rows,
            marker_color=style.faded(style.ACCENT, 0.7),
            showlegend=False,
        )
        style.named_rows(figure, names, 40)
        at = tuning.values[tuning.best], tuning.best
    elif len(varying) == 1:
        x = [params[varying[0]] for params in tuning.grid]
        figure = style.new_figure(height, titles[0], tuning.criterion)
        figure.add_scatter(x=x, y=tuning.values, showlegend=False, **_CURVE)
        figure.update_xaxes(type="log", tickvals=x, ticktext=[f"{value:g}" for value in x])
        at = x[tuning.best], tuning.values[tuning.best]
    else:
        settings = ([params[name] for params in tuning.grid] for name in varying[:2])
        ticks, cells = zip(
            *(np.unique(axis, return_inverse=True) for axis in settings), strict=True
        )
        values = np.full((len(ticks[1]), len(ticks[0])), np.nan)
        values[cells[1], cells[0]] = tuning.values
        figure = style.new_figure(height, *titles[:2])
        bar = {
            "title": {"text": style.text(tuning.criterion, height // 10), "side": "right"},
            "thickness": 12,
        }
        figure.add_heatmap(
            z=values,
            colorscale="Viridis",
            colorbar=bar,
            xgap=2,
            ygap=2,
            hoverinfo="z",
            hoverongaps=False,
        )
        for update, marks in zip((figure.update_xaxes, figure.update_yaxes), ticks, strict=True):
            update(
                tickvals=np.arange(len(marks)),
                ticktext=[f"{value:g}" for value in marks],
                showgrid=False,
                range=[-0.5, len(marks) - 0.5],
            )
        at = cells[0][tuning.best], cells[1][tuning.best]
    style.add_points(
        figure,
        [at[0]],
        [at[1]],
        _CHOSEN,
        name="Chosen",
        showlegend=not compact,
        hoverinfo="skip",
        cliponaxis=False,
    )
    return figure.update_layout(margin_t=12) if compact else figure


def objective_chart(objectives: Sequence[float], step: int | None = None) -> go.Figure:
    """Draw the objective after each d.c. step, counted from 1, and mark the given `step`."""
    figure = style.new_figure(340, "Step", "Objective (lower is better)")
    steps = np.arange(1, len(objectives) + 1)
    figure.add_scatter(x=steps, y=objectives, **_CURVE)
    if step is not None:
        style.add_points(figure, [step], [objectives[step - 1]], _CHOSEN, hoverinfo="skip")
    figure.update_xaxes(tick0=1, dtick=len(objectives) // 6 + 1, tickangle=0)
    return figure.update_layout(showlegend=False)
