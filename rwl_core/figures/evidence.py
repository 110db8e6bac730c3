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
    """A row for each (name, interval, arm), in that arm's colour or else the rule's."""
    figure = style.new_figure(125 + 48 * len(rows), title)
    for row, (_, bounds, arm) in enumerate(rows):
        look = (
            {"color": style.ACCENT, "symbol": "star", "size": 16}
            if arm is None
            else style.marker(arm, 12)
        )
        figure.add_scatter(
            x=[bounds.estimate],
            y=[row],
            mode="markers",
            marker=look,
            text=[str(bounds)],
            hoverinfo="text",
            error_x={
                **style.error_bars(bounds.estimate, bounds.low, bounds.high),
                "color": look["color"],
            },
        )
    style.named_rows(figure, [name for name, _, _ in rows], 24)
    style.reference_line(figure, x=reference)
    if all(bounds.low == bounds.high for _, bounds, _ in rows):  # an axis from −1 to 1 is no scale
        figure.update_xaxes(tickvals=[bounds.estimate for _, bounds, _ in rows])
    return figure.update_layout(showlegend=False, margin_t=10)


def _marked(by_arm: Mapping[Label, Interval]) -> list[tuple[int, tuple[Label, Interval]]]:
    """Each with its arm's position. A fixed sequence has that of its first arm."""
    starts = [label[0] if isinstance(label, tuple) else label for label in by_arm]
    return list(zip(map(list(dict.fromkeys(starts)).index, starts), by_arm.items(), strict=True))


def values_chart(verdicts: Mapping[str, Verdict]) -> go.Figure:
    """The value of each named rule, then of each fixed arm."""
    verdicts = {name: verdict.shown for name, verdict in verdicts.items()}
    first = next(iter(verdicts.values()))
    rows: list[Row] = [(name, verdict.value, None) for name, verdict in verdicts.items()]
    rows += [(first.policy(label), value, arm) for arm, (label, value) in _marked(first.fixed)]
    return interval_rows(rows, first.heading)


def gains_chart(verdict: Verdict) -> go.Figure:
    noun = verdict.constraints.nouns.rule
    rows: list[Row] = [
        (f"over {verdict.policy(label)}", gain, arm)
        for arm, (label, gain) in _marked(verdict.shown.gain)
    ]
    return interval_rows(
        rows,
        f"The {noun}'s gain in {verdict.endpoint.words.measured} (above 0 is good)",
        0,
    )


def best_gains_chart(verdicts: Mapping[str, Verdict]) -> go.Figure:
    verdicts = {name: verdict.shown for name, verdict in verdicts.items()}
    first = next(iter(verdicts.values()))
    rows: list[Row] = [
        (name, verdict.gain[verdict.leader], None) for name, verdict in verdicts.items()
    ]
    gain = first.endpoint.words.in_unit(f"Gain over {first.policy(first.leader)}")
    return interval_rows(rows, f"{gain} (above 0 is good)", 0)


def _benefit(trial: Trial, pair: Pair) -> str:
    first, second = (trial.arm_names[arm] for arm in pair)
    return f"Benefit of {second} over {first}"


def groups_chart(trial: Trial, pair: Pair, groups: pd.DataFrame) -> go.Figure:
    rows: list[Row] = [
        (
            f"Recommended {trial.arm_name(row.recommended)} (about {row.patients:,})",
            Interval(row.estimate, row.low, row.high),
            trial.arms.index(row.recommended),
        )
        for row in groups.itertuples()
    ]
    return interval_rows(
        rows, f"{_benefit(trial, pair)}, in {trial.endpoint.words.measured}", 0
    ).update_layout(height=320)


def share_chart(trial: Trial, pair: Pair, scarce: int, gains: pd.DataFrame) -> go.Figure:
    given, other = (trial.arm_names[arm] for arm in (scarce, sum(pair) - scarce))
    gain = trial.endpoint.words.in_unit(f"Gain over {other} for all")
    figure = style.new_figure(340, f"Share of patients given {given}", gain)
    figure.add_scatter(
        x=[*gains.share, *gains.share[::-1]],
        y=[*gains.high, *gains.low[::-1]],
        fill="toself",
        mode="none",
        fillcolor=style.faded(style.ACCENT, 0.18),
        hoverinfo="skip",
        showlegend=False,
    )
    figure.add_scatter(
        x=gains.share,
        y=gains.estimate,
        mode="lines",
        line={"color": style.ACCENT, "width": 3},
        name="Chosen by the score",
    )
    figure.add_scatter(
        x=[0, 1],
        y=[0, gains.estimate.iloc[-1]],
        mode="lines",
        line={"color": style.NEUTRAL, "dash": "dash"},
        name="Chosen at random",
    )
    return figure.update_xaxes(tickformat=".0%")
