"""The dose-response curve, overall and in subgroups. Bands and bars are 95% intervals."""

import pandas as pd
import plotly.graph_objects as go

from rwl_core.figures import style
from rwl_core.trial.structure import Structure


def _figure(structure: Structure, y: str) -> go.Figure:
    figure = style.new_figure(380, structure.axis, y)
    ticks = [f"{dose:g}" for dose in structure.doses]
    return figure.update_xaxes(tickvals=structure.places, ticktext=ticks, showgrid=False)


def curve_chart(structure: Structure, curve: pd.DataFrame, measured: str) -> go.Figure:
    figure, x = _figure(structure, measured), pd.Series(structure.places)
    style.add_band(figure, x, curve, 0.18)
    style.add_line(
        figure, x, curve.estimate, {"color": style.ACCENT, "width": 3}, name="Fitted curve"
    )
    bars = style.error_bars(curve.observed, curve.observed_low, curve.observed_high)
    look = {"color": style.NEUTRAL, "size": 9}
    style.add_points(figure, x, curve.observed, look, name="Each arm alone", error_y=bars)
    return figure


def subgroups_chart(structure: Structure, along: pd.DataFrame, benefit: str) -> go.Figure:
    figure, x = _figure(structure, benefit), pd.Series(structure.places)
    for index, (name, own) in enumerate(along.groupby("subgroup", sort=False)):
        style.add_band(figure, x, own, 0)
        figure.data[-1].fillcolor = style.colour(index, 0.13)
        look = {"line": style.line(index), "marker": style.marker(index, 8)}
        figure.add_scatter(x=x, y=own.estimate, mode="lines+markers", name=style.text(name), **look)
    style.reference_line(figure, y=0)
    return figure
