"""A score from several columns."""

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.prepare.derived import Derived


class WeightedSum(Derived, frozen=True, tag="sum"):
    weights: dict[str, float]
    constant: float = 0.0

    def __post_init__(self) -> None:
        if not self.weights:
            raise ValueError("a sum needs at least one column")

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(self.weights)

    def describe(self) -> str:
        terms = [
            f"'{name}'" if weight == 1 else f"{weight:g} × '{name}'"
            for name, weight in self.weights.items()
        ]
        if self.constant:
            terms.append(f"{self.constant:g}")
        return f"Make '{self.name}': {' + '.join(terms)}."

    def compute(self, values: list[Floats]) -> Floats:
        weights = np.array(list(self.weights.values()))
        return (np.column_stack(values) * weights).sum(axis=1) + self.constant
