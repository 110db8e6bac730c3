"""One patient: what to expect, why, and what would change it."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from rwl_core.advice.explanation import Contributions, WhatIf, named_steps
from rwl_core.arrays import Floats
from rwl_core.figures import style
from rwl_core.figures.evidence import Row, interval_rows
from rwl_core.figures.regions import shade_sides
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule, pair_scores
from rwl_core.trial.interval import Interval


def expected_chart(rule: Rule, expected: Floats) -> go.Figure:
    rows: list[Row] = [
        (f"On {name}", Interval(*expected[arm]), arm) for arm, name in enumerate(rule.arm_names)
    ]
    return interval_rows(rows, rule.endpoint.words.directed)


def icon_array(count: int, arm: int) -> go.Figure:
    """Draw a hundred patients, of whom `count` are filled in."""
    figure = style.new_figure(230)
    row, column = np.divmod(np.arange(100), 10)
    filled = style.marker(arm, 14)
    empty = {**filled, "symbol": f"{filled['symbol']}-open", "color": style.NEUTRAL, "size": 11}
    for part, look in ((slice(count), filled), (slice(count, None), empty)):
        style.add_points(figure, column[part], -row[part], look, hoverinfo="skip")
    figure.update_xaxes(
        visible=False,
        range=[-0.7, 9.7],
        constrain="domain",
        constraintoward="left",
        fixedrange=True,
    )
    figure.update_yaxes(visible=False, range=[-9.7, 0.7], scaleanchor="x", fixedrange=True)
    return figure.update_layout(showlegend=False, margin={"l": 0, "r": 0, "t": 0, "b": 0})


def waterfall(
    rule: Rule, patient: Floats, pair: Pair, contributions: Contributions, what: str = "Score"
) -> go.Figure:
    """Draw the steps from the trial's average to this patient, largest step first."""
    named = named_steps(rule, patient, contributions)
    names, steps = [name for name, _ in named], [step for _, step in named]
    first, second = (rule.arm_names[arm] for arm in pair)
    figure = style.new_figure(
        160 + 32 * len(names), f"{what}: below 0 favours {first}, above 0 {second}"
    )
    ends = contributions.typical + np.cumsum([0, *steps])
    decimals = max(0, 2 - int(np.floor(np.log10(np.abs(ends).max() or 1))))
    look: dict[str, Any] = {"textposition": "outside", "cliponaxis": False, "hoverinfo": "skip"}
    texts = [f"{step:+.{decimals}f}" for step in steps]
    colours = [style.colour(pair[int(step > 0)]) for step in steps]
    rows = np.arange(1, len(steps) + 1)
    style.add_bars(figure, steps, rows, base=ends[:-1], text=texts, marker_color=colours, **look)
    totals, colours = ends[[0, -1]], [style.NEUTRAL, style.ACCENT]
    texts = [f"{total:.{decimals}f}" for total in totals]
    style.add_bars(
        figure, totals, [0, len(steps) + 1], width=0.8, text=texts, marker_color=colours, **look
    )
    style.named_rows(figure, ["Trial average", *names, "This patient"], 30)
    style.reference_line(figure, x=0)
    low, high = min(ends.min(), 0), max(ends.max(), 0)
    slack = 0.3 * (high - low) or 1.0
    return figure.update_xaxes(range=[low - slack, high + slack]).update_layout(
        showlegend=False, barmode="overlay", margin_t=10
    )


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
    style.add_points(
        figure,
        style.positions(covariate, patient[[index]]),
        own,
        style.star(20),
        name="This patient",
        showlegend=True,
        hoverinfo="x+y",
    )
    for switch in what_if.switches:
        style.reference_line(figure, x=switch.at)
    shade_sides(figure, rule.arm_names, pair, np.append(what_if.scores, own))
    if style.is_discrete(covariate):
        figure.update_xaxes(range=[-0.5, len(what_if.values) - 0.5])
    return figure.update_xaxes(style.covariate_axis(covariate))
