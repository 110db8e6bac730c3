"""The model's columns: a common effect, and a contrast for each arm. With two arms, one serves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.lazy import cached_property
from rwl_core.models.outcome_model.averaging import Menu, Option
from rwl_core.models.outcome_model.shapes import Shapes
from rwl_core.models.outcome_model.terms import SHARES, Basis
from rwl_core.models.surface import Surface, Table

_MOST_WEAK_LINES = 200
# For the common effect and then a contrast: the chance that a slot is filled, the chance of many
# weak lines, and the number of slots to begin with and at most.
_FILLED, _WEAK, _SLOTS, _MOST_SLOTS = (0.6, 0.95), (0.6, 0.6), (4, 5), (40, 13)
# The prior of each size, from the smallest: most contrasts are faint.
_CHANCES = ((1,) * 9, (0.5, 6, 3, 1, 0.5, 0.5, 0.5, 0.5, 0.3))
# A modifier that was named in advance has a slot of its own. These are the chance that it is
# filled, the prior of each size but the smallest, and each kind of term's share.
_NAMED_FILLED, _NAMED_CHANCES = 0.75, (1, 3, 2, 1, 0.5, 0.3, 0.2, 0.1)
_NAMED_SHARES = {"line": 0.8, "natural": 0.8, "step": 0.1, "curve": 0.1, "bowl": 0.05}


@dataclass(frozen=True, eq=False)
class Part:
    """A constant and its `terms`, all times the `factor` of a patient's arm.

    `risk` has the coefficients, on these columns, of the prognosis that a contrast may follow.
    Many weak lines are offered only if it is `diffuse`. The `named` modifiers have their own slots.
    """

    terms: Sequence[Basis]
    factor: Floats
    is_contrast: bool
    risk: Floats | None = None
    diffuse: bool = True
    named: Sequence[Shapes] = ()

    @cached_property
    def ends(self) -> Ints:
        return np.cumsum([1, *(terms.width for terms in self.terms)])

    def spans(self) -> Iterator[tuple[Basis, slice]]:
        return zip(self.terms, map(slice, self.ends[:-1], self.ends[1:]), strict=True)

    def surface(self, coef: Floats) -> Surface:
        """`coef` is columns × outputs."""
        return joined([Surface(coef[0], tuple(t.table(coef[span]) for t, span in self.spans()))])

    def menus(self, start: int, patients: float) -> list[Menu]:
        """For a model in which this part's columns begin at `start`."""
        kind, columns = int(self.is_contrast), start + np.arange(self.ends[-1])
        sizes = np.geomspace(3 / patients, 30, 9)
        chances = np.array(_CHANCES[kind]) / sum(_CHANCES[kind])
        options = [
            Option(columns[span], t.prior * _FILLED[kind], np.eye(t.width) if t.together else None)
            for t, span in self.spans()
        ]
        if self.risk is not None:
            on = np.flatnonzero(self.risk)
            options.append(Option(columns[on], SHARES["risk"] * _FILLED[kind], self.risk[on, None]))
        if not options:
            return []
        lines = [(t, columns[span]) for t, span in self.spans() if t.kind == "line"]
        weak = np.concatenate([span for _, span in lines])[:_MOST_WEAK_LINES]
        # A category's levels share one covariate's variance, each by its size.
        scale = np.concatenate([_level_scale(t) for t, _ in lines])[:_MOST_WEAK_LINES]
        diffuse = Option(weak, _WEAK[kind], np.diag(scale / np.linalg.norm(scale)))
        shared = [
            Menu(options, sizes, chances, _SLOTS[kind], _MOST_SLOTS[kind], self.is_contrast),
            Menu([diffuse], sizes, chances, tested=self.is_contrast),
        ][: 1 + self.diffuse]
        return [*(self._own_menu(shapes, columns, sizes) for shapes in self.named), *shared]

    def _own_menu(self, shapes: Shapes, columns: Ints, sizes: Floats) -> Menu:
        """A slot for one covariate alone, whose term is not shrunk by the others' being absent."""
        own = [(t, span) for t, span in self.spans() if t.along[0] is shapes]
        own = [(t, span) for t, span in own if len(t.along) == 1 and t.kind in _NAMED_SHARES]
        scale = _NAMED_FILLED / sum(_NAMED_SHARES[t.kind] for t, _ in own)
        options = [
            Option(columns[span], scale * _NAMED_SHARES[t.kind], np.eye(t.width))
            if t.together
            else Option(columns[span], scale * _NAMED_SHARES[t.kind] / t.width)
            for t, span in own
        ]
        return Menu(options, sizes[1:], np.divide(_NAMED_CHANCES, sum(_NAMED_CHANCES)), tested=True)


def _level_scale(line: Basis) -> Floats:
    shapes = line.along[0]
    return np.ones(1) if line.width == 1 else np.sqrt(shapes.mass @ shapes.curves**2)


def columns_of(parts: Sequence[Part], arm: Ints, root: Floats, rows: slice) -> Floats:
    """Every part's columns for these patients, each times their `root`."""
    built: dict[int, Floats] = {}
    columns = np.empty((len(root[rows]), sum(part.ends[-1] for part in parts)))
    start = 0
    for part in parts:
        own = columns[:, start : start + part.ends[-1]]
        own[:, 0], start = 1, start + part.ends[-1]
        for terms, span in part.spans():
            if id(terms) not in built:
                built[id(terms)] = terms.columns(rows)
            own[:, span] = built[id(terms)]
        own *= (root[rows] * part.factor[arm[rows]])[:, None]
    return columns


def split(parts: Sequence[Part], coef: Floats) -> list[Floats]:
    return np.split(coef, np.cumsum([part.ends[-1] for part in parts[:-1]]))


def joined(surfaces: Sequence[Surface]) -> Surface:
    """Their sum, with one table for each set of axes."""
    tables: dict[tuple[int, ...], Table] = {}
    for table in (table for surface in surfaces for table in surface.tables):
        key, values = tuple(map(id, table.axes)), table.values
        tables[key] = Table(table.axes, values + tables[key].values if key in tables else values)
    return Surface(
        np.sum([surface.constant for surface in surfaces], axis=0), tuple(tables.values())
    )


def by_arm(parts: Sequence[Part], coef: Floats) -> Surface:
    """From coefficients × versions to a surface whose outputs are versions × arms, flattened."""
    return joined(
        [
            part.surface((own[:, :, None] * part.factor).reshape(len(own), -1))
            for part, own in zip(parts, split(parts, coef), strict=True)
        ]
    )
