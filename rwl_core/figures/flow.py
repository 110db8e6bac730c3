"""Patients' paths through a trial's decisions."""

import pandas as pd
import plotly.graph_objects as go

from rwl_core.figures import style
from rwl_core.trial.trial import Trial

FLOW_NOTE = "The patients' paths through the decisions. A line's width is its number of patients."


def flow_table(trial: Trial) -> pd.DataFrame:
    """Return a table with a row for each path through the trial, and a column for each decision."""
    cohort = trial.cohort
    paths = {"Decision 1": pd.Categorical.from_codes(cohort.arm, trial.arm_names)}
    for number, stage in enumerate(trial.later, 2):
        words = {"": "not randomized", None: "lost"}
        names = [*sorted(set(stage.given) - {*words, *words.values()}, key=str), *words.values()]
        paths[f"Decision {number}"] = pd.Categorical([words.get(k, k) for k in stage.given], names)
    grouped = pd.Series(cohort.observed).groupby(list(paths.values()), observed=True)
    counts = grouped.agg(["size", "sum"]).set_axis(["Patients", "With an outcome"], axis=1)
    return counts.rename_axis(list(paths)).reset_index()


def flow_chart(trial: Trial) -> go.Figure:
    table, depth = flow_table(trial), len(trial.later) + 1
    paths = list(table.iloc[:, :depth].itertuples(index=False, name=None))
    figure, total = style.new_figure(70 + 46 * len(table)), table.Patients.sum()

    def below(start: tuple[str, ...]) -> pd.DataFrame:
        return table[[path[: len(start)] == start for path in paths]]

    def row(start: tuple[str, ...]) -> float:
        return float(below(start).index.to_numpy().mean())

    for node in dict.fromkeys(path[:k] for path in paths for k in range(1, depth + 1)):
        x, branch, arm = len(node), below(node), trial.arm_names.index(node[0])
        count, lost = branch.Patients.sum(), (branch.Patients - branch["With an outcome"]).sum()
        heights = [row(node[:-1]), row(node), row(node)]
        look = {"color": style.colour(arm, 0.75), "width": 1.5 + 18 * count / total}
        style.add_line(figure, [x - 1, x - 0.8, x], heights, look, hoverinfo="skip")
        gaps = f" ({lost:,} no outcome)" if lost and x == depth and node[-1] != "lost" else ""
        label = style.text(f"{node[-1]}: {count:,}{gaps}", 60 // depth)
        style.add_label(
            figure, x - 0.78, row(node), label, yanchor="bottom", yshift=9 * count / total
        )
    middles = [decision + 0.5 for decision in range(depth)]
    figure.update_xaxes(
        tickvals=middles, ticktext=list(table.columns[:depth]), side="top", showgrid=False
    )
    figure.update_yaxes(visible=False, range=[len(table) - 0.6, -0.9])
    return figure.update_layout(showlegend=False, margin_l=8)
