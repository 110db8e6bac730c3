"""The widgets that the forms of several steps share."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from pages.components.shared import ask, show
from pages.components.shared.guesses import Guesses
from rwl_core.analysis.source import Source
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.prepare import condition
from rwl_core.prepare.table import free_name

#: A step as plain data, or None while its form is unfinished.
Step = dict[str, Any] | None
_MOST_LISTED = 500


@dataclass(frozen=True)
class StepFields:
    """A field starts afresh with each `form`, and with whatever it `follows`."""

    guesses: Guesses
    form: str

    @property
    def source(self) -> Source:
        return self.guesses.source

    @property
    def table(self) -> pd.DataFrame:
        return self.source.dataset.table

    def slot(self, name: object, start: Any = None) -> ask.Slot:
        return ask.passing(f"{self.form}-{name!r}", start)

    def pick(
        self, label: str, options: Any, start: Any = None, follows: Any = None, **more: Any
    ) -> Any:
        return ask.select(label, self.slot((label, follows), start), options, **more)

    def several(self, label: str, options: Any, start: Any = (), follows: Any = None) -> list[Any]:
        return ask.several(label, self.slot((label, follows), start), options)

    def number(
        self, label: str, start: float | None = None, follows: Any = None, **more: Any
    ) -> Any:
        slot = self.slot((label, follows), start)
        return ask.number(show.escape(label), slot, optional=start is None, **more)

    def column(self, label: str, start: str | None = None, **more: Any) -> Any:
        return self.pick(label, self.table.columns, start, **more)

    def levels(self, column: str) -> tuple[Label, ...]:
        return self.guesses.levels(column)[:_MOST_LISTED]

    def name(self, usual: str) -> str:
        usual = free_name(self.table.columns, usual)
        return self.text("name", "Name of the new column", placeholder=usual) or usual

    def text(self, name: object, label: str, start: str = "", **more: Any) -> str:
        return ask.text(show.escape(label), self.slot(("text", name), start), **more)

    def condition(self) -> Step:
        with st.container(horizontal=True):
            column = self.column("Column")
            if column is None:
                return None
            measured = cells.holds_numbers(self.table[column]) and len(self.levels(column)) > 10
            tests = condition.TESTS
            test = self.pick("Condition", tests, ">=" if measured else "=", column, shown=tests.get)
            values: list[Any] = []
            if test in condition.COMPARISONS:
                number = self.number("Number", follows=column)
                values = [] if number is None else [cells.plain_label(number)]
            elif test in ("=", "!="):
                shown = show.options(self.guesses.level_words(column), column)
                slot = self.slot(("Values", column), ())
                values = ask.several("Values", slot, self.levels(column), shown)
        finished = values or test in ("known", "missing")
        return {"column": column, "test": test, "values": values} if finished else None
