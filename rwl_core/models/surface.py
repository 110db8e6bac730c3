"""A function of the covariates as a sum of small tables, each over one covariate or two."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask

_BLOCK = 20_000


@dataclass(frozen=True, eq=False)
class Axis:
    """A covariate's encoded `columns`, and at least two rising `knots` along its position.

    A number's position is its column. A category's is Σ k × its kth column, from 1.
    """

    columns: Ints
    knots: Floats

    def locate(self, x: Floats) -> tuple[Ints, Floats]:
        """Return the knot below each patient, and the fraction of the way to the next knot."""
        if len(self.columns) == 1:
            return self.place(x[:, self.columns[0]])
        return self.place(x[:, self.columns] @ np.arange(1.0, len(self.columns) + 1))

    def place(self, position: Floats) -> tuple[Ints, Floats]:
        """The same for positions along the axis."""
        place = np.interp(position, self.knots, np.arange(len(self.knots)))
        below = np.minimum(place.astype(int), len(self.knots) - 2)
        return below, place - below


def between(values: Floats, below: Ints, part: Floats) -> Floats:
    """Return rows of `values`, interpolated as `Axis.locate` says."""
    return values.take(below, 0) + part[:, None] * (values[1:] - values[:-1]).take(below, 0)


@dataclass(frozen=True, eq=False)
class Table:
    """`values` has a dimension for each axis's knots, and a last one for the outputs."""

    axes: tuple[Axis, ...]
    values: Floats

    @property
    def columns(self) -> Ints:
        return np.concatenate([axis.columns for axis in self.axes])

    def __call__(self, x: Floats) -> Floats:
        return self.at([axis.locate(x) for axis in self.axes])

    def at(self, places: Sequence[tuple[Ints, Floats]]) -> Floats:
        """Return the outputs where `Axis.locate` has placed the patients along each axis."""
        if len(self.axes) == 1:
            return between(self.values, *places[0])
        (i, s), (j, t), (_, width, outputs) = *places, self.values.shape
        flat = self.values.reshape(-1, outputs)
        low, high = (between(flat, (i + k) * width + j, t) for k in (0, 1))
        return low + s[:, None] * (high - low)


@dataclass(frozen=True, eq=False)
class Surface:
    """Several outputs, each a `constant` plus its part of every table."""

    constant: Floats
    tables: tuple[Table, ...] = ()

    def __call__(self, x: Floats) -> Floats:
        total = np.tile(self.constant, (len(x), 1))
        for start in range(0, len(x), _BLOCK):
            for part in self.parts(x[start : start + _BLOCK]):
                total[start : start + _BLOCK] += part
        return total

    def parts(self, x: Floats) -> Iterator[Floats]:
        """Yield each table's outputs. An axis that tables share is searched only once."""
        axes = {id(axis): axis for table in self.tables for axis in table.axes}
        places = {key: axis.locate(x) for key, axis in axes.items()}
        return (table.at([places[id(axis)] for axis in table.axes]) for table in self.tables)

    def uses(self, width: int) -> Mask:
        used = np.zeros(width, dtype=bool)
        for table in self.tables:
            used[table.columns] = True
        return used

    def mapped(self, linear: Callable[[Floats], Floats]) -> "Surface":
        """Return the surface with a `linear` map applied to its outputs, the last axis."""
        tables = (replace(table, values=linear(table.values)) for table in self.tables)
        return Surface(linear(self.constant), tuple(tables))

    def mixed(self, weights: Floats) -> "Surface":
        """Return the surface with a new output for each column of `weights`."""
        return self.mapped(lambda values: values @ weights)

    def rounded(self, digits: int) -> "Surface":
        """Return the surface with each table rounded to `digits` of its largest value."""
        sizes = (np.log10(np.abs(table.values).max(initial=1e-280)) for table in self.tables)
        tables = (
            replace(table, values=table.values.round(digits - 1 - int(np.floor(size))))
            for table, size in zip(self.tables, sizes, strict=True)
        )
        return Surface(self.constant, tuple(tables))

    def within(self, columns: Mask, x: Floats) -> "Surface":
        """Return the surface with each table that needs other columns averaged over `x`."""
        return self.without((not columns[table.columns].all() for table in self.tables), x)

    def without(self, dropped: Iterable[bool], x: Floats) -> "Surface":
        marked = list(zip(self.tables, dropped, strict=True))
        gone = Surface(self.constant, tuple(table for table, out in marked if out))
        constant = self.constant + sum(part.mean(axis=0) for part in gone.parts(x))
        return Surface(constant, tuple(table for table, out in marked if not out))
