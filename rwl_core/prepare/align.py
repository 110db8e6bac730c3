"""Put one of several trials' columns in the other trials' terms."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.errors import InputError
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import Opener, Result, Step
from rwl_core.tables.dataset import Dataset


class Align(Step, frozen=True, tag="align"):
    """In the rows whose `study` column holds this `trial`, a `column` is put in common terms.

    Its cells come from any `source` column. Then either their `levels` are renamed, all at once, or
    they are multiplied by a `factor`, and have a `shift` added. New patients are expected in the
    common terms, so the step is not kept with a rule.
    """

    study: str
    trial: Label
    column: str
    source: str | None = None
    levels: dict[str, Label] = {}
    factor: float = 1.0
    shift: float = 0.0

    def __post_init__(self) -> None:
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
        return f"In trial '{self.trial}', {wording.listing(parts)}."

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        study, target = tables.column(dataset, self.study), tables.column(dataset, self.column)
        tables.check_present(study, [self.trial])
        rows, source = (
            tables.is_among(study, [self.trial]),
            tables.column(dataset, self.source or self.column),
        )
        name, moved = str(target.name), source.name != target.name
        if moved and not cells.is_missing(target[rows]).all():
            raise InputError(
                f"Trial '{self.trial}' already has values of '{name}', which would be lost. Match "
                "a column that this trial lacks."
            )
        own = source[rows]
        if self._converts:
            tables.check_codes(dataset, own)
            own = pd.Series(cells.read_numbers(own) * self.factor + self.shift, own.index)
        elif self.levels:
            for old in self.levels:
                tables.check_present(own, [old])
            levels = cells.read_levels(own)
            new = {levels.find(old): label for old, label in self.levels.items()}
            labels = [new.get(at, label) for at, label in enumerate(levels.labels)]
            own = pd.Series(np.array([*labels, np.nan], dtype=object)[levels.codes], own.index)
        values = target.astype(object).mask(rows, own.astype(object)).infer_objects()
        made = tables.with_column(dataset, name, tables.keeping_levels(values))
        if moved:
            left = source.mask(rows)
            made = tables.with_column(made, str(source.name), left)
            if cells.is_missing(left).all():
                made = replace(made, table=made.table.drop(columns=source.name))
        account = f"That trial has {wording.counted(int(rows.sum()), 'row')}."
        return Result(made, account, (str(study.name), name))
