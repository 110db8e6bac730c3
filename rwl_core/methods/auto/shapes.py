"""The shapes that an effect may take along one covariate, or two."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.solver.kernels import Gaussian

#: Curves keep this many of the leading eigenfunctions of a Gaussian kernel.
_CURVE_WIDTH = 5
_SHARPNESS = 0.3


@dataclass(frozen=True, eq=False)
class Axis:
    """One covariate: its standardised columns, and a centred basis for curves along it.

    A number has one column. A category has a column for each level, which are also its curves.
    """

    source: int
    lines: Floats
    curves: Floats

    @property
    def is_ordered(self) -> bool:
        return self.lines.shape[1] == 1 and self.curves.shape[1] > 1

    def cuts(self, count: int) -> Floats:
        """Distinct thresholds at about `count` evenly spaced quantiles."""
        values = self.lines[:, 0]
        cuts = np.unique(np.quantile(values, np.arange(1, count + 1) / (count + 1), method="lower"))
        return cuts[cuts < values.max()]


def make_axes(x: Floats, source: Ints) -> Iterator[Axis]:
    """An axis for each covariate that varies."""
    varies = x.std(axis=0) > 1e-12
    for covariate in np.unique(source[varies]).tolist():
        columns = x[:, varies & (source == covariate)]
        centred = columns - columns.mean(axis=0)
        lines = centred / centred.std(axis=0)
        if columns.shape[1] > 1 or len(np.unique(columns)) == 2:
            yield Axis(covariate, lines, centred / np.sqrt(centred.var(axis=0).sum()))
        else:
            yield Axis(covariate, lines, _curves(lines))


def _curves(line: Floats) -> Floats:
    """Karhunen–Loève functions of a Gaussian process along a number, with total variance 1."""
    kernel = Gaussian(np.array([_SHARPNESS]))
    knots = np.linspace(line.min(), line.max(), 9)[:, None]
    values, vectors = np.linalg.eigh(kernel(knots, knots))
    features = kernel(line, knots) @ (vectors / np.sqrt(np.maximum(values, 1e-8)))
    features -= features.mean(axis=0)
    variances, directions = np.linalg.eigh(features.T @ features / len(line))
    return features @ directions[:, ::-1][:, :_CURVE_WIDTH] / np.sqrt(variances.sum())


@dataclass(frozen=True, eq=False)
class Family:
    """Alternative terms of one kind in the same covariates, each of `width` columns.

    `prior` is each term's probability of being chosen for a slot.
    """

    kind: str
    axes: Sequence[Axis]
    prior: float
    cuts: Sequence[Floats] = ()

    def terms(self, rows: slice) -> Floats:
        """Patients × terms × columns. Every term has a variance near 1."""
        first, last = self.axes[0], self.axes[-1]
        if self.kind == "line":
            return first.lines[rows, :, None]
        if self.kind == "curve":
            return first.curves[rows, None, :]
        if self.kind == "step":
            return 2.0 * (first.lines[rows] > self.cuts[0])[:, :, None] - 1
        if self.kind == "product":
            return _outer(first.lines[rows], last.lines[rows])[:, :, None]
        if self.kind == "corner":
            sides = [
                np.hstack([axis.lines[rows] > cuts, axis.lines[rows] <= cuts], dtype=float)
                for axis, cuts in zip(self.axes, self.cuts, strict=True)
            ]
            return 2.0 * _outer(sides[0], sides[1])[:, :, None] - 0.5
        one, other = first.curves[rows, :4], last.curves[rows, :4]
        return np.hstack([one, other, _outer(one, other)])[:, None, :] / np.sqrt(3)


def _outer(first: Floats, second: Floats) -> Floats:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)
