"""Simulation studies: the truth beside what was learned, and regret as trials grow."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rwl_core.arrays import Floats
from rwl_core.figures import style
from rwl_core.figures.regions import add_regions
from rwl_core.methods.registry import METHODS
from rwl_core.simulation.maps import TICKS


def map_chart(scores: Floats, truth: Floats | None = None) -> go.Figure:
    """The arms' regions over x1 and x2, with any true boundary dashed."""
    figure = style.new_figure(320, "x1", "x2")
    add_regions(figure, TICKS, TICKS, np.stack([-scores, scores], axis=2), (-1, 1))
    if truth is not None:
        figure.add_contour(
            x=TICKS,
            y=TICKS,
            z=truth,
            showscale=False,
            hoverinfo="skip",
            showlegend=False,
            contours={"start": 0, "end": 0, "size": 1, "coloring": "none"},
            line={"color": style.ACCENT, "width": 2, "dash": "dash"},
        )
    return figure.update_layout(margin_t=6)


def regret_chart(summary: pd.DataFrame) -> go.Figure:
    """One scenario's mean regret, with two standard errors, beside the paper's."""
    figure = style.new_figure(380, "Patients in the trial", "Regret (0 is the best rule)")
    for index, (method, rows) in enumerate(
        summary.sort_values("n", kind="stable").groupby("method", sort=False)
    ):
        look = style.marker(index + 2, 9)  # past the two arms' colours
        figure.add_scatter(
            x=rows.n,
            y=rows.regret,
            mode="lines+markers",
            name=METHODS[method].label,
            showlegend=True,
            marker=look,
            line=style.line(index + 2),
            error_y={"array": 2 * rows.regret_se.fillna(0)},
            legendgroup=method,
        )
        figure.add_scatter(
            x=rows.n * 1.05,
            y=rows.paper_regret,
            mode="markers",
            name="The paper's",
            showlegend=False,
            hoverinfo="y+name",
            marker={**look, "symbol": f"{look['symbol']}-open", "size": 12},
            legendgroup=method,
        )
    return figure.update_xaxes(type="log", tickvals=summary.n.unique()).update_yaxes(
        rangemode="tozero"
    )
