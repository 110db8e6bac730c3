"""The held-out evidence. Every bar or band is a 95% interval."""

from collections.abc import Mapping, Sequence

import pandas as pd
import plotly.graph_objects as go

from rwl_core.columns.cells import Label
from rwl_core.figures import style
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.verdict import Verdict
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial

Row = tuple[str, Interval, int | None]


def interval_rows(rows: Sequence[Row], title: str, reference: float | None = None) -> go.Figure:
    """Draw a row for each (name, interval, arm), in the arm's colour, or the rule's for None."""
    figure = style.new_figure(125 + 48 * len(rows), title)
    for row, (_, bounds, arm) in enumerate(rows):
        look = style.star(16) if arm is None else style.marker(arm, 12)
        whiskers = style.error_bars(bounds.estimate, bounds.low, bounds.high)
        style.add_points(
            figure,
            [bounds.estimate],
            [row],
            look,
            text=[str(bounds)],
            hoverinfo="text",
            error_x={**whiskers, "color": look["color"]},
        )
    style.named_rows(figure, [name for name, _, _ in rows], 24)
    style.reference_line(figure, x=reference)
    if all(bounds.low == bounds.high for _, bounds, _ in rows):  # an axis from −1 to 1 is no scale
        figure.update_xaxes(tickvals=[bounds.estimate for _, bounds, _ in rows])
    return figure.update_layout(showlegend=False, margin_t=10)


def _marked(by_arm: Mapping[Label, Interval]) -> list[tuple[int, tuple[Label, Interval]]]:
    """Return each item with its arm's position. A fixed sequence takes its first arm's position."""
    starts = [label[0] if type(label) is tuple else label for label in by_arm]
    return list(zip(map(list(dict.fromkeys(starts)).index, starts), by_arm.items(), strict=True))


def values_chart(verdicts: Mapping[str, Verdict]) -> go.Figure:
    """Draw the value of each named rule, and then the value of each fixed arm."""
    verdicts = {name: verdict.shown for name, verdict in verdicts.items()}
    first = next(iter(verdicts.values()))
    rows: list[Row] = [(name, verdict.value, None) for name, verdict in verdicts.items()]
    rows += [(first.text.policy(label), value, arm) for arm, (label, value) in _marked(first.fixed)]
    return interval_rows(rows, first.text.heading)


def gains_chart(verdict: Verdict) -> go.Figure:
    noun = verdict.constraints.nouns.rule
    rows: list[Row] = [
        (f"over {verdict.text.policy(label)}", gain, arm)
        for arm, (label, gain) in _marked(verdict.shown.gain)
    ]
    title = f"The {noun}'s gain in {verdict.endpoint.words.measured} (above 0 is good)"
    return interval_rows(rows, title, 0)


def best_gains_chart(verdicts: Mapping[str, Verdict]) -> go.Figure:
    verdicts = {name: verdict.shown for name, verdict in verdicts.items()}
    first = next(iter(verdicts.values()))
    rows: list[Row] = [
        (name, verdict.gain[verdict.leader], None) for name, verdict in verdicts.items()
    ]
    gain = first.endpoint.words.in_unit(f"Gain over {first.text.policy(first.leader)}")
    return interval_rows(rows, f"{gain} (above 0 is good)", 0)


def groups_chart(trial: Trial, pair: Pair, groups: pd.DataFrame) -> go.Figure:
    first, second = (trial.arm_names[arm] for arm in pair)
    title = f"Benefit of {second} over {first}, in {trial.endpoint.words.measured}"
    rows: list[Row] = [
        (
            f"Recommended {trial.arm_name(row.recommended)} (about {row.patients:,})",
            Interval(row.estimate, row.low, row.high),
            trial.arms.index(row.recommended),
        )
        for row in groups.itertuples()
    ]
    return interval_rows(rows, title, 0).update_layout(height=320)


def share_chart(trial: Trial, pair: Pair, scarce: int, gains: pd.DataFrame) -> go.Figure:
    given, other = (trial.arm_names[arm] for arm in (scarce, sum(pair) - scarce))
    gain = trial.endpoint.words.in_unit(f"Gain over {other} for all")
    figure = style.new_figure(340, f"Share of patients given {given}", gain)
    style.add_band(figure, gains.share, gains, 0.18)
    style.add_line(
        figure,
        gains.share,
        gains.estimate,
        {"color": style.ACCENT, "width": 3},
        name="Chosen by the score",
    )
    style.add_line(
        figure, [0, 1], [0, gains.estimate.iloc[-1]], style.DASHED, name="Chosen at random"
    )
    return figure.update_xaxes(tickformat=".0%")
