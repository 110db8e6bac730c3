"""Decision functions on encoded covariates. A score above 0 favours the second of two arms."""

from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.solver.kernels import Kernel

# Patients are scored in blocks of about this many numbers, to bound memory.
_BLOCK = 2_000_000
#: Pads a row of `LinearScorer.terms` that has fewer factors than the others.
NO_FACTOR = -1


def products(x: Floats, terms: Ints) -> Floats:
    """A column for each row of `terms`: the product of the columns of x that it lists."""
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


@dataclass(frozen=True, eq=False)
class KernelScorer:
    """f(x) = Σ coefᵢ·K(x, centreᵢ) + intercept."""

    kernel: Kernel
    centres: Floats
    coef: Floats
    intercept: float

    def __call__(self, x: Floats) -> Floats:
        scores = [
            self.kernel(block, self.centres) @ self.coef for block in _blocks(x, len(self.coef))
        ]
        return np.concatenate(scores) + self.intercept

    def uses(self, width: int) -> Mask:
        return self.kernel.uses(width)


Scorer = LinearScorer | KernelScorer


def _blocks(x: Floats, width: int) -> list[Floats]:
    size = max(1, _BLOCK // max(width, 1))
    return [x[start : start + size] for start in range(0, max(len(x), 1), size)]
