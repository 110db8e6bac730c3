"""The shapes that an effect may take along one covariate, as values at its knots."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from rwl_core.arrays import Floats, Ints
from rwl_core.lazy import cached_property
from rwl_core.models.surface import Axis, between

_QUANTILES = np.r_[0, 0.01, np.linspace(0.04, 0.96, 21), 0.99, 1]
#: Curves keep this many of the leading eigenfunctions of a Gaussian kernel.
_CURVE_WIDTH = 5
_SHARPNESS = 0.3


@dataclass(frozen=True, eq=False)
class Shapes:
    """One covariate's standardised `lines`, and a centred basis of `curves` with a variance of 1.

    A number has one line. A category has one for each level, which are also its curves. `mass` is
    the share of the patients at each knot, and `below` and `part` place each of them. The line of
    a skewed number is in its normal scores, and `natural` is then the line in its own units.
    """

    axis: Axis
    lines: Floats
    curves: Floats
    mass: Floats
    below: Ints
    part: Floats
    natural: Floats | None = None

    @property
    def is_ordered(self) -> bool:
        return self.lines.shape[1] == 1 and self.curves.shape[1] > 1

    def at(self, values: Floats, rows: slice) -> Floats:
        """The patients' values of functions that are given at the knots."""
        return between(values, self.below[rows], self.part[rows])

    def sums(self, values: Floats) -> Floats:
        """Each knot's share of the patients' values."""
        count, above = len(self.mass), values * self.part
        below = np.bincount(self.below, values - above, count).astype(float)
        return below + np.bincount(self.below + 1, above, count)

    @cached_property
    def steps(self) -> Floats:
        """For each gap between knots with 3% of patients on either side, 0 below and 1 above."""
        under = np.cumsum(self.mass)[:-1]
        gaps = np.flatnonzero((under > 0.03) & (under < 0.97) & (self.lines.shape[1] == 1))
        return 1.0 * (np.arange(len(self.mass))[:, None] > gaps)

    @cached_property
    def coarse(self) -> "Shapes":
        """On every other knot, for a table over two covariates."""
        count = len(self.mass)
        if count < 14 or not self.is_ordered:
            return self
        kept = np.unique([*range(0, count, 2), count - 1])
        axis = Axis(self.axis.columns, self.axis.knots[kept])
        place = np.interp(
            self.at(self.axis.knots[:, None], slice(None))[:, 0], axis.knots, kept / 2
        )
        below = np.minimum(place.astype(np.int16), len(kept) - 2)
        part = ((place - below) / np.diff(kept / 2)[below]).astype(np.float32)
        return Shapes(
            axis, self.lines[kept], self.curves[kept], _mass(below, part, axis), below, part
        )


def _mass(below: Ints, part: Floats, axis: Axis) -> Floats:
    count = len(axis.knots)
    return (np.bincount(below, 1 - part, count) + np.bincount(below + 1, part, count)) / len(part)


def make_shapes(x: Floats, columns: Ints) -> Shapes | None:
    """For the covariate that has these columns of x; None if it does not vary."""
    values = x[:: 1 + len(x) // 50_000, columns]
    if len(columns) > 1:
        knots = x[:, columns].max() * np.arange(1, len(columns) + 1)
    else:
        ordered = np.sort(values[:, 0])
        knots = np.unique(ordered)
        if len(knots) > len(_QUANTILES):
            knots = np.unique(ordered[np.round(_QUANTILES * (len(ordered) - 1)).astype(int)])
    if len(knots) < 2 or not np.ptp(values, axis=0).any():
        return None
    axis = Axis(columns, knots)
    below, part = axis.locate(x)
    below, part = below.astype(np.int16), part.astype(np.float32)
    mass = _mass(below, part, axis)
    if len(columns) > 1:
        # A level of one or two patients, such as a slip of the pen, must not change the model.
        seen = np.flatnonzero((mass > 2.5 / len(x)) & (mass < 1))
        if len(seen) == 0:
            return None
        seen = seen[:1] if len(seen) == 2 else seen
        levels, variance = (np.eye(len(mass)) - mass)[:, seen], (mass * (1 - mass))[seen]
        lines, curves = levels / np.sqrt(variance), levels / np.sqrt(variance.sum())
        return Shapes(axis, lines, curves, mass, below, part)
    line, natural = _standardised(knots, mass), None
    if abs(mass @ line**3) > 1 or np.abs(line).max() > 5:  # skewed, or with a long tail
        if len(knots) > 10:  # the outermost values would have too much leverage
            natural = _standardised(np.clip(knots, knots[1], knots[-2]), mass)[:, None]
        line = _standardised(ndtri(np.clip(np.cumsum(mass) - mass / 2, 1e-3, 1 - 1e-3)), mass)
    curves = _curves(line, mass) if len(knots) > 2 else line[:, None]
    return Shapes(axis, line[:, None], curves, mass, below, part, natural)


def _standardised(values: Floats, mass: Floats) -> Floats:
    centred = (values - mass @ values) / np.ptp(values)
    return centred / np.sqrt(mass @ centred**2)


def _curves(line: Floats, mass: Floats) -> Floats:
    """Karhunen–Loève functions of a Gaussian process along a number."""
    kernel = np.exp(-_SHARPNESS * np.subtract.outer(line, line) ** 2)
    kernel -= mass @ kernel
    kernel -= (kernel @ mass)[:, None]
    root = np.sqrt(mass)
    variances, vectors = np.linalg.eigh(kernel * root * root[:, None])
    kept = slice(-1, -1 - min(_CURVE_WIDTH, len(line) - 1), -1)
    size = np.sqrt(np.maximum(variances[kept], 1e-12) * variances.sum())
    return kernel * root @ vectors[:, kept] / size
