"""Add the rows of another trial's file, with a column that says which trial each row is from."""

from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from rwl_core import wording
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells
from rwl_core.columns.names import plain_name
from rwl_core.errors import InputError
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import Opener, Result, Step, check_file_name
from rwl_core.tables import ReadOptions, limits
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.units import conversion

OTHER_UNITS = Kind(
    "units differ",
    "Column {columns} is in {theirs} in trial '{trial}', and in {ours} before it. Match the units.",
)
SAME_ROWS = "'{}' has the same rows as trial '{}'. Each trial can be counted only once."


class Stack(Step, frozen=True, tag="stack"):
    """The column `name` gets the `label` of this trial, which by default is its file's name.

    Rows that have no such column yet are labelled `first`. Columns are matched by name, whatever
    their case and punctuation, and known units are converted.
    """

    name: str
    file: str | None = None
    label: str = ""
    first: str = "first trial"
    reading: ReadOptions = ReadOptions()

    def __post_init__(self) -> None:
        if self.file is None and self.reading.sheet is None:
            raise ValueError("stacking needs a file or a sheet")
        check_file_name(self.file)

    @property
    def trial(self) -> str:
        sheet = self.reading.sheet
        return self.label or (label_for(self.file or "") if sheet is None else str(sheet))

    def describe(self) -> str:
        where = f"'{self.file}'" if self.file else f"sheet '{self.reading.sheet}'"
        return f"Add the patients of {where} as another trial, named in column '{self.name}'."

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        other = _named_alike(opener(self.file, self.reading), dataset)
        name = tables.named(dataset.table, self.name.casefold()) or self.name
        if name not in dataset.table:
            tables.check_free(dataset.table.columns, [name])
            dataset = tables.with_column(dataset, name, self.first)
        if name not in other.table:
            if cells.read_levels(dataset.table[name]).find(self.trial) is not None:
                raise InputError(f"There is already a trial '{self.trial}'. Give another label.")
            other = tables.with_column(other, name, self.trial)
        shared = [column for column in other.table if column in dataset.table and column != name]
        self._refuse_copy(dataset.table, other.table, name, shared)
        limits.check_shape(len(dataset.table) + len(other.table), dataset.table.shape[1])
        dataset, other = _in_words_if_coded_apart(dataset, other, shared)
        other, converted, cautions = self._in_same_units(dataset, other, shared)
        table = pd.concat([dataset.table, other.table], ignore_index=True)
        for column in shared:
            if table[column].dtype == object:
                table[column] = tables.keeping_levels(table[column])
        made = replace(tables.side_by_side(other, dataset), table=table, steps=dataset.steps)
        for column, order in made.level_order.items():
            present = cells.read_levels(table[column]).keys if column in table else ()
            if not {*present} <= {*map(cells.label_key, order)}:
                made = tables.with_facts(made, column, level_order=None)
        theirs, ours = (
            wording.quoted([column for column in own.table if column not in (*shared, name)])
            for own in (other, dataset)
        )
        account = wording.paragraph(
            f"Added {wording.counted(len(other.table), 'row')}, with "
            f"{wording.counted(len(shared), 'column')} in common.",
            theirs and f"Only this trial has {theirs}.",
            ours and f"This trial lacks {ours}.",
            *converted,
        )
        return Result(made, account, (name, *shared), tuple(cautions))

    def _refuse_copy(
        self, ours: pd.DataFrame, theirs: pd.DataFrame, name: str, shared: list[str]
    ) -> None:
        def rows(table: pd.DataFrame) -> list[int]:
            return sorted(pd.util.hash_pandas_object(table[shared].astype(str), index=False))

        for label, own in ours.groupby(name, observed=True) if len(shared) > 1 else ():
            if len(own) == len(theirs) and rows(own) == rows(theirs):
                raise InputError(SAME_ROWS.format(self.file or self.trial, label))

    def _in_same_units(
        self, dataset: Dataset, other: Dataset, shared: list[str]
    ) -> tuple[Dataset, list[str], list[Caution]]:
        converted, cautions = [], []
        for column in shared:
            ours, theirs = dataset.units.get(column, ""), other.units.get(column, "")
            if not (ours and theirs) or plain_name(ours).rstrip("s") == plain_name(theirs).rstrip(
                "s"
            ):
                continue
            if (factor := conversion(theirs, ours)) and cells.holds_numbers(other.table[column]):
                other = tables.with_column(other, column, other.table[column] * factor)
                converted.append(f"Its '{column}' was converted from {theirs} to {ours}.")
            else:
                cautions.append(OTHER_UNITS(column, trial=self.trial, theirs=theirs, ours=ours))
        return other, converted, cautions


def label_for(file: str) -> str:
    return PurePath(file).stem or file


def stacking(name: str, files: list[str]) -> list[dict[str, str]]:
    """Return the steps that add each later file to the first, as a trial named after it."""
    first = label_for(files[0])
    return [{"step": "stack", "name": name, "file": file, "first": first} for file in files[1:]]


def _named_alike(other: Dataset, dataset: Dataset) -> Dataset:
    """Return the other table with our spelling of each column that is plainly one of ours."""
    ours = {plain_name(name): name for name in dataset.table if name not in other.table}
    renamed = {}
    for name in other.table:
        if name not in dataset.table and (own := ours.pop(plain_name(name), None)):
            renamed[own] = name
    table = other.table.rename(columns={old: new for new, old in renamed.items()})
    return replace(tables.with_table(other, table, renamed), origins={})


def _in_words_if_coded_apart(
    dataset: Dataset, other: Dataset, shared: list[str]
) -> tuple[Dataset, Dataset]:
    """Return both with labels for numbers, wherever a number may mean two different things."""
    both = [dataset, other]
    for column in shared:
        ours, theirs = (own.value_labels.get(column) for own in both)
        worded = not all(cells.holds_numbers(own.table[column]) for own in both)
        if ours != theirs and (worded or (ours and theirs)):
            both = [replace(own, table=own.in_words([column])) for own in both]
            both = [tables.with_facts(own, column, value_labels=None) for own in both]
        if dataset.file_codes.get(column) != other.file_codes.get(column):
            both = [tables.with_facts(own, column, file_codes=None) for own in both]
    return both[0], both[1]
