"""What would change one patient's score."""

import numpy as np
import plotly.graph_objects as go

from rwl_core.advice.explanation import WhatIf
from rwl_core.arrays import Floats
from rwl_core.figures import style
from rwl_core.figures.regions import shade_sides
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule, pair_scores


def what_if_chart(
    rule: Rule, patient: Floats, index: int, pair: Pair, what_if: WhatIf
) -> go.Figure:
    covariate = rule.encoding.covariates[index]
    figure = style.new_figure(340, y="Score")
    figure.add_scatter(
        x=style.positions(covariate, what_if.values),
        y=what_if.scores,
        showlegend=False,
        hoverinfo="x+y",
        mode="markers" if style.is_discrete(covariate) else "lines",
        line={"color": style.NEUTRAL, "width": 3},
        marker={"size": 12, "color": style.NEUTRAL},
    )
    own = pair_scores(rule, patient[None, :], pair)
    if np.isfinite(patient[index]):
        place = style.positions(covariate, patient[[index]])
        look = {"name": "This patient", "showlegend": True, "hoverinfo": "x+y"}
        style.add_points(figure, place, own, style.star(20), **look)
    for switch in what_if.switches:
        style.reference_line(figure, x=switch.at)
    shade_sides(figure, rule.arm_names, pair, np.append(what_if.scores, own))
    if style.is_discrete(covariate):
        figure.update_xaxes(range=[-0.5, len(what_if.values) - 0.5])
    return figure.update_xaxes(style.covariate_axis(covariate))
