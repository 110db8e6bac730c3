"""A confirming trial's power."""

import plotly.graph_objects as go

from rwl_core.evidence.planning import DESIGNS, Plan
from rwl_core.figures import style


def power_chart(plan: Plan, power: float) -> go.Figure:
    figure = style.new_figure(360, "Patients enrolled", "Power")
    looks = zip((style.ACCENT, style.NEUTRAL, style.ACCENT), ("solid", "dash", "dot"), strict=True)
    for (design, name), (colour, dash) in zip(DESIGNS.items(), looks, strict=True):
        line = {"color": colour, "dash": dash, "width": 3}
        figure.add_scatter(x=plan.curve.patients, y=plan.curve[design], name=name, line=line)
    style.reference_line(figure, y=power)
    return figure.update_yaxes(range=[0, 1.02], tickformat=".0%").update_xaxes(tickformat=",")
