"""The trial over time: the arms' means by visit, above the numbers of patients still there."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from rwl_core.evidence.course import on_one_scale
from rwl_core.figures import style
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial

_ALLOWING = "allowing for those who left"
# With more occasions than this, only some have their numbers written.
_MOST_COUNTS = 9


def course_chart(trial: Trial, table: pd.DataFrame, allowed: Sequence[Interval] = ()) -> go.Figure:
    """Draw a `course_table`. `allowed` has each arm's mean outcome allowing for dropout."""
    arms, shared = len(trial.arms), on_one_scale(trial)
    below, count = 24 * arms + 30, len(table) // arms
    grid = make_subplots(2, shared_xaxes=True, row_heights=[300, below], vertical_spacing=0.03)
    figure = style.new_figure(400 + below, figure=grid)
    every = np.arange(count)
    written = np.unique(np.linspace(0, count - 1, _MOST_COUNTS).round()).astype(int)
    for arm, name in enumerate(trial.arm_names):
        own, nudge = table.iloc[arm * count : (arm + 1) * count], 0.2 * ((arm + 0.5) / arms - 0.5)
        means = own if shared else own.iloc[:-1]
        figure.add_scatter(
            x=every + nudge,
            y=means.estimate,
            error_y=style.error_bars(means.estimate, means.low, means.high) | {"thickness": 1.2},
            mode="lines+markers",
            line=style.line(arm),
            marker=style.marker(arm, 9),
            name=style.text(name, 30),
            hoverinfo="y+name",
        )
        if allowed and shared:
            mean, hollow = allowed[arm], style.marker(arm, 11)
            style.add_points(
                figure,
                [count - 0.65 + nudge],
                [mean.estimate],
                hollow | {"symbol": f"{hollow['symbol']}-open", "line_width": 2},
                error_y=style.error_bars(mean.estimate, mean.low, mean.high)
                | {"thickness": 1.2, "color": style.colour(arm)},
                name=style.text(f"{name}, {_ALLOWING}", 60),
                showlegend=False,
                hoverinfo="y+name",
            )
        counts = [f"{there:,}" for there in own.still_there.iloc[written]]
        rows = [arm] * len(written)
        figure.add_scatter(
            x=written, y=rows, text=counts, mode="text", row=2, col=1, **style.BACKDROP
        )
    height = trial.endpoint.words.directed if shared else "mean at the visit"
    figure.update_yaxes(title_text=style.text(height, 34), row=1)
    figure.update_yaxes(style.row_axis([style.text(n, 16) for n in trial.arm_names]), row=2)
    figure.update_yaxes(range=[arms - 0.5, -1.6], row=2)
    style.add_label(figure, -0.4, -1, "Patients still in the trial", row=2, col=1)
    ticks = [style.text(name.replace("_", " "), 12) for name in table.occasion.iloc[written]]
    ends = [-0.45, count - 0.4]
    return figure.update_xaxes(tickvals=written, ticktext=ticks, range=ends, showgrid=False)
