"""What every step is, and what it gives back.

A step's tag, fields and defaults are a saved format: add to them, but never change one.
"""

import re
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
    """A step's new dataset, an `account` of what it did, and the columns `shown` in a preview.

    `settled` is the step to record, if the table supplied something that the step left open.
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
        """Return the result of the step, on a table whose index numbers its rows from 1."""
        raise NotImplementedError

    def recipe(self, column: str) -> "Recipe | None":
        """Return the part of this step that makes or recodes a column, a row at a time."""
        return None

    def measures(self) -> tuple[str, ...]:
        """Return the columns that the step reads as numbers."""
        return ()


class PerPatient(Step, frozen=True):
    """A step that turns each patient's several rows into a single row."""

    patient: Names

    def __post_init__(self) -> None:
        if not self.patient:
            raise ValueError("it needs the patient's column")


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
        """Whether the target is also a source. Such a recipe must be safe to apply twice."""
        return any(same(self.target, source) for source in self.sources)

    def cells(self, table: pd.DataFrame) -> pd.Series:
        """Return the target column from its sources, with text where it cannot be worked out."""
        raise NotImplementedError

    def recipe(self, column: str) -> "Recipe | None":
        return self if same(column, self.target) else None


class InPlace(Recipe, frozen=True):
    """A recipe that changes a column's cells, and reads no other column."""

    column: str

    @property
    def target(self) -> str:
        return self.column

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.column,)


def check_file_name(file: str | None) -> None:
    """Refuse a path, since a saved analysis may come from anyone and must not lead elsewhere."""
    if file is not None and (re.search(r"[/\\\0]|^\w:", file) or not file.strip(".")):
        raise ValueError("a file is given by its name alone, with no folder")


def same(name: str, other: str) -> bool:
    return name.casefold() == other.casefold()


def several(names: Names) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else names
