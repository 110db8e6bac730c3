"""Forest plots of pooled trials. Every bar is a 95% interval."""

from collections.abc import Mapping
from dataclasses import astuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rwl_core.figures import style
from rwl_core.figures.evidence import Row, interval_rows
from rwl_core.trial.interval import Interval


def forest(
    own: Mapping[str, Interval], pooled: Mapping[str, Interval | None], title: str, arm: int
) -> go.Figure:
    """Draw a row for each trial in the arm's colour, and then the pooled rows."""
    rows: list[Row] = [(name, bounds, arm) for name, bounds in own.items()]
    rows += [(name, bounds, None) for name, bounds in pooled.items() if bounds]
    figure = interval_rows(rows, title, 0).update_layout(height=125 + 28 * len(rows))
    figure.update_traces(marker_size=8, selector=lambda trace: trace.y[0] < len(own))
    # With few trials the pooled bars can be so long that they would squeeze the rest to nothing.
    low = min(0, *(bounds.low for bounds in own.values()))
    high = max(0, *(bounds.high for bounds in own.values()))
    ends = [end for _, bounds, _ in rows for end in (bounds.low, bounds.high)]
    room = high - low
    shown = (
        max(min(0, *ends), low - room) - 0.04 * room,
        min(max(0, *ends), high + room) + 0.04 * room,
    )
    return figure.update_xaxes(range=shown) if room > 0 else figure


def between_and_within(
    ages: list[float], gains: list[Interval], curves: Mapping[str, pd.DataFrame]
) -> go.Figure:
    """Draw each trial's benefit at its mean age, and a straight line through each curve."""
    figure = style.new_figure(380, "Age, in years", "Benefit of the treatment, in points")
    estimate, low, high = zip(*map(astuple, gains), strict=True)
    bars = style.error_bars(estimate, low, high)
    style.add_points(figure, ages, estimate, style.marker(0, 10), error_y=bars, name="Each trial")
    looks = (style.line(1), {"color": style.ACCENT, "width": 3.5})
    for (name, curve), look in zip(curves.items(), looks, strict=True):
        line = np.polyfit(curve.value, curve.estimate, 1, w=np.sqrt(curve.patients))
        style.add_line(figure, curve.value, np.polyval(line, curve.value), look, name=name)
    return figure
