"""Put a trial's column in the terms of other trials, to pool them or to confirm their rule."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.errors import InputError
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import Opener, Plain, Result, Step, same
from rwl_core.tables.dataset import Dataset


class Align(Step, frozen=True, tag="align"):
    """In the rows whose `study` column holds this `trial`, a `column` is put in common terms.

    Its cells come from any `source` column. Then either their `levels` are renamed, all at once, or
    they are multiplied by a `factor`, and have a `shift` added. New patients are expected in the
    common terms, so the step is not kept with a rule.

    With no `study`, the whole table is the trial, and the source replaces any such column.
    """

    column: str
    study: str | None = None
    trial: Label | None = None
    source: str | None = None
    levels: dict[str, Label] = {}
    factor: float = 1.0
    shift: float = 0.0

    def __post_init__(self) -> None:
        if (self.study is None) != (self.trial is None):
            raise ValueError("it needs both the column of trials and the trial, or neither")
        if not (self.source or self.levels or self._converts):
            raise ValueError("it needs another column, levels to rename, a factor or a shift")
        if self.levels and self._converts:
            raise ValueError("it can rename levels or convert numbers, but not both")
        if self.factor == 0 or not math.isfinite(self.factor + self.shift):
            raise ValueError("the factor must be a number other than 0")
        if None in map(cells.label_key, self.levels.values()):
            raise ValueError("a level cannot be blank")

    @property
    def _converts(self) -> bool:
        return (self.factor, self.shift) != (1, 0)

    def measures(self) -> tuple[str, ...]:
        return (self.source or self.column,) if self._converts else ()

    def describe(self) -> str:
        subject = f"'{self.column}'"
        parts = [f"take {subject} from '{self.source}'"] if self.source else []
        if self.levels:
            pairs = (f"'{old}' as '{new}'" for old, new in self.levels.items())
            parts.append(f"read {wording.listing(pairs, 20)} in {subject}")
        if self.factor != 1:
            parts.append(f"multiply {subject} by {self.factor:g}")
        if self.shift:
            parts.append(f"add {self.shift:g} to {subject}")
        where = "" if self.study is None else f"In trial '{self.trial}', "
        return f"{wording.sentence(where + wording.listing(parts))}."

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        source = tables.column(dataset, self.source or self.column)
        if self.study is None or self.trial is None:
            return self._whole(dataset, source)
        study, target = tables.column(dataset, self.study), tables.column(dataset, self.column)
        tables.check_present(study, [self.trial])
        rows = tables.is_among(study, [self.trial])
        name, moved = str(target.name), source.name != target.name
        if moved and not cells.is_missing(target[rows]).all():
            raise InputError(
                f"Trial '{self.trial}' already has values of '{name}', which would be lost. Match "
                "a column that this trial lacks."
            )
        own = self._recoded(dataset, source[rows])
        values = target.astype(object).mask(rows, own.astype(object)).infer_objects()
        made = tables.with_column(dataset, name, tables.keeping_levels(values))
        if moved:
            left = source.mask(rows)
            made = tables.with_column(made, str(source.name), left)
            if cells.is_missing(left).all():
                made = replace(made, table=made.table.drop(columns=source.name))
        account = f"That trial has {wording.counted(int(rows.sum()), 'row')}."
        return Result(made, account, (str(study.name), name))

    def _whole(self, dataset: Dataset, source: pd.Series) -> Result:
        old = str(source.name)
        replaced = [name for name in dataset.table if same(name, self.column) and name != old]
        table = dataset.table.drop(columns=replaced).rename(columns={old: self.column})
        table[self.column] = tables.keeping_levels(self._recoded(dataset, source).infer_objects())
        made = tables.with_table(dataset, table, {self.column: old})
        if self._converts or self.levels:  # these described the cells as they were
            stale = dict.fromkeys(("units", "value_labels", "level_order", "file_codes"))
            made = tables.with_facts(made, self.column, **stale)
        account = f"It takes the place of the file's own '{replaced[0]}'." if replaced else ""
        return Result(made, account, (self.column,))

    def _recoded(self, dataset: Dataset, own: pd.Series) -> pd.Series:
        if self._converts:
            tables.check_codes(dataset, own)
            return pd.Series(cells.read_numbers(own) * self.factor + self.shift, own.index)
        if not self.levels:
            return own
        for old in self.levels:
            tables.check_present(own, [old])
        levels = cells.read_levels(own)
        labels = Aligned(self).levels(self.source or self.column, levels.labels)
        return pd.Series(np.array([*labels, np.nan], dtype=object)[levels.codes], own.index)


@dataclass(frozen=True)
class Aligned:
    """The names that columns and levels have after a step."""

    step: Align

    def column(self, name: str) -> str:
        return self.step.column if same(name, self.step.source or self.step.column) else name

    def levels(self, column: str, chosen: Iterable[Any]) -> tuple[Any, ...]:
        pairs = self.step.levels if same(column, self.step.source or self.step.column) else {}
        new = {cells.label_key(old): label for old, label in pairs.items()}
        return tuple(new.get(cells.label_key(level), level) for level in chosen)


def alignments(steps: Iterable[Plain]) -> list[Align]:
    """Return the steps that put a whole table in another trial's terms."""
    whole = (step for step in steps if step["step"] == "align" and "study" not in step)
    return [msgspec.convert(step, Align) for step in whole]
