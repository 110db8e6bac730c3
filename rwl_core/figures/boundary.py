"""The decision boundary over two covariates, or the score along one."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from rwl_core import wording
from rwl_core.advice.unknowns import plausible_values
from rwl_core.arrays import Floats, Ints
from rwl_core.figures import style
from rwl_core.figures.regions import add_regions, clear_of, shade_sides
from rwl_core.rules.inputs import ranked
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule, pair_scores
from rwl_core.trial.trial import Trial

_GRID = 101


@dataclass(frozen=True, eq=False)
class View:
    """The covariates on the axes, and the raw values at which all the others are held."""

    across: int
    up: int | None
    held: Floats


def leading_covariates(rule: Rule, raw: Floats) -> list[int]:
    """Return the covariates that vary, starting with those that move the scores most."""
    raw = raw[style.sample_rows(len(raw))[:: 1 + min(len(raw) // 100, 4)]]
    scores, influence = rule.arm_scores(raw), {}
    for index in np.unique(rule.encoding.source).tolist():
        influence[index] = 0.0
        if index in rule.used:
            without = np.where(np.arange(raw.shape[1]) == index, np.nan, raw)
            influence[index] = float(np.abs(rule.arm_scores(without) - scores).mean())
    covariates = rule.encoding.covariates
    order = sorted(influence, key=lambda k: (-influence[k], style.is_discrete(covariates[k])))
    # If one of the two leading covariates is a number, it goes on the horizontal axis.
    shown = min(2, len(rule.used)) or 2
    order[:shown] = sorted(order[:shown], key=lambda k: (style.is_discrete(covariates[k]), k))
    return order


def default_view(rule: Rule, raw: Floats) -> View:
    leading = leading_covariates(rule, raw) or [0]
    return View(leading[0], leading[1] if len(leading) > 1 else None, rule.encoding.fill)


def held_in_words(rule: Rule, view: View) -> str:
    """Return the rule's other covariates and their held values as text, or "" if it has none."""
    encoding = rule.encoding
    unknown, others = encoding.unknown(view.held), set(rule.used) - {view.across, view.up}
    said = (
        f"{encoding.covariates[k].title} unknown, and taken as {encoding.show(k, encoding.fill[k])}"
        if unknown[k]
        else f"{encoding.covariates[k].title} = {encoding.show(k, view.held[k])}"
        for k in ranked(rule)
        if k in others
    )
    return wording.listing(said, 8)


def boundary(
    rule: Rule,
    view: View,
    trial: Trial | None = None,
    patient: Floats | None = None,
    pair: Pair = (0, 1),
    residuals: Floats | None = None,
) -> go.Figure:
    """Draw each arm's region, and any trial's patients marked by the arm that they received.

    Along a single covariate, the height is the score for `pair`. If `residuals` are given, the
    trial holds that pair's patients alone, and each is marked by the arm that their residual
    favours.
    """
    covariates = rule.encoding.covariates
    figure = style.new_figure(470, y="Score")
    axes = [view.across] if view.up is None else [view.across, view.up]
    grids = [plausible_values(covariates[k], _GRID) for k in axes]
    for grid, k in zip(grids, axes, strict=True):
        if not style.is_discrete(covariates[k]):
            own = [] if patient is None or np.isinf(patient[k]) else [patient[k]]
            ends = [grid[0], grid[-1], *own]
            slack = 0.03 * (np.nanmax(ends) - np.nanmin(ends))
            grid[:] = np.linspace(np.nanmin(ends) - slack, np.nanmax(ends) + slack, _GRID)
    raw = patients_on_grid(view.held, axes, grids)
    ticks = [style.positions(covariates[k], grid) for k, grid in zip(axes, grids, strict=True)]

    def place(raw: Floats, jitter: bool) -> list[Floats]:
        filled = np.where(np.isnan(raw), rule.encoding.fill, raw)
        placed = [style.positions(covariates[k], filled[:, k], k if jitter else None) for k in axes]
        return placed if view.up is not None else [*placed, pair_scores(rule, raw, pair)]

    if view.up is None:
        curve = pair_scores(rule, raw, pair)
        mode = "markers" if style.is_discrete(covariates[view.across]) else "lines"
        look = {"color": style.ACCENT, "width": 3}
        figure.add_scatter(
            x=ticks[0],
            y=curve,
            mode=mode,
            name="Score",
            line=look,
            marker={"symbol": "line-ew", "size": 60, "line": look},
            showlegend=False,
        )
        shown = curve if trial is None else np.append(curve, pair_scores(rule, trial.raw, pair))
        shade_sides(figure, rule.arm_names, pair, shown)
    else:
        smooth = not any(style.is_discrete(covariates[k]) for k in axes)
        on_grid = rule.arm_scores(raw).reshape(len(ticks[1]), len(ticks[0]), -1)
        add_regions(figure, ticks[0], ticks[1], on_grid, rule.arm_names, smooth)
        figure.update_yaxes(style.covariate_axis(covariates[view.up]), range=_extent(ticks[1]))
    figure.update_xaxes(style.covariate_axis(covariates[view.across]), range=_extent(ticks[0]))
    if trial is not None:
        rows = style.sample_rows(trial.n_used)
        x, y = place(trial.raw[rows], True)
        if residuals is None:
            recommended = rule.arms_for(trial.take(rows))
            _add_patients(figure, x, y, trial.take(rows), recommended, faint=patient is not None)
        else:
            scores = pair_scores(rule, trial.raw[rows], pair)
            _add_votes(figure, x, y, trial.take(rows), pair, residuals[rows], scores)
    if patient is not None and np.isfinite(patient[axes]).all():
        x, y = place(patient[None, :], False)
        if view.up is not None:
            clear_of(figure, y[0], _extent(ticks[1]))
        look = {**style.star(22), "line": {"color": "white", "width": 1.5}}
        style.add_points(figure, x, y, look, name="This patient", showlegend=True, cliponaxis=False)
    return figure


def patients_on_grid(held: Floats, axes: list[int], grids: list[Floats]) -> Floats:
    """Return a patient for each point of the grids, with the other covariates at `held`."""
    mesh = np.meshgrid(*grids)
    raw = np.tile(held, (mesh[0].size, 1))
    raw[:, axes] = np.column_stack([values.ravel() for values in mesh])
    return raw


def _extent(ticks: Floats) -> list[float]:
    half = (ticks[1] - ticks[0]) / 2 if len(ticks) > 1 else 0.5
    return [ticks[0] - half, ticks[-1] + half]


def _add_patients(
    figure: go.Figure, x: Floats, y: Floats, trial: Trial, recommended: Ints, faint: bool
) -> None:
    names = np.array([style.text(label) for label in trial.arm_names])
    for arm, label in enumerate(trial.arms):
        members = trial.arm == arm
        style.add_points(
            figure,
            x[members],
            y[members],
            style.marker(arm, 7 if trial.n_used < 500 else 5, 0.4 if faint else 0.85),
            name=style.text(f"Received {trial.arm_name(label)}"),
            text=[
                f"Row {row}: the rule gives {name}"
                for row, name in zip(trial.rows[members], names[recommended[members]], strict=True)
            ],
            hoverinfo="text",
        )


def _add_votes(
    figure: go.Figure,
    x: Floats,
    y: Floats,
    trial: Trial,
    pair: Pair,
    residuals: Floats,
    scores: Floats,
) -> None:
    side = np.where((trial.arm == pair[1]) == (residuals > 0), 1, -1)
    weight = np.abs(residuals) / (np.abs(residuals).mean() or 1.0)
    size = np.clip((9 if trial.n_used < 200 else 5) * np.sqrt(weight), 3, 18)
    for arm, members in zip(pair, (side < 0, side > 0), strict=True):
        look = style.marker(arm, alpha=0.85 if trial.n_used < 200 else 0.55)
        # Beyond a margin of −1 the ramp is flat, so such a patient no longer pulls.
        symbols = np.where(side * scores < -1, f"{look['symbol']}-open", look["symbol"])
        sized = {**look, "size": size[members], "symbol": symbols[members], "opacity": 1}
        outlined = {**sized, "line_width": 1, "line_color": look["color"]}
        style.add_points(figure, x[members], y[members], outlined, **style.BACKDROP)
        name = style.text(f"Argues for {trial.arm_names[arm]}")
        style.add_points(figure, [None], [None], look, name=name)
