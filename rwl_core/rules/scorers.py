"""Decision functions on encoded covariates. A score above 0 favours the second of two arms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.models.regression import Family
from rwl_core.models.surface import Surface
from rwl_core.solver.kernels import Gaussian, Kernel, Warp

# Patients are scored in blocks of about this many numbers, to bound memory.
_BLOCK = 2_000_000
#: Pads a row of `LinearScorer.terms` that has fewer factors than the others.
NO_FACTOR = -1


def products(x: Floats, terms: Ints) -> Floats:
    """Return a column for each row of `terms`: the product of the columns of x that it lists."""
    padded = np.column_stack([x, np.ones(len(x))])
    result = padded[:, terms[:, 0]]
    for factor in terms.T[1:]:
        result *= padded[:, factor]
    return np.ascontiguousarray(result)


@dataclass(frozen=True, eq=False)
class LinearScorer:
    """f(x) = Σ coefₖ·termₖ(x) + intercept, where a term is a column or a product of columns."""

    terms: Ints
    coef: Floats
    intercept: float

    @classmethod
    def on_columns(cls, coef: Floats, intercept: float) -> "LinearScorer":
        return cls(np.arange(len(coef))[:, None], coef, intercept)

    def __call__(self, x: Floats) -> Floats:
        scores = [products(block, self.terms) @ self.coef for block in _blocks(x, len(self.coef))]
        return np.concatenate(scores) + self.intercept

    def uses(self, width: int) -> Mask:
        return np.isin(np.arange(width), self.terms[self.coef != 0])

    def holding(self, held: Mask, at: Floats) -> "LinearScorer":
        """Return the same function with the `held` columns fixed at their values in `at`."""
        fixed = np.append(held, True)[self.terms]
        coef = self.coef * np.where(fixed, np.append(at, 1.0)[self.terms], 1.0).prod(axis=1)
        constant = fixed.all(axis=1)
        kept, terms = ~constant & (coef != 0), np.where(fixed, NO_FACTOR, self.terms)
        return LinearScorer(terms[kept], coef[kept], self.intercept + float(coef[constant].sum()))


@dataclass(frozen=True, eq=False)
class KernelScorer:
    """f(x) = Σ coefᵢ·K(x, centreᵢ) + intercept, where K sees only any `columns` that are named."""

    kernel: Kernel
    centres: Floats
    coef: Floats
    intercept: float
    columns: Ints | None = None

    def seen(self, x: Floats) -> Floats:
        return x if self.columns is None else x[:, self.columns]

    def __call__(self, x: Floats) -> Floats:
        x = self.seen(x)
        scores = [
            self.kernel(block, self.centres) @ self.coef for block in _blocks(x, len(self.coef))
        ]
        return np.concatenate(scores) + self.intercept

    def uses(self, width: int) -> Mask:
        if self.columns is None:
            return self.kernel.uses(width)
        return np.isin(np.arange(width), self.columns)

    def holding(self, held: Mask, at: Floats) -> "Scorer":
        """Return the same function with the `held` columns fixed at their values in `at`."""
        if self.columns is not None or not isinstance(self.kernel, Gaussian):
            return self
        free = np.flatnonzero(self.uses(len(held)) & ~held)
        rest = replace(self.kernel, scales=self.kernel.scales * held)
        coef = self.coef * rest(at[None], self.centres)[0]
        if len(free) == 0:
            return LinearScorer.on_columns(np.zeros(0), self.intercept + float(coef.sum()))
        warp = self.kernel.warp and Warp(
            self.kernel.warp.knots[free], self.kernel.warp.values[free]
        )
        kernel = Gaussian(self.kernel.scales[free], warp)
        return KernelScorer(kernel, self.centres[:, free], coef, self.intercept, free)


@dataclass(frozen=True, eq=False)
class TableScorer:
    """f(x) = Σ coefₖ·family.mean(the surface's kth output at x) + intercept.

    With many arms, every pair's scorer has the same surface, with an output for each arm.
    """

    surface: Surface
    family: Family
    coef: Floats
    intercept: float

    def __call__(self, x: Floats) -> Floats:
        return self.family.mean(self.surface(x)) @ self.coef + self.intercept

    def uses(self, width: int) -> Mask:
        return self.surface.uses(width)

    def holding(self, held: Mask, at: Floats) -> "TableScorer":
        """Return the same function with the `held` columns fixed at their values in `at`."""
        return replace(self, surface=self.surface.within(~held, at[None]))


@dataclass(frozen=True)
class Test:
    """Whether an encoded column is at least `cut` or, unless `yes`, whether it is below it."""

    column: int
    cut: float
    yes: bool = True

    def holds(self, x: Floats) -> Mask:
        return np.asarray((x[..., self.column] >= self.cut) == self.yes)


@dataclass(frozen=True, eq=False)
class QuestionScorer:
    """f(x) = Σ coefₖ·[every test of termₖ holds] + intercept.

    A tree has a term for each leaf, and a points score one for each item.
    """

    terms: tuple[tuple[Test, ...], ...]
    coef: Floats
    intercept: float

    def __call__(self, x: Floats) -> Floats:
        return self.met(x) @ self.coef + self.intercept

    def met(self, x: Floats) -> Mask:
        """Return patients × terms: whether all of the term's tests hold."""
        met = np.ones((len(x), len(self.terms)), dtype=bool)
        for position, term in enumerate(self.terms):
            for test in term:
                met[:, position] &= test.holds(x)
        return met

    def uses(self, width: int) -> Mask:
        return np.isin(np.arange(width), [test.column for term in self.terms for test in term])

    def holding(self, held: Mask, at: Floats) -> "QuestionScorer":
        """Return the same function with the `held` columns fixed at their values in `at`."""
        possible = [all(t.holds(at) for t in term if held[t.column]) for term in self.terms]
        terms = (tuple(test for test in term if not held[test.column]) for term in self.terms)
        return replace(self, terms=tuple(terms), coef=self.coef * possible)


Scorer = LinearScorer | KernelScorer | TableScorer | QuestionScorer


def score_all(scorers: Sequence[Scorer], x: Floats) -> list[Floats]:
    """Return each scorer's scores. A scorer or a surface that pairs share is evaluated once."""
    made: dict[int, Floats] = {}

    def scores(scorer: Scorer) -> Floats:
        if not isinstance(scorer, TableScorer):
            return (
                made[id(scorer)] if id(scorer) in made else made.setdefault(id(scorer), scorer(x))
            )
        if id(scorer.surface) not in made:
            made[id(scorer.surface)] = scorer.surface(x)
        return scorer.family.mean(made[id(scorer.surface)]) @ scorer.coef + scorer.intercept

    return list(map(scores, scorers))


def hold_all(scorers: Sequence[Scorer], held: Mask, at: Floats) -> tuple[Scorer, ...]:
    """Return the scorers with the `held` columns fixed. A surface that they share stays shared."""
    shared = {id(own.surface): own for own in scorers if isinstance(own, TableScorer)}
    surfaces = {key: own.holding(held, at).surface for key, own in shared.items()}
    return tuple(
        replace(own, surface=surfaces[id(own.surface)])
        if isinstance(own, TableScorer)
        else own.holding(held, at)
        for own in scorers
    )


def _blocks(x: Floats, width: int) -> list[Floats]:
    size = max(1, _BLOCK // max(width, 1))
    return [x[start : start + size] for start in range(0, max(len(x), 1), size)]
