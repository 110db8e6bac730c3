"""The change from one column to another."""

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.prepare.derived import Derived
from rwl_core.prepare.table import header
from rwl_core.tables.dataset import Dataset


class Change(Derived, frozen=True, tag="change"):
    before: str
    after: str
    percent: bool = False

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.before, self.after)

    def describe(self) -> str:
        kind = "percent change" if self.percent else "change"
        return f"Make '{self.name}': the {kind} from '{self.before}' to '{self.after}'."

    def compute(self, values: list[Floats]) -> Floats:
        before, after = values
        change = after - before
        if not self.percent:
            return change
        return np.where((before == 0) & ~np.isnan(after), np.inf, 100 * change / np.abs(before))

    def unit(self, dataset: Dataset) -> str | None:
        return "%" if self.percent else dataset.units.get(header(dataset.table, self.after))
