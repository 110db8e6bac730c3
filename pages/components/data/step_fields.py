"""The widgets that the forms of several steps share."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from pages.components.data.fields import Fields
from pages.components.shared import show
from pages.components.shared.source import Source
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.prepare import condition
from rwl_core.prepare.table import free_name

#: A step as plain data, or None while its form is unfinished.
Draft = dict[str, Any] | None
_MOST_LISTED = 500


@dataclass(frozen=True)
class StepFields:
    """A widget starts afresh with each `kind` of step, and with whatever it `follows`."""

    source: Source
    epoch: int
    kind: str

    @property
    def table(self) -> pd.DataFrame:
        return self.source.dataset.table

    @property
    def _fields(self) -> Fields:
        return Fields(self.source, None, self.epoch)

    def key(self, *name: object) -> dict[str, Any]:
        return self._fields.key([self.kind, *name])

    def pick(
        self, label: str, options: Any, start: Any = None, follows: Any = None, **more: Any
    ) -> Any:
        return self._fields.pick(label, [self.kind, label, follows], list(options), start, **more)

    def several(self, label: str, options: Any, start: Any = (), follows: Any = None) -> list[Any]:
        return list(self._fields.several(label, [self.kind, label, follows], list(options), start))

    def column(self, label: str, start: str | None = None, **more: Any) -> Any:
        return self.pick(label, self.table.columns, start, **more)

    def levels(self, column: str) -> tuple[Label, ...]:
        return cells.read_levels(self.table[column]).labels[:_MOST_LISTED]

    def name(self, usual: str) -> str:
        typed = st.text_input(
            "Name of the new column",
            placeholder=(usual := free_name(self.table.columns, usual)),
            **self.key("name"),
        )
        return typed.strip() or usual

    def text(self, column: object, label: str, **more: Any) -> str:
        """One of a row of boxes, labelled by a column's name or a level."""
        return str(st.text_input(show.escape(label), **self.key("text", column), **more)).strip()

    def condition(self) -> Draft:
        with st.container(horizontal=True):
            column = self.column("Column")
            if column is None:
                return None
            measured = cells.holds_numbers(self.table[column]) and len(self.levels(column)) > 10
            tests = condition.TESTS
            test = self.pick(
                "Test", tests, ">=" if measured else "=", column, format_func=tests.get
            )
            values: list[Any] = []
            if test in condition.COMPARISONS:
                number = st.number_input(
                    "Number", value=None, format="%g", step=1.0, **self.key(column)
                )
                values = [] if number is None else [cells.plain_label(number)]
            elif test in ("=", "!="):
                values = self.several("Values", self.levels(column), follows=column)
        finished = values or test in ("known", "missing")
        return {"column": column, "test": test, "values": values} if finished else None
