"""Apply a data dictionary's labels, which the step holds as data."""

import pandas as pd

from rwl_core import wording
from rwl_core.cautions import Kind
from rwl_core.columns import cells, scales
from rwl_core.prepare import table as tables
from rwl_core.prepare.levels import Relevel, is_repeatable
from rwl_core.prepare.step import Opener, Recipe, Result, Step, same
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.units import split_label

UNLISTED = Kind(
    "unlisted codes",
    "The dictionary lacks some codes of {columns}, so those values are still shown as codes.",
)

RENUMBERED = Kind(
    "renumbered codes",
    "The codes of {columns} were replaced by the numbers in their labels. For a new patient, give "
    "the label's number, and not REDCap's code.",
)
Choices = tuple[tuple[str, str], ...]


class Dictionary(Step, frozen=True, tag="dictionary"):
    """Labels, `choices` that replace codes and `scores` that keep their numbers, by column.

    `numbers` pair a score's codes with the other numbers that its labels state.
    """

    labels: dict[str, str] = {}
    choices: dict[str, Choices] = {}
    scores: dict[str, tuple[tuple[float, str], ...]] = {}
    numbers: dict[str, tuple[tuple[float, float], ...]] = {}

    def __post_init__(self) -> None:
        for name, listed in self.choices.items():
            if not is_repeatable(dict(listed)):
                raise ValueError(f"a label of '{name}' is also one of its codes")
            self.recipe(name)

    def describe(self) -> str:
        coded = [*self.choices, *self.scores]
        choices = f", and the choices of {wording.quoted(coded)}" if coded else ""
        labels = wording.counted(len(self.labels), "column")
        return f"Apply the data dictionary: the labels of {labels}{choices}."

    def recipe(self, column: str) -> Recipe | None:
        matching = (name for name in self.choices if same(name, column))
        return next((Relevel(name, dict(self.choices[name])) for name in matching), None)

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        table, unlisted = dataset.table.copy(deep=False), []
        recoded = [name for name in self.choices if name in table]
        orders = {name: tuple(dict.fromkeys(b for _, b in self.choices[name])) for name in recoded}
        for name in recoded:
            recipe = Relevel(name, dict(self.choices[name]))
            table[name] = tables.keeping_levels(recipe.cells(table)).array
            if not (
                cells.is_missing(table[name]) | tables.is_among(table[name], orders[name])
            ).all():
                unlisted.append(name)
        renumbered = [name for name in self.numbers if name in table]
        for name in renumbered:
            codes, numbers = pd.Series(cells.read_numbers(table[name])), dict(self.numbers[name])
            cells.refuse_rows(
                table[name],
                (codes.notna() & ~codes.isin(numbers)).to_numpy(),
                "a code that the dictionary lacks",
                "First blank it, or use the dictionary of this export.",
            )
            table[name] = codes.map(numbers).array
        made = tables.with_table(dataset, table)
        labelled = [name for name in self.labels if name in table]
        for name in labelled:
            words, unit = split_label(self.labels[name])
            if unit and cells.holds_numbers(table[name]):
                made = tables.with_facts(made, name, labels=words, units=unit)
            else:
                made = tables.with_facts(made, name, labels=self.labels[name])
        for name, order in orders.items():
            trusted = tuple(scales.trusted_order(order) or ())
            made = tables.with_facts(made, name, level_order=trusted, value_labels=None)
        for name, listed in self.scores.items():
            made = tables.with_facts(made, name, value_labels=dict(listed))
        account = (
            f"Labelled {wording.counted(len(labelled), 'column')}, and replaced the codes in "
            f"{len(recoded) + len(renumbered):,}."
        )
        doubts = ((UNLISTED, unlisted), (RENUMBERED, renumbered))
        cautions = tuple(kind(*columns) for kind, columns in doubts if columns)
        return Result(made, account, tuple(recoded or labelled), cautions)
