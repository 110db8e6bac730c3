"""One patient: what to expect, why, and what would change it."""

import numpy as np
import plotly.graph_objects as go

from rwl_core.advice.explanation import Contributions, WhatIf, named_steps
from rwl_core.arrays import Floats
from rwl_core.figures import style
from rwl_core.figures.evidence import Row, interval_rows
from rwl_core.figures.regions import shade_sides
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule
from rwl_core.trial.interval import Interval


def expected_chart(rule: Rule, expected: Floats) -> go.Figure:
    rows: list[Row] = [
        (f"On {rule.arm_name(label)}", Interval(*expected[arm]), arm)
        for arm, label in enumerate(rule.arms)
    ]
    return interval_rows(rows, rule.endpoint.words.directed)


def icon_array(count: int, arm: int) -> go.Figure:
    """A hundred patients, `count` of them filled in."""
    figure = style.new_figure(230)
    row, column = np.divmod(np.arange(100), 10)
    filled = style.marker(arm, 14)
    empty = {**filled, "symbol": f"{filled['symbol']}-open", "color": style.NEUTRAL, "size": 11}
    for part, look in ((slice(count), filled), (slice(count, None), empty)):
        figure.add_scatter(
            x=column[part], y=-row[part], mode="markers", marker=look, hoverinfo="skip"
        )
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
    rule: Rule, patient: Floats, pair: Pair, found: Contributions, what: str = "Score"
) -> go.Figure:
    """From the trial's average to this patient, largest step first."""
    named = named_steps(rule, patient, found)
    names, steps = [name for name, _ in named], [step for _, step in named]
    first, second = (rule.arm_names[arm] for arm in pair)
    figure = style.new_figure(
        160 + 32 * len(names), f"{what}: below 0 favours {first}, above 0 {second}"
    )
    ends = found.typical + np.cumsum([0, *steps])
    decimals = max(0, 2 - int(np.floor(np.log10(np.abs(ends).max() or 1))))
    look = {"orientation": "h", "textposition": "outside", "cliponaxis": False, "hoverinfo": "skip"}
    figure.add_bar(
        x=steps,
        base=ends[:-1],
        y=np.arange(1, len(steps) + 1),
        text=[f"{step:+.{decimals}f}" for step in steps],
        marker_color=[style.colour(pair[int(step > 0)]) for step in steps],
        **look,
    )
    figure.add_bar(
        x=ends[[0, -1]],
        y=[0, len(steps) + 1],
        width=0.8,
        text=[f"{end:.{decimals}f}" for end in ends[[0, -1]]],
        marker_color=[style.NEUTRAL, style.ACCENT],
        **look,
    )
    style.named_rows(figure, ["Trial average", *names, "This patient"], 30)
    style.reference_line(figure, x=0)
    low, high = min(ends.min(), 0), max(ends.max(), 0)
    slack = 0.3 * (high - low) or 1.0
    return figure.update_xaxes(range=[low - slack, high + slack]).update_layout(
        showlegend=False, barmode="overlay", margin_t=10
    )


def what_if_chart(rule: Rule, patient: Floats, index: int, pair: Pair, found: WhatIf) -> go.Figure:
    covariate = rule.encoding.covariates[index]
    figure = style.new_figure(340, y="Score")
    figure.add_scatter(
        x=style.positions(covariate, found.values),
        y=found.scores,
        showlegend=False,
        hoverinfo="x+y",
        mode="markers" if style.is_discrete(covariate) else "lines",
        line={"color": style.NEUTRAL, "width": 3},
        marker={"size": 12, "color": style.NEUTRAL},
    )
    own = rule.pair_scores(patient[None, :], pair)
    figure.add_scatter(
        x=style.positions(covariate, patient[[index]]),
        y=own,
        mode="markers",
        name="This patient",
        showlegend=True,
        marker={"symbol": "star", "size": 20, "color": style.ACCENT},
        hoverinfo="x+y",
    )
    for switch in found.switches:
        style.reference_line(figure, x=switch.at)
    shade_sides(figure, rule.arm_names, pair, np.append(found.scores, own))
    if style.is_discrete(covariate):
        figure.update_xaxes(range=[-0.5, len(found.values) - 0.5])
    return figure.update_xaxes(style.covariate_axis(covariate))
