"""The flow of patients: into the analysis, and through a trial's decisions."""

import pandas as pd
import plotly.graph_objects as go

from rwl_core.figures import style
from rwl_core.trial.trial import Trial

FLOW_NOTE = "The patients' paths through the decisions. A line's width is its number of patients."


def consort_chart(counts: pd.DataFrame, arms: int) -> go.Figure:
    """Return boxes for the patients in the files, those left out, and each of the first `arms`.

    `counts` has a row for each stage, named in its first column, and the total in its last.
    """
    stages, total = counts.iloc[:, 0], counts.iloc[:, -1]
    left = stages.str.startswith("Left out")
    lost = [
        style.text(f"{stage} (n = {n:,})", 42)
        for stage, n in zip(stages[left], total[left], strict=True)
    ]
    boxes = []
    for column in range(1, arms + 1):
        own = zip(stages[~left][1:], counts.iloc[:, column][~left][1:], strict=True)
        lines = [f"{stage.removeprefix('Analysed, ').capitalize()}: {n:,}" for stage, n in own]
        boxes += ["<br>".join([f"<b>{style.text(counts.columns[column], 64 // arms)}</b>", *lines])]
    # Heights are in pixels, downwards from the top box.
    fork = 56 + 17 * ("<br>".join(lost).count("<br>") + 2) * bool(lost)
    bottom = fork + 54 + 17 * max(box.count("<br>") for box in boxes)
    figure, line = style.new_figure(bottom + 10), {"color": style.NEUTRAL, "width": 1.2}

    def box(x: float, y: float, text: str, colour: str = style.NEUTRAL, **anchors: str) -> None:
        look = {"showarrow": False, "borderpad": 5, "borderwidth": 1.5, "bordercolor": colour}
        figure.add_annotation(x=x, y=y, text=text, **look, **anchors)

    box(0.5, 32, f"Patients in the files: {total.iloc[0]:,}", yanchor="bottom")
    if lost:
        middle = (32 + fork) / 2
        style.add_line(figure, [0.5, 0.53], [middle, middle], line, **style.BACKDROP)
        box(0.53, middle, "<br>".join(lost), xanchor="left", yanchor="middle", align="left")
    for arm, text in enumerate(boxes):
        x = (arm + 0.5) / arms
        style.add_line(
            figure, [0.5, 0.5, x, x], [32, fork, fork, fork + 18], line, **style.BACKDROP
        )
        box(x, fork + 18, text, style.colour(arm), yanchor="top")
    figure.update_xaxes(visible=False, range=[0, 1])
    figure.update_yaxes(visible=False, range=[bottom, 0])
    return figure.update_layout(margin={"l": 0, "r": 0, "t": 5, "b": 5})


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
