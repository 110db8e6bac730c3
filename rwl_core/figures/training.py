"""The trial and the rule as they are in the training data. None of this is evidence of benefit."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rwl_core.arrays import Floats, Ints
from rwl_core.columns.cells import Label
from rwl_core.figures import style
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.trial import Trial


def outcomes_and_residuals(trial: Trial, residuals: Floats, index: int) -> list[go.Figure]:
    """Return the panels of the paper's Figure 1 along covariate `index`, with each arm's trend."""
    covariate, rows = trial.covariates[index], style.sample_rows(trial.n_used)
    x = style.positions(covariate, trial.raw[rows, index], 0)
    seen = trial.endpoint.observed(trial.response)
    observed = spread_out = seen.values[rows]
    if len(np.unique(observed)) <= 8:  # spread out a few values, which would hide each other
        gap = np.diff(np.unique(observed)).min(initial=1.0)
        spread_out = observed + gap * np.random.default_rng(1).uniform(-0.12, 0.12, len(rows))
    nobody = np.zeros(len(rows), dtype=bool)
    censored = nobody if seen.censored is None else seen.censored[rows]
    panels = (
        (spread_out, observed, seen.label, censored),
        (residuals[rows], residuals[rows], "Residual (above 0: better than expected)", nobody),
    )
    figures = [style.new_figure(380) for _ in panels]
    for figure, (y, exact, title, hollow) in zip(figures, panels, strict=True):
        for arm in np.unique(trial.arm).tolist():
            members = trial.arm[rows] == arm
            look = style.marker(arm, 6, 0.7 if len(rows) < 400 else 0.3)
            if hollow[members].any():
                look["symbol"] = np.where(hollow[members], f"{look['symbol']}-open", look["symbol"])
            style.add_points(
                figure,
                x[members],
                y[members],
                look,
                name=style.text(f"Received {trial.arm_names[arm]}"),
                legendgroup=str(arm),
                hoverinfo="y",
            )
            if hollow.any():  # a mean of censored times would mislead
                continue
            at, mean = _trend(covariate, trial.raw[rows, index][members], exact[members])
            style.add_line(
                figure,
                at,
                mean,
                style.line(arm),
                zorder=1,
                legendgroup=str(arm),
                showlegend=False,
                hoverinfo="y",
            )
        figure.update_yaxes(title_text=style.text(title, 44))
        figure.update_xaxes(style.covariate_axis(covariate))
    style.reference_line(figures[1], y=0)
    return figures


def _trend(covariate: Covariate, raw: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the mean position and mean y within each level, or within six equal-sized groups."""
    table = pd.DataFrame({"x": style.positions(covariate, raw), "y": y}).dropna()
    group = table.x if style.is_discrete(covariate) else np.ceil(6 * table.x.rank(pct=True))
    means = table.groupby(group.to_numpy()).mean()
    return means.x.to_numpy(), means.y.to_numpy()


def matching_chart(factors: Mapping[str, float], chance: float) -> go.Figure:
    """Draw the matching factors against 1, with the band that chance alone explains."""
    figure = style.new_figure(190, "Treatment-matching factor")
    figure.add_vrect(
        1 - chance,
        1 + chance,
        fillcolor=style.NEUTRAL,
        opacity=0.18,
        line_width=0,
        exclude_empty_subplots=False,
    )
    figure.add_scatter(
        x=list(factors.values()),
        y=np.arange(len(factors)),
        mode="markers+text",
        text=[f"{factor:.2f}" for factor in factors.values()],
        textposition="middle right",
        marker={"color": style.ACCENT, "size": 13},
        hoverinfo="x",
    )
    style.reference_line(figure, x=1)
    style.named_rows(figure, list(factors))
    extent = max(0.3, 1.5 * chance, *(1.3 * abs(factor - 1) for factor in factors.values()))
    return figure.update_xaxes(range=[1 - extent, 1 + extent]).update_layout(margin_t=10)


def allocation_chart(arms: Sequence[Label], recommended: Ints) -> go.Figure:
    counts = np.bincount(recommended, minlength=len(arms))
    figure = style.new_figure(100 + 45 * len(arms), "Trial patients")
    style.add_bars(
        figure,
        counts,
        np.arange(len(arms)),
        marker_color=[style.colour(arm) for arm in range(len(arms))],
        text=[f"{count:,} ({count / counts.sum():.0%})" for count in counts],
        textposition="outside",
        cliponaxis=False,
    )
    style.named_rows(figure, arms, 18)
    return figure.update_xaxes(range=[0, 1.45 * counts.max()]).update_layout(margin_t=10)


def selection_chart(names: Sequence[str], shares: Floats, selected: Sequence[str]) -> go.Figure:
    """Draw the share of folds that kept each covariate, for the twenty kept most often."""
    order = sorted(range(len(names)), key=lambda k: (names[k] not in selected, -shares[k]))
    order = [k for k in order if shares[k] > 0 or names[k] in selected][:20]
    figure = style.new_figure(130 + 26 * len(order), "Share of folds in which it was kept")
    for kept, name, shade in (
        (True, "In the rule", style.ACCENT),
        (False, "Not in the rule", style.NEUTRAL),
    ):
        rows = [row for row, k in enumerate(order) if (names[k] in selected) == kept]
        style.add_bars(
            figure,
            [shares[order[row]] for row in rows],
            rows,
            name=name,
            showlegend=True,
            marker={"color": shade, "pattern": {"shape": "" if kept else "/"}},
        )
    style.named_rows(figure, [names[k] for k in order], 40)
    return figure.update_xaxes(range=[0, 1], tickformat=".0%").update_layout(barmode="overlay")


def overlap_chart(trial: Trial, probabilities: Floats, arm: int) -> go.Figure:
    """Draw the distribution of one arm's estimated propensity among the patients of each arm."""
    title = f"Estimated probability of {trial.arm_names[arm]}"
    figure = style.new_figure(320, title, "Patients")
    for received, label in enumerate(trial.arms):
        counts, edges = np.histogram(probabilities[trial.arm == received, arm], 40, (0, 1))
        style.add_line(
            figure,
            edges,
            np.append(counts, counts[-1]),
            {**style.line(received), "shape": "hv"},
            fill="tozeroy",
            hoverinfo="y",
            fillcolor=style.colour(received, 0.2),
            name=style.text(f"Received {trial.arm_name(label)}"),
        )
    return figure
