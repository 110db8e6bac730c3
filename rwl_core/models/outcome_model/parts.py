"""The model's columns: a common effect, and a contrast for each direction among the arms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.lazy import cached_property
from rwl_core.models.outcome_model.averaging import Menu, Option
from rwl_core.models.outcome_model.shapes import Shapes
from rwl_core.models.outcome_model.terms import SHARES, Basis
from rwl_core.models.surface import Surface, Table

#: A direction among the arms is expected to matter if it has at least this plausibility.
LEADING = 0.5
_MOST_WEAK_LINES, _MANY_PARTS = 200, 5
# For the common effect and then a contrast: the chance that a slot is filled, the chance of many
# weak lines, and the number of slots to begin with and at most.
_FILLED, _WEAK, _SLOTS, _MOST_SLOTS = (0.6, 0.95), (0.6, 0.6), (4, 5, 2), (40, 13)
# The prior of each size, from the smallest, for the common effect, a leading contrast and a minor
# one. Most contrasts are faint, but a minor one is worth having only if it is not.
_CHANCES = (
    (1,) * 9,
    (0.5, 6, 3, 1, 0.5, 0.5, 0.5, 0.5, 0.3),
    (0.1, 1, 2, 2, 1, 0.5, 0.5, 0.3, 0.2),
)
# A modifier that was named in advance has a slot of its own. These are the chance that it is
# filled, the prior of each size but the smallest, and each kind of term's share.
_NAMED_FILLED, _NAMED_CHANCES = 0.75, (1, 3, 2, 1, 0.5, 0.3, 0.2, 0.1)
# The chance that a contrast echoes a leading one, and that an implausible one has a constant.
_ECHOED, _CONSTANT = 0.5, 0.5
_NAMED_SHARES = {"line": 0.8, "natural": 0.8, "step": 0.1, "curve": 0.1, "bowl": 0.05}


@dataclass(frozen=True, eq=False)
class Part:
    """A constant and its `terms`, all times the `factor` of a patient's arm.

    `risk` has the coefficients, on these columns, of the prognosis that a contrast may follow.
    Many weak lines are offered only if it is `diffuse`. The `named` modifiers have their own slots.
    A contrast that is not fully `plausible` has fewer terms. It may be a multiple of one of the
    `echoes`, which are other contrasts' coefficients, as when one shape of dose-response curve is
    stretched by a modifier.
    """

    terms: Sequence[Basis]
    factor: Floats
    is_contrast: bool
    risk: Floats | None = None
    diffuse: bool = True
    named: Sequence[Shapes] = ()
    plausible: float = 1.0
    echoes: Sequence[Floats] = ()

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
        minor = self.plausible < LEADING
        chances = np.divide(_CHANCES[kind + minor], sum(_CHANCES[kind + minor]))
        filled, own = _FILLED[kind] * self.plausible, self._own_menus(columns, sizes, chances)
        options = [
            Option(columns[span], t.prior * filled, np.eye(t.width) if t.together else None)
            for t, span in self.spans()
        ]
        if self.risk is not None:
            on = np.flatnonzero(self.risk)
            options.append(Option(columns[on], SHARES["risk"] * filled, self.risk[on, None]))
        if not options:
            return own
        lines = [(t, columns[span]) for t, span in self.spans() if t.kind == "line"]
        weak = np.concatenate([span for _, span in lines])[:_MOST_WEAK_LINES]
        # A category's levels share one covariate's variance, each by its size.
        scale = np.concatenate([_level_scale(t) for t, _ in lines])[:_MOST_WEAK_LINES]
        diffuse = Option(weak, _WEAK[kind] * self.plausible, np.diag(scale / np.linalg.norm(scale)))
        shared = [
            Menu(
                options, sizes, chances, _SLOTS[kind + minor], _MOST_SLOTS[kind], self.is_contrast
            ),
            Menu([diffuse], sizes, chances, tested=self.is_contrast),
        ][: 1 + (self.diffuse and not minor)]
        return [*own, *shared]

    def _own_menus(self, columns: Ints, sizes: Floats, chances: Floats) -> list[Menu]:
        menus = [self._own_menu(shapes, columns, sizes) for shapes in self.named]
        if self.plausible < LEADING:
            constant = Option(columns[:1], _CONSTANT * np.sqrt(self.plausible))
            menus.append(Menu([constant], sizes, chances))
        return menus

    def echo_menus(self, start: int, patients: float) -> list[Menu]:
        sizes, chances = np.geomspace(3 / patients, 30, 9), np.array(_CHANCES[1]) / sum(_CHANCES[1])
        prior = _ECHOED * np.sqrt(self.plausible)
        options = (Option(start + np.arange(len(own)), prior, own[:, None]) for own in self.echoes)
        return [Menu([option], sizes, chances, tested=True) for option in options]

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


def add_gram(gram: Floats, parts: Sequence[Part], arm: Ints, columns: Floats) -> None:
    """Add columnsᵀ·columns. Terms that all parts share are multiplied out once for each arm."""
    if len(parts) < _MANY_PARTS:
        gram += columns.T @ columns
        return
    alike = [len({*map(id, terms)}) == 1 for terms in zip(*(p.terms for p in parts), strict=False)]
    width = parts[0].ends[[*alike, False].index(False)]
    rest = np.flatnonzero(np.concatenate([np.arange(part.ends[-1]) >= width for part in parts]))
    # The common effect's factor is 1, so its columns are the shared terms themselves.
    shared, factors = columns[:, :width], np.array([part.factor for part in parts])
    sums = np.array([own.T @ own for k in range(factors.shape[1]) for own in [shared[arm == k]]])
    starts = np.cumsum([0, *(part.ends[-1] for part in parts[:-1])])
    spans = [slice(start, start + width) for start in starts]
    for rows, factor in zip(spans, factors, strict=True):
        for span, block in zip(spans, np.tensordot(factor * factors, sums, 1), strict=True):
            gram[rows, span] += block
    across = columns[:, rest].T @ columns
    gram[rest] += across
    across[:, rest] = 0
    gram[:, rest] += across.T


def smoother(directions: Floats, sizes: Floats | Ints) -> Floats:
    """Return the matrix that fits the arms' values by their mean and these directions.

    Arms count by their `sizes`, so that a small one's noise does not spread to the others.
    """
    root = np.sqrt(sizes)
    kept = np.vstack([np.ones(directions.shape[1]), directions]).T
    return kept @ np.linalg.pinv(root[:, None] * kept, 1e-9) * root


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
