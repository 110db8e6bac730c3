"""Merge, rename and order a column's levels."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.errors import InputError
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import Opener, Recipe, Result
from rwl_core.tables.dataset import Dataset


class Relevel(Recipe, frozen=True, tag="levels"):
    """Levels that are renamed alike merge. `order` is of the new levels, from low to high.

    The result replaces the column, unless it is given a `name`.
    """

    column: str
    rename: dict[str, Label] = {}
    order: tuple[Label, ...] = ()
    name: str | None = None

    def __post_init__(self) -> None:
        if not self.rename and not self.order:
            raise ValueError("there is no level to rename, and no order")
        if None in map(cells.label_key, (*self.rename.values(), *self.order)):
            raise ValueError("a level cannot be blank")
        if len(set(map(cells.label_key, self.order))) < len(self.order):
            raise ValueError("a level comes twice in the order")
        if self.in_place and not is_repeatable(self.rename):
            raise ValueError(
                "a new level is also an old one, so a patient's value could be either. Give the "
                "result a column name of its own"
            )

    @property
    def target(self) -> str:
        return self.name or self.column

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.column,)

    def describe(self) -> str:
        merged: dict[Label, list[str]] = {}
        for old, new in self.rename.items():
            merged.setdefault(new, []).append(old)
        parts = [f"change {wording.quoted(old, 20)} to '{new}'" for new, old in merged.items()]
        if self.order:
            parts.append(f"order the levels {' < '.join(map(str, self.order))}")
        start = (
            f"In '{self.column}'," if self.in_place else f"Make '{self.name}' from '{self.column}':"
        )
        return f"{start} {'; '.join(parts)}."

    def cells(self, table: pd.DataFrame) -> pd.Series:
        levels = cells.read_levels(table[self.column], known=self._known(table[self.column]))
        new = {cells.label_key(old): label for old, label in self.rename.items()}
        labels = [new.get(key, old) for key, old in zip(levels.keys, levels.labels, strict=True)]
        return pd.Series(np.array([*labels, np.nan], dtype=object)[levels.codes]).infer_objects()

    def _known(self, series: pd.Series) -> list[Label]:
        own = list(series.cat.categories) if series.dtype == "category" else []
        return [*own, *self.rename, *self.rename.values(), *self.order]

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        series = tables.column(dataset, self.column)
        source = str(series.name)
        name = source if self.in_place else self.target
        if not self.in_place:
            tables.check_free(dataset.table.columns, [name])
        if self.rename:
            tables.check_present(series, [*self.rename, *self.rename.values()])
        recoded = tables.keeping_levels(self.cells(series.to_frame(self.column)).rename(source))
        levels = cells.read_levels(recoded)
        values = ordered(recoded, self.order) if self.order else recoded.array
        made = tables.with_column(dataset, name, values)
        made = tables.with_facts(
            made,
            name,
            labels=dataset.labels.get(source),
            value_labels=None if self.rename else dataset.value_labels.get(source),
            level_order=tuple(map(str, self.order)),
            file_codes=None,
        )
        if not self.in_place:
            made = tables.worked_out(made, name, [dataset.origin(source)])
        counts = levels.counts
        tally = (f"'{label}' ({n:,})" for label, n in zip(levels.labels, counts, strict=True))
        account = f"{wording.counted(len(counts), 'level')}: {wording.listing(tally, 10)}."
        return Result(made, account, tuple(dict.fromkeys((source, name))))


def is_repeatable(rename: Mapping[str, Label]) -> bool:
    """Return whether renaming twice is the same as renaming once."""
    keys = {cells.label_key(old): cells.label_key(new) for old, new in rename.items()}
    return all(keys.get(new, new) == new for new in keys.values())


def ordered(series: pd.Series, order: tuple[Label, ...]) -> pd.Categorical:
    levels = cells.read_levels(series)
    place = {cells.label_key(label): at for at, label in enumerate(order)}
    if left := [a for a, key in zip(levels.labels, levels.keys, strict=True) if key not in place]:
        raise InputError(
            f"The order of '{series.name}' leaves out {wording.quoted(left)}. List every level, or "
            "first declare that it means missing."
        )
    codes = np.array([*(place[key] for key in levels.keys), -1])[levels.codes]
    return pd.Categorical.from_codes(codes, list(order), ordered=True)
