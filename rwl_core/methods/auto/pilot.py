"""The pilot: a Bayesian model of  outcome = common(x) + arm·contrast(x) + noise.

Each part is a sum of a few terms (lines, curves, steps, products, corners, surfaces) and, if
the data want it, of many weak lines. The fit averages over which terms those are. Events and
counts enter as the working response of their own regression, on its link scale. Adjusters enter
the common effect alone, and clusters as random intercepts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from heapq import nlargest

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.methods.auto import terms
from rwl_core.methods.auto.cluster_effects import ClusterEffects
from rwl_core.methods.auto.sampler import Menu, Moments, Sampler
from rwl_core.methods.auto.shapes import Axis, Family, make_axes
from rwl_core.methods.problem import Problem
from rwl_core.monitor import Monitor

# For the common effect and the contrast: the most terms, and the chance that a slot holds one.
_SLOTS, _FILLED = (8, 5), (0.4, 0.3)
_MOST_AXES, _MOST_WEAK_LINES = 150, 60
_BLOCK = 2000
_RISK = -1


@dataclass(frozen=True, eq=False)
class Pilot:
    """A patient's residual is arm·contrast + noise, in the units of the outcome's residuals.

    `importance` is the variance of the part of the contrast that involves each covariate.
    """

    contrast: Floats
    noise: Floats
    residuals: Floats
    importance: dict[int, float]


@dataclass(frozen=True, eq=False)
class _Part:
    """The common effect or the contrast. Its columns are a constant, weak lines, then terms."""

    axes: Sequence[Axis]
    weak: Floats
    loadings: Floats
    families: Sequence[Family]
    factor: Floats

    def columns(self, rows: slice) -> list[Floats]:
        weak = self.weak[rows]
        others = (family.terms(rows).reshape(len(weak), -1) for family in self.families)
        return [np.ones((len(weak), 1)), weak, *others]

    def evaluate(self, coef: Floats) -> Floats:
        return np.concatenate(
            [np.hstack(self.columns(rows)) @ coef for rows in _blocks(len(self.weak))]
        )


def fit_pilot(problem: Problem, x: Floats, source: Ints, monitor: Monitor) -> Pilot:
    """`x` holds the problem's columns, then its extra ones, all made roughly symmetric."""
    rng, design = np.random.default_rng(problem.settings.seed), problem.design
    working, precision, has_outliers = _working_outcome(problem)
    weights = precision * design.weights
    root = np.sqrt(weights / weights.mean())
    working = working - np.average(working, weights=weights)
    unit = float((working * root).std()) or 1.0
    target = working * root / unit
    # Centring the arm on its expectation keeps the two parts apart under any allocation.
    expected_arm = problem.arm * (2 * design.propensity - 1)
    factors = (root, root * (problem.arm - expected_arm))

    axes = nlargest(
        _MOST_AXES,
        make_axes(x, source),
        key=lambda axis: max(terms.screen(axis.curves, factor * target) for factor in factors),
    )
    axes.sort(key=lambda axis: axis.source)
    by_part = (axes, [axis for axis in axes if axis.source in problem.source])
    if not by_part[1] or not target.any():
        effect = np.full(len(x), np.mean(problem.arm * problem.residuals * design.inverse) / 2)
        return Pilot(effect, problem.residuals - problem.arm * effect, problem.residuals, {})
    counts = [len(np.unique(sources)) for sources in (source, problem.source)]

    def shared(error: Floats) -> ClusterEffects | None:
        return None if design.cluster is None else ClusterEffects.learn(design.unit, root, error)

    # Uneven weights leave less information than their sum suggests.
    worth = design.weights.mean() ** 2 / np.mean(design.weights**2)
    parts = [
        _Part(own, *_weak_lines(own), terms.additive_terms(own, count, factor * target), factor)
        for own, count, factor in zip(by_part, counts, factors, strict=True)
    ]
    coef = _average(parts, target, shared(target), worth, rng, sweeps=6, burn_in=2, chains=1)
    monitor.report("Modelling the outcome", 0.3)
    fitted = [part.evaluate(c) for part, c in zip(parts, coef, strict=True)]
    error = raw_error = target - factors[0] * fitted[0] - factors[1] * fitted[1]
    if has_outliers:
        # Outliers are pulled in, less so as the trial grows, so that the target stays the mean.
        limit = 2.5 * (len(error) / 100) ** 0.25 * np.mean(np.abs(error)) * np.sqrt(design.weights)
        error = np.clip(error, -limit, limit)
    pulled_in, clusters = target - raw_error + error, shared(error)
    error = clusters.within(error) if clusters else error

    for index, (part, first, count) in enumerate(zip(parts, fitted, counts, strict=True)):
        signal, is_contrast = (
            part.factor * (error + part.factor * (first - first.mean())),
            index == 1,
        )
        families = terms.additive_terms(part.axes, count, signal)
        families += terms.further_terms(part.axes, count, signal, part.factor * error, is_contrast)
        if is_contrast:
            families += terms.risk_terms(list(make_axes(fitted[0][:, None], np.array([_RISK]))))
        parts[index] = replace(part, families=families)
    coef = _average(parts, pulled_in, clusters, worth, rng, sweeps=10, burn_in=3, chains=2)
    monitor.report("Modelling the outcome", 1.0)

    common, contrast = (part.evaluate(c) for part, c in zip(parts, coef, strict=True))
    prognosis, importance = (_importance(part, c) for part, c in zip(parts, coef, strict=True))
    by_risk = importance.pop(_RISK, 0.0) / max(sum(prognosis.values()), 1e-300)
    scale, noise = unit * precision, pulled_in - factors[0] * common - factors[1] * contrast
    return Pilot(
        contrast=scale * contrast,
        noise=scale * (clusters.within(noise) if clusters else noise) / root,
        residuals=scale * (target / root - common + expected_arm * contrast),
        importance={key: value + by_risk * prognosis[key] for key, value in importance.items()},
    )


def _working_outcome(problem: Problem) -> tuple[Floats, Floats, bool]:
    """What to model, higher when better; its precision; and whether it may have outliers."""
    model, measure, design = problem.endpoint.model, problem.endpoint.measure, problem.design
    x = np.hstack([problem.x, problem.extra]) if problem.extra.size else problem.x
    if model.decides_value:
        return *model.working(x, problem.response, design.inverse), not model.of_events
    measured = measure.completed(problem.response, design.arm, lambda: x, design.weights)
    return measure.sign * measured.y / measured.time, measured.time, False


def _blocks(patients: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, patients, _BLOCK)]


def _weak_lines(axes: Sequence[Axis]) -> tuple[Floats, Floats]:
    """All the lines, or their leading principal components, and the map from lines to those."""
    lines = np.hstack([axis.lines for axis in axes])
    loadings = np.eye(lines.shape[1])
    if lines.shape[1] > _MOST_WEAK_LINES:
        loadings = np.linalg.eigh(lines.T @ lines)[1][:, -_MOST_WEAK_LINES:]
    weak = lines @ loadings
    spread = np.sqrt(weak.var(axis=0).sum())
    return weak / spread, loadings / spread


def _average(
    parts: Sequence[_Part],
    y: Floats,
    clusters: ClusterEffects | None,
    worth: float,
    rng: np.random.Generator,
    sweeps: int,
    burn_in: int,
    chains: int,
) -> list[Floats]:
    """Each part's posterior mean coefficients."""
    sizes = np.geomspace(4 / len(y), 12, 7)
    menus, constants, start = [], [], 0
    for part, slots, filled in zip(parts, _SLOTS, _FILLED, strict=True):
        constants.append(start)
        weak = start + 1 + np.arange(part.weak.shape[1])
        start += 1 + len(weak)
        groups, prior = [], []
        for family in part.families:
            _, count, width = family.terms(slice(1)).shape
            groups += list(np.arange(start, start + count * width).reshape(count, width))
            prior += [family.prior * filled] * count
            start += count * width
        menus += [
            Menu(groups, np.array(prior), sizes, slots),
            Menu([weak], np.array([filled]), sizes, 1),
        ]
    gram, cross, total = np.zeros((start, start)), np.zeros(start), float(y @ y)
    pooled = np.zeros((len(clusters.shrink) if clusters else 0, start + 1))
    for rows in _blocks(len(y)):
        design = np.hstack(
            [np.hstack(part.columns(rows)) * part.factor[rows, None] for part in parts]
        )
        gram += design.T @ design
        cross += y[rows] @ design
        if clusters:
            pooled += clusters.sums(np.column_stack([design, y[rows]]), rows)
    if clusters:
        shared = pooled.T @ pooled
        gram, cross, total = (
            gram - shared[:-1, :-1],
            cross - shared[-1, :-1],
            total - shared[-1, -1],
        )
    sampler = Sampler(
        Moments(worth * gram, worth * cross, worth * total, worth * len(y)),
        menus,
        np.array(constants),
        np.array([100.0, 1.0]),
    )
    mean = np.mean([sampler.average(sweeps, burn_in, rng) for _ in range(chains)], axis=0)
    return np.split(mean, constants[1:])


def _importance(part: _Part, coef: Floats) -> dict[int, float]:
    axes = part.axes
    rows = slice(None, None, max(1, len(part.weak) // _BLOCK))
    blocks = part.columns(rows)
    _, weak, *others = np.split(coef, np.cumsum([block.shape[1] for block in blocks[:-1]]))
    slopes = np.split(part.loadings @ weak, np.cumsum([axis.lines.shape[1] for axis in axes[:-1]]))
    effects = {
        axis.source: axis.lines[rows] @ slope for axis, slope in zip(axes, slopes, strict=True)
    }
    for family, block, weights in zip(part.families, blocks[2:], others, strict=True):
        for axis in family.axes:
            effects[axis.source] = effects.get(axis.source, 0.0) + block @ weights
    return {source: float(effect.var()) for source, effect in effects.items()}
