"""What every step is, and what it gives back.

A step's tag, fields and defaults are a saved format: add to them, but never change one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import msgspec
import pandas as pd

from rwl_core.cautions import Caution
from rwl_core.tables import ReadOptions
from rwl_core.tables.dataset import Dataset

Plain = Mapping[str, Any]
#: One column's name, or several.
Names = str | tuple[str, ...]
#: Opens a table to join, by its file's name. None is the file that the steps started from.
Opener = Callable[[str | None, ReadOptions], Dataset]


class Record(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A step or a part of one. `__post_init__` raises `ValueError` for what makes no sense."""


@dataclass(frozen=True, eq=False)
class Result:
    """`account` counts what a step did, and `shown` are the columns that a preview should show.

    `settled` is the step to record, where the table supplied something that it left open.
    """

    dataset: Dataset
    account: str
    shown: tuple[str, ...]
    cautions: tuple[Caution, ...] = ()
    settled: "Step | None" = None


class Step(Record, frozen=True, tag_field="step"):
    def describe(self) -> str:
        raise NotImplementedError

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        """The table's index holds its rows' numbers, from 1."""
        raise NotImplementedError

    def recipe(self, column: str) -> "Recipe | None":
        """The part of this step that makes or recodes a column, a row at a time."""
        return None

    def measures(self) -> tuple[str, ...]:
        """The columns that it reads as numbers."""
        return ()


class Recipe(Step, frozen=True):
    """A step that gives one column from the same row's other cells, and so suits new patients."""

    @property
    def target(self) -> str:
        raise NotImplementedError

    @property
    def sources(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def in_place(self) -> bool:
        """Such a recipe must change nothing when it is applied again."""
        return any(same(self.target, source) for source in self.sources)

    def cells(self, table: pd.DataFrame) -> pd.Series:
        """The target, from a table of the sources. What cannot be worked out is left as text."""
        raise NotImplementedError

    def recipe(self, column: str) -> "Recipe | None":
        return self if same(column, self.target) else None


def same(name: str, other: str) -> bool:
    return name.casefold() == other.casefold()


def several(names: Names) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else names
