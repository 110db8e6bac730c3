"""Simulation studies: the truth beside what was learned, and regret as trials grow."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rwl_core.arrays import Floats
from rwl_core.figures import style
from rwl_core.figures.regions import add_regions, add_truth
from rwl_core.methods.registry import METHODS
from rwl_core.simulation.maps import TICKS

_METHOD_COLOURS = (
    "#8a63d2",
    "#44aa99",
    "#009e73",
    "#999933",
    "#aa4499",
    "#a6761d",
    "#7f8fa6",
    "#cc79a7",
    "#d1495b",
    "#858c96",
)


def add_method(figure: go.Figure, method: str, x: Any, y: Any, **more: Any) -> dict[str, Any]:
    """Draw a method's line, in a colour that the first two arms never take. Return its marker."""
    index, name = list(METHODS).index(method), METHODS[method].label
    colour = {"color": _METHOD_COLOURS[index % len(_METHOD_COLOURS)]}
    marker, line = style.marker(index + 2, 9) | colour, style.line(index) | colour
    figure.add_scatter(x=x, y=y, mode="lines+markers", name=name, marker=marker, line=line, **more)
    return marker


def map_chart(scores: Floats, truth: Floats) -> go.Figure:
    """Draw the arms' regions over x1 and x2, with the true boundary dashed."""
    figure = style.new_figure(320, "x1", "x2")
    add_regions(figure, TICKS, TICKS, np.stack([-scores, scores], axis=2), (-1, 1))
    return add_truth(figure, truth).update_layout(margin_t=6)


def regret_chart(summary: pd.DataFrame) -> go.Figure:
    """Draw one scenario's mean regret, with two standard errors, beside the paper's."""
    figure = style.new_figure(380, "Patients in the trial", "Regret (0 is the best rule)")
    for method, rows in summary.sort_values("n", kind="stable").groupby("method", sort=False):
        more = {"showlegend": True, "error_y": {"array": 2 * rows.regret_se.fillna(0)}}
        look = add_method(figure, str(method), rows.n, rows.regret, legendgroup=method, **more)
        style.add_points(
            figure,
            rows.n * 1.05,
            rows.paper_regret,
            {**look, "symbol": f"{look['symbol']}-open", "size": 12},
            name="The paper's",
            showlegend=False,
            hoverinfo="y+name",
            legendgroup=method,
        )
    ends = np.log10([summary.n.min() / 1.25, summary.n.max() * 1.25])
    figure.update_xaxes(type="log", tickvals=summary.n.unique(), range=ends)
    return figure.update_yaxes(rangemode="tozero")
