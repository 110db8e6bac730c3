"""Figures for a class."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rwl_core.arrays import Floats
from rwl_core.figures import style
from rwl_core.figures.simulation import add_method
from rwl_core.solver.loss import convex_part, smoothed_ramp

_MARGINS = np.linspace(-3, 2, 201)


def losses_at(margin: float) -> dict[str, float]:
    return {name: float(loss[0]) for name, loss in _losses(np.array([margin])).items()}


def _losses(margin: Floats) -> dict[str, Floats]:
    return {
        "Hinge": np.maximum(1 - margin, 0),
        "Ramp": np.clip(1 - margin, 0, 2),
        "Smoothed ramp": smoothed_ramp(margin),
    }


def losses_chart(margin: float) -> go.Figure:
    """Draw the paper's Figure 2, (a) to (c), with one patient's margin marked."""
    return _curves(_losses(_MARGINS), margin, (2, 3))


def decomposition_chart(margin: float) -> go.Figure:
    """Draw Figure 2 (d), with the convex function that a d.c. step minimises from this margin."""
    here = np.array([margin])
    tangent = convex_part(here, 0) - 2 * np.clip(-here, 0, 1) * (_MARGINS - margin)
    curves = {
        "φ₁": convex_part(_MARGINS, 1),
        "φ₀": convex_part(_MARGINS, 0),
        "T = φ₁ − φ₀": smoothed_ramp(_MARGINS),
        "Stand-in: φ₁ − tangent": convex_part(_MARGINS, 1) - tangent,
    }
    figure = _curves(curves, margin, (6, 5))
    look = {**style.line(5), "dash": "dot", "width": 1.5}
    style.add_line(figure, _MARGINS, tangent, look, name="Tangent to φ₀")
    return figure.update_yaxes(range=[-0.6, 5])


def _curves(curves: dict[str, Floats], margin: float, shades: tuple[int, int]) -> go.Figure:
    figure = style.new_figure(360, "Margin u (above 0: the rule picks the arm received)", "Loss")
    looks = [
        *map(style.line, shades),
        {"color": style.ACCENT, "width": 4},
        style.DASHED,
    ]
    for (name, values), look in zip(curves.items(), looks, strict=False):
        style.add_line(figure, _MARGINS, values, look, name=name)
    style.reference_line(figure, x=margin)
    return figure.update_yaxes(range=[-0.2, 5])


def shift_chart(factors: pd.DataFrame, shift: float) -> go.Figure:
    """Draw each method's matching factor against the shift. `factors` has a column per method."""
    figure = style.new_figure(300, "Constant added to every outcome", "Matching factor")
    steps = np.arange(len(factors))
    for method in factors:
        add_method(figure, method, steps, factors[method])
    style.reference_line(figure, x=factors.index.get_loc(shift), y=1)
    return figure.update_xaxes(tickvals=steps, ticktext=[f"{value:g}" for value in factors.index])


def mark_truth(figure: go.Figure, truth: list[float]) -> go.Figure:
    """Put a cross at each row's true value."""
    look = {"color": style.ACCENT, "symbol": "x", "size": 11}
    style.add_points(figure, truth, np.arange(len(truth)) + 0.25, look, hoverinfo="x")
    return figure


def estimates_chart(study: pd.DataFrame, truth: float, title: str) -> go.Figure:
    """Draw each planted trial's estimate against the `truth`, by whether it named the modifier."""
    figure = style.new_figure(317, title)
    spread = np.random.default_rng(0).uniform(-0.25, 0.25, len(study))
    for row, named in enumerate((study.named, ~study.named)):
        look = {"color": style.NEUTRAL if row else style.ACCENT, "size": 8}
        x = study.estimated_difference[named]
        style.add_points(figure, x, row + spread[named], look, hoverinfo="x")
    style.named_rows(figure, ["Trials that named it", "Trials that did not"], 12)
    style.reference_line(figure, x=truth)
    return figure.update_layout(showlegend=False, margin_t=10)
