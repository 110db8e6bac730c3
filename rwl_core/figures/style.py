"""One look for every figure: a colour and a marker for each arm, and users' text kept as text."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.trial.covariates import Covariate

# From Okabe and Ito's and Tol's colour-blind-safe palettes; all show on light and on dark.
_COLOURS = (
    "#1f83c3",
    "#e08a00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#999933",
    "#aa4499",
    "#44aa99",
    "#cc6677",
)
_MARKERS = (
    "circle",
    "diamond",
    "square",
    "triangle-up",
    "triangle-down",
    "star",
    "pentagon",
    "hexagon",
    "triangle-left",
    "triangle-right",
)
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
NEUTRAL, ACCENT = "#858c96", "#8a63d2"
#: A line that is drawn only for comparison.
DASHED = {"color": NEUTRAL, "dash": "dash"}
#: Options for a trace that has neither a legend entry nor a tooltip.
BACKDROP: dict[str, Any] = {"showlegend": False, "hoverinfo": "skip"}
#: Plots of patients show a random sample of at most this many.
MOST_POINTS = 1500


def colour(arm: int, alpha: float = 1.0) -> str:
    return faded(_COLOURS[arm % len(_COLOURS)], alpha)


def faded(hex_colour: str, alpha: float) -> str:
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{alpha})"


def marker(arm: int, size: float = 7, alpha: float = 1.0) -> dict[str, Any]:
    return {"color": colour(arm, alpha), "symbol": _MARKERS[arm % len(_MARKERS)], "size": size}


def star(size: float) -> dict[str, Any]:
    """Return the marker that stands for the rule, or for the patient in question."""
    return {"color": ACCENT, "symbol": "star", "size": size}


def line(arm: int) -> dict[str, Any]:
    return {"color": colour(arm), "dash": _DASHES[arm % len(_DASHES)], "width": 2.5}


def text(value: object, width: int = 200) -> str:
    """Return the value wrapped and escaped, so that Plotly reads no tag, formula or field in it."""
    lines = textwrap.wrap(wording.inert(str(value)), width, max_lines=4, placeholder="…") or [""]
    escaped = (html.escape(part, quote=False) for part in lines)
    return "<br>".join(part.replace("%{", "&#37;{").replace("$", "&#36;") for part in escaped)


def new_figure(
    height: int = 360, x: str = "", y: str = "", figure: go.Figure | None = None
) -> go.Figure:
    """Return an empty figure with these axis titles, which are escaped here."""
    layout = {
        "template": "none",
        "height": height,
        "margin": {"l": 64, "r": 16, "t": 36, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    }
    shared = {"automargin": True, "zeroline": False, "gridcolor": faded(NEUTRAL, 0.2)}
    across = {"title": {"text": text(x, 40), "standoff": 10}, **shared}
    upward = {"title": {"text": text(y, height // 11)}, **shared}
    if figure is None:  # Plotly builds a layout much faster than it updates one
        return go.Figure(layout=layout | {"xaxis": across, "yaxis": upward})
    return figure.update_layout(layout).update_xaxes(across).update_yaxes(upward)


def add_points(figure: go.Figure, x: Any, y: Any, marker: dict[str, Any], **more: Any) -> None:
    figure.add_scatter(x=x, y=y, mode="markers", marker=marker, **more)


def add_line(figure: go.Figure, x: Any, y: Any, line: dict[str, Any], **more: Any) -> None:
    figure.add_scatter(x=x, y=y, mode="lines", line=line, **more)


def add_band(figure: go.Figure, x: pd.Series, bounds: pd.DataFrame, alpha: float) -> None:
    """Shade the area between the columns `low` and `high` of `bounds`."""
    outline = {"x": [*x, *x[::-1]], "y": [*bounds.high, *bounds.low[::-1]]}
    shade = faded(ACCENT, alpha)
    figure.add_scatter(**outline, fill="toself", mode="none", fillcolor=shade, **BACKDROP)


def add_bars(figure: go.Figure, lengths: Any, rows: Any, hoverinfo: str = "x", **more: Any) -> None:
    figure.add_bar(x=lengths, y=rows, orientation="h", hoverinfo=hoverinfo, **more)


def add_label(figure: go.Figure, x: float, y: float, escaped: str, **more: Any) -> None:
    """Write text that is already escaped, starting at this point."""
    figure.add_annotation(
        x=x, y=y, text=escaped, xanchor="left", align="left", showarrow=False, **more
    )


def named_rows(figure: go.Figure, names: Sequence[object], width: int = 28) -> None:
    """Label rows 0, 1, … from the top. Names may repeat or look like numbers."""
    figure.update_yaxes(row_axis([text(name, width) for name in names]))


def row_axis(escaped: list[str]) -> dict[str, Any]:
    return {**_named_ticks(escaped), "range": [len(escaped) - 0.5, -0.5]}


def _named_ticks(escaped: list[str]) -> dict[str, Any]:
    return {"tickvals": list(range(len(escaped))), "ticktext": escaped, "showgrid": False}


def error_bars(estimate: Any, low: Any, high: Any) -> dict[str, Any]:
    return {
        "array": np.atleast_1d(np.subtract(high, estimate)),
        "arrayminus": np.atleast_1d(np.subtract(estimate, low)),
        "thickness": 2,
        "width": 5,
    }


def reference_line(figure: go.Figure, x: float | None = None, y: float | None = None) -> None:
    look = {"line": {"color": NEUTRAL, "width": 1.2, "dash": "dot"}, "opacity": 1}
    if x is not None:
        figure.add_vline(x, **look)
    if y is not None:
        figure.add_hline(y, **look)


def is_discrete(covariate: Covariate) -> bool:
    return covariate.is_category or bool(covariate.choices)


def positions(covariate: Covariate, raw: Floats, jitter_seed: int | None = None) -> Floats:
    """Return each value's place on an axis: a number at itself, a level at 0, 1, … plus jitter."""
    if not is_discrete(covariate):
        return raw
    if covariate.choices:
        placed = np.where(np.isnan(raw), np.nan, raw > covariate.low)
    else:
        placed = np.interp(raw, sorted(covariate.in_order), np.argsort(covariate.in_order))
    if jitter_seed is None:
        return placed
    return placed + np.random.default_rng(jitter_seed).uniform(-0.33, 0.33, len(raw))


def covariate_axis(covariate: Covariate) -> dict[str, Any]:
    """Return the layout of an axis in the covariate's own units or levels."""
    axis: dict[str, Any] = {"title": {"text": text(covariate.heading, 40)}}
    if is_discrete(covariate):
        axis |= _named_ticks([text(covariate.shown_levels[k], 16) for k in covariate.in_order])
    return axis


def sample_rows(count: int) -> Any:
    return np.sort(np.random.default_rng(0).permutation(count)[:MOST_POINTS])
