"""The pilot: a Bayesian model of  outcome = common(x) + arm·contrast(x) + noise.

Each part is a sum of a few terms (lines, curves, steps, products, corners, surfaces) and, if
the data want it, of many weak lines. The fit averages over which terms those are. Outcomes that
are not continuous enter as the working response of their own regression, on its link scale.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import nlargest

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.methods.auto import terms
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

    weak: Floats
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


def fit_pilot(problem: Problem, x: Floats, monitor: Monitor) -> Pilot:
    """Fit to a problem whose columns have been made roughly symmetric, as `x`."""
    rng = np.random.default_rng(problem.settings.seed)
    model = problem.endpoint.model
    working, precision = model.working(problem.x, problem.response, 1 / problem.propensity)
    root = np.sqrt(precision / precision.mean())
    working = working - np.average(working, weights=precision)
    unit = float((working * root).std()) or 1.0
    target = working * root / unit
    # Centring the arm on its expectation keeps the two parts apart under any allocation.
    expected_arm = problem.arm * (2 * problem.propensity - 1)
    factors = (root, root * (problem.arm - expected_arm))
    axes = nlargest(
        _MOST_AXES,
        make_axes(x, problem.source),
        key=lambda axis: max(terms.screen(axis.curves, factor * target) for factor in factors),
    )
    axes.sort(key=lambda axis: axis.source)
    if not axes or not target.any():
        effect = np.full(len(x), np.mean(problem.arm * problem.residuals / problem.propensity) / 2)
        return Pilot(effect, problem.residuals - problem.arm * effect, problem.residuals, {})
    count = len(np.unique(problem.source))
    weak, loadings = _weak_lines(axes)

    parts = [_Part(weak, terms.additive_terms(axes, count, f * target), f) for f in factors]
    coef = _average(parts, target, rng, sweeps=6, burn_in=2, chains=1)
    monitor.report("Modelling the outcome", 0.3)
    fitted = [part.evaluate(c) for part, c in zip(parts, coef, strict=True)]
    error = raw_error = target - factors[0] * fitted[0] - factors[1] * fitted[1]
    if not model.of_events:
        # Outliers are pulled in, less so as the trial grows, so that the target stays the mean.
        limit = 2.5 * (len(error) / 100) ** 0.25 * np.mean(np.abs(error))
        error = np.clip(error, -limit, limit)
    pulled_in = target - raw_error + error

    parts = []
    for factor, first, is_contrast in zip(factors, fitted, (False, True), strict=True):
        signal = factor * (error + factor * (first - first.mean()))
        families = terms.additive_terms(axes, count, signal)
        families += terms.further_terms(axes, count, signal, factor * error, is_contrast)
        if is_contrast:
            families += terms.risk_terms(list(make_axes(fitted[0][:, None], np.array([_RISK]))))
        parts.append(_Part(weak, families, factor))
    coef = _average(parts, pulled_in, rng, sweeps=10, burn_in=3, chains=2)
    monitor.report("Modelling the outcome", 1.0)
    common, contrast = (part.evaluate(c) for part, c in zip(parts, coef, strict=True))

    prognosis, importance = (
        _importance(p, c, axes, loadings) for p, c in zip(parts, coef, strict=True)
    )
    by_risk = importance.pop(_RISK, 0.0) / max(sum(prognosis.values()), 1e-300)
    scale = unit * precision
    return Pilot(
        contrast=scale * contrast,
        noise=scale * (pulled_in - factors[0] * common - factors[1] * contrast) / root,
        residuals=scale * (target / root - common + expected_arm * contrast),
        importance={key: value + by_risk * prognosis[key] for key, value in importance.items()},
    )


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
    gram, cross = np.zeros((start, start)), np.zeros(start)
    for rows in _blocks(len(y)):
        design = np.hstack(
            [np.hstack(part.columns(rows)) * part.factor[rows, None] for part in parts]
        )
        gram += design.T @ design
        cross += y[rows] @ design
    sampler = Sampler(
        Moments(gram, cross, float(y @ y), len(y)),
        menus,
        np.array(constants),
        np.array([100.0, 1.0]),
    )
    mean = np.mean([sampler.average(sweeps, burn_in, rng) for _ in range(chains)], axis=0)
    return np.split(mean, constants[1:])


def _importance(
    part: _Part, coef: Floats, axes: Sequence[Axis], loadings: Floats
) -> dict[int, float]:
    rows = slice(None, None, max(1, len(part.weak) // _BLOCK))
    blocks = part.columns(rows)
    _, weak, *others = np.split(coef, np.cumsum([block.shape[1] for block in blocks[:-1]]))
    slopes = np.split(loadings @ weak, np.cumsum([axis.lines.shape[1] for axis in axes[:-1]]))
    effects = {
        axis.source: axis.lines[rows] @ slope for axis, slope in zip(axes, slopes, strict=True)
    }
    for family, block, weights in zip(part.families, blocks[2:], others, strict=True):
        for axis in family.axes:
            effects[axis.source] = effects.get(axis.source, 0.0) + block @ weights
    return {source: float(effect.var()) for source, effect in effects.items()}
