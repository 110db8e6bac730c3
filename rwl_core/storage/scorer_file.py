"""Decision functions in a rule file. Kernel centres are pooled, since refits share them."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rwl_core.models.regression import FAMILIES
from rwl_core.models.surface import Axis, Surface, Table
from rwl_core.rules.scorers import KernelScorer, LinearScorer, QuestionScorer, Scorer, TableScorer
from rwl_core.solver.kernels import Gaussian, Polynomial, Warp
from rwl_core.storage import schema
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import plain, restore, shaped


def write_scorers(scorers: list[Scorer], width: int) -> tuple[list[Json], Json]:
    """Return the scorers, and the `centres` and shared `surfaces` that they refer to.

    A kernel keeps only the columns that it uses.
    """
    none = np.zeros(width, dtype=bool)
    scorers = [
        s.holding(none, np.zeros(width)) if isinstance(s, KernelScorer) else s for s in scorers
    ]
    kernels = [scorer for scorer in scorers if isinstance(scorer, KernelScorer)]
    # Sorted, so that the file does not give away the patients' order.
    centres = sorted({tuple(row) for kernel in kernels for row in kernel.centres.tolist()})
    position = {row: index for index, row in enumerate(centres)}

    surfaces = [scorer.surface for scorer in scorers if isinstance(scorer, TableScorer)]
    shared = [surface for surface, count in Counter(surfaces).items() if count > 1]

    def write(scorer: Scorer) -> Json:
        if isinstance(scorer, LinearScorer):
            return {"kind": "linear", **plain(scorer)}
        if isinstance(scorer, QuestionScorer):
            return {"kind": "questions", **plain(scorer)}
        if isinstance(scorer, TableScorer):
            own = scorer.surface
            surface = shared.index(own) if own in shared else _write_surface(own)
            return {"kind": "tables", **plain(scorer, surface=surface, family=scorer.family.name)}
        content = {"coef": scorer.coef, "intercept": scorer.intercept, **plain(scorer.kernel)}
        content["centres"] = [position[tuple(row)] for row in scorer.centres.tolist()]
        if isinstance(scorer.kernel, Polynomial):
            return {"kind": "polynomial", **content}
        return {"kind": "gaussian", "columns": scorer.columns, **content}

    pooled = {"centres": centres, "surfaces": list(map(_write_surface, shared))}
    return list(map(write, scorers)), pooled


def scorer_reader(
    centres: schema.Matrix, surfaces: list[schema.Surface], width: int
) -> Callable[[schema.Scorer], Scorer]:
    shared = [read_surface(surface, width) for surface in surfaces]
    return partial(_read_scorer, centres=centres, shared=shared, width=width)


def _read_scorer(
    saved: schema.Scorer, centres: schema.Matrix, shared: list[Surface], width: int
) -> Scorer:
    coef = shaped(saved.coef, -1)
    if isinstance(saved, schema.Linear):
        terms = np.array(saved.terms, dtype=int).reshape(len(coef), -1 if len(coef) else 1)
        if (terms >= width).any():
            raise ValueError("no such column")
        return LinearScorer(terms, coef, saved.intercept)
    if isinstance(saved, schema.Questions):
        if any(test.column >= width for term in saved.terms for test in term):
            raise ValueError("no such column")
        return restore(QuestionScorer, saved, coef=shaped(coef, len(saved.terms)))
    if isinstance(saved, schema.Tabled):
        own = saved.surface
        surface = shared[own] if isinstance(own, int) else read_surface(own, width)
        coef = shaped(coef, len(surface.constant))
        return TableScorer(surface, FAMILIES[saved.family], coef, saved.intercept)
    rows = shaped([centres[row] for row in saved.centres], len(coef), -1)
    if isinstance(saved, schema.Polynomial):
        return KernelScorer(Polynomial(saved.degree), rows, coef, saved.intercept)
    seen, warp = rows.shape[1], saved.warp
    kernel = Gaussian(
        shaped(saved.scales, seen),
        Warp(shaped(warp.knots, seen, -1), shaped(warp.values, seen, -1)) if warp else None,
    )
    columns = None if saved.columns is None else np.array(saved.columns, dtype=int)
    return KernelScorer(kernel, rows, coef, saved.intercept, columns)


def write_tables(holder: Any) -> Json:
    """Return the content of an object that has a `family`, and perhaps surfaces."""
    parts = vars(holder).items()
    surfaces = {name: _write_surface(part) for name, part in parts if isinstance(part, Surface)}
    return plain(holder, family=holder.family.name, **surfaces)


def _write_surface(surface: Surface) -> Any:
    return plain(surface, tables=[plain(own, values=own.values.ravel()) for own in surface.tables])


def read_surface(saved: schema.Surface, width: int) -> Surface:
    tables = []
    for table in saved.tables:
        axes = tuple(restore(Axis, axis) for axis in table.axes)
        if any(axis.columns.max() >= width or (np.diff(axis.knots) <= 0).any() for axis in axes):
            raise ValueError("no such axis")
        sizes = (len(axis.knots) for axis in axes)
        tables.append(Table(axes, np.reshape(table.values, (*sizes, len(saved.constant)))))
    return Surface(shaped(saved.constant, -1), tuple(tables))
