"""Name columns, such as those of a file that has no header."""

import pandas as pd

from rwl_core import wording
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import Opener, Recipe, Result, same
from rwl_core.tables.dataset import Dataset


class Rename(Recipe, frozen=True, tag="rename"):
    """`names` maps each old name to its new one. As a recipe, the step renames one column."""

    names: dict[str, str]

    def __post_init__(self) -> None:
        if not self.names:
            raise ValueError("there is no column to rename")

    @property
    def target(self) -> str:
        return next(iter(self.names.values()))

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(self.names)

    def describe(self) -> str:
        pairs = (f"'{old}' as '{new}'" for old, new in self.names.items())
        return f"Rename {wording.listing(pairs, 20)}."

    def recipe(self, column: str) -> Recipe | None:
        named = (Rename({old: new}) for old, new in self.names.items() if same(new, column))
        return next(named, None)

    def cells(self, table: pd.DataFrame) -> pd.Series:
        return table[self.sources[0]]

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        names = {tables.header(dataset.table, old): new for old, new in self.names.items()}
        # Swapping names is refused, since a new patient's column could then be either one.
        fresh = [new for old, new in names.items() if not same(old, new)]
        tables.check_free(dataset.table.columns, fresh)
        origins = {new: old for old, new in names.items()}
        made = tables.with_table(dataset, dataset.table.rename(columns=names), origins)
        return Result(made, f"Renamed {wording.counted(len(names), 'column')}.", tuple(origins))
