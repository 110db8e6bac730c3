"""The expected benefit over the covariates that it depends on most."""

import numpy as np
import plotly.graph_objects as go

from rwl_core.advice.benefit import expect
from rwl_core.advice.unknowns import plausible_values
from rwl_core.figures import style
from rwl_core.figures.boundary import patients_on_grid
from rwl_core.rules.rule import Rule


def benefit_map(rule: Rule, arm: int, over: int) -> tuple[go.Figure, str] | None:
    """Return a figure and its caption, or None if the model expects one benefit for everyone."""
    covariates, fill = rule.encoding.covariates, rule.encoding.fill

    def moved(index: int) -> float:
        raw = np.tile(fill, (len(rule.background), 1))
        raw[:, index] = rule.background[:, index]
        return float(expect(rule, raw).benefit(arm, over)[:, 0].std())

    axes = sorted(rule.asked, key=moved, reverse=True)[:2]
    if not axes:
        return None
    axes.sort(key=lambda index: style.is_discrete(covariates[index]))
    grids = [plausible_values(covariates[index], 41) for index in axes]
    raw = patients_on_grid(fill, axes, grids)
    estimate, low, high = expect(rule, raw).benefit(arm, over).T
    ticks = [style.positions(covariates[k], grid) for k, grid in zip(axes, grids, strict=True)]
    names = f"{rule.arm_names[arm]} over {rule.arm_names[over]}"
    figure = style.new_figure(400, y=rule.endpoint.words.in_unit(f"Benefit of {names}"))
    if len(axes) == 1:
        bars = {**style.error_bars(estimate, low, high), "width": 0, "thickness": 1}
        style.add_points(figure, ticks[0], estimate, style.marker(arm), error_y=bars)
        style.reference_line(figure, y=0)
    else:
        extent = np.abs(estimate).max() or 1.0
        title = style.text(rule.endpoint.words.in_unit("Benefit"))
        figure.add_heatmap(
            x=ticks[0],
            y=ticks[1],
            z=estimate.reshape(len(grids[1]), -1),
            zmin=-extent if estimate.min() < 0 else 0,
            zmax=extent,
            colorscale=[
                *([style.colour(over)] if estimate.min() < 0 else []),
                "#ececec",  # opaque, or Plotly picks an unreadable colour for the text
                style.colour(arm),
            ],
            colorbar={"title": {"text": title, "side": "right"}, "thickness": 12},
            hoverinfo="x+y+z",
            texttemplate="%{z:.2~r}" if len(estimate) <= 30 else None,
        )
        figure.update_yaxes(style.covariate_axis(covariates[axes[1]]), showgrid=False)
    figure.update_xaxes(style.covariate_axis(covariates[axes[0]]), showgrid=False)
    caption = (
        f"The expected benefit of {names}, in {rule.endpoint.words.measured}, with any other "
        "covariates at their typical values. These are the outcome model's estimates."
    )
    return figure, caption
