"""Forest plots of pooled trials. Every bar is a 95% interval."""

from collections.abc import Mapping

import plotly.graph_objects as go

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
    shown = max(min(0, *ends), low - room) - 0.04 * room, min(max(0, *ends), high + room) + 0.04 * room
    return figure.update_xaxes(range=shown) if room > 0 else figure
