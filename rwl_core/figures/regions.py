"""Shading and naming the regions in which each arm is given."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.columns.cells import Label
from rwl_core.figures import style
from rwl_core.rules.pairwise import Pair


def add_regions(
    figure: go.Figure,
    x: Floats,
    y: Floats,
    scores: Floats,
    arms: Sequence[Label],
    smooth: bool = True,
) -> None:
    """Shade and name each arm's region, from arms' scores on a grid (y × x × arms)."""
    best = scores.argmax(axis=2)
    steps = [
        ((arm + end) / len(arms), style.colour(arm, 0.2))
        for arm in range(len(arms))
        for end in (0, 1)
    ]
    figure.add_heatmap(
        x=x,
        y=y,
        z=best.astype(np.int8),
        zmin=-0.5,
        zmax=len(arms) - 0.5,
        colorscale=steps,
        showscale=False,
        hoverinfo="skip",
    )
    present = np.unique(best).tolist()
    for arm in present:
        if smooth and arm != present[0]:
            lead = scores[..., arm] - np.delete(scores, arm, axis=2).max(axis=2)
            _add_zero_line(figure, x, y, lead.astype(np.float32), color=style.NEUTRAL)
        row, column = _deepest(best == arm)
        anchor = _anchor(column, len(x))
        _name_region(figure, arms[arm], arm, x=x[column], y=y[row], xanchor=anchor)
    figure.update_xaxes(showgrid=False)
    figure.update_yaxes(showgrid=False)


def clear_of(figure: go.Figure, y: float, extent: Sequence[float]) -> None:
    """Move regions' names off a mark at this height. On a phone, a name is most of the width."""
    low, high = extent
    for name in figure.layout.annotations:
        if abs(name.y - y) < 0.1 * (high - low):
            above = name.y > y if name.y != y else y < (low + high) / 2
            name.update(y=y, yanchor="bottom" if above else "top", yshift=14 if above else -14)


def add_truth(figure: go.Figure, truth: Floats | None) -> go.Figure:
    """Draw a simulation's true boundary, from its contrast on a square grid over [−1, 1]."""
    if truth is None:
        return figure
    ticks = np.linspace(-1, 1, len(truth))
    return _add_zero_line(figure, ticks, ticks, truth, color=style.ACCENT, dash="dash")


def _add_zero_line(figure: go.Figure, x: Floats, y: Floats, z: Floats, **line: str) -> go.Figure:
    return figure.add_contour(
        x=x,
        y=y,
        z=z,
        showscale=False,
        hoverinfo="skip",
        showlegend=False,
        contours={"start": 0, "end": 0, "size": 1, "coloring": "none"},
        line={"width": 2, **line},
    )


def _anchor(column: int, columns: int) -> str:
    """Return the side by which to anchor a label, so that near an edge it grows inwards."""
    if columns < 50 or 0.2 < column / columns < 0.8:
        return "center"
    return "left" if column < columns / 2 else "right"


def _deepest(region: Mask) -> tuple[int, int]:
    from scipy.ndimage import distance_transform_edt

    padded = distance_transform_edt(np.pad(region, 1), sampling=1 / np.array(region.shape))
    depth = padded[1:-1, 1:-1]
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    return int(row), int(column)


def _name_region(figure: go.Figure, label: Label, arm: int, **place: object) -> None:
    figure.add_annotation(
        text=style.text(f"Give {wording.arm(label)}", 24),
        showarrow=False,
        font={"color": "#1c2430", "size": 12},
        bgcolor="rgba(255,255,255,0.88)",
        bordercolor=style.colour(arm),
        borderwidth=2,
        borderpad=3,
        **place,
    )


def shade_sides(figure: go.Figure, arms: Sequence[Label], pair: Pair, scores: Floats) -> None:
    """Shade and name the two sides of 0 on a vertical axis that must show these scores."""
    extent = np.abs(scores).max() or 1.0
    ends = min(scores.min(), 0) - 0.4 * extent, max(scores.max(), 0) + 0.4 * extent
    for arm, end, anchor in zip(pair, ends, ("bottom", "top"), strict=True):
        figure.add_shape(
            type="rect",
            xref="paper",
            x0=0,
            x1=1,
            y0=0,
            y1=end,
            layer="below",
            fillcolor=style.colour(arm, 0.16),
            line_width=0,
            opacity=1,
        )
        _name_region(
            figure, arms[arm], arm, xref="paper", x=0.01, xanchor="left", y=end, yanchor=anchor
        )
    figure.update_yaxes(range=ends)
