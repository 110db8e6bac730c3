"""Applying steps to a trial's table."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from rwl_core import cautions, wording
from rwl_core.errors import InputError
from rwl_core.prepare.catalogue import parse, parse_all, plain
from rwl_core.prepare.rename import Rename
from rwl_core.prepare.step import Opener, Plain, Result
from rwl_core.prepare.table import with_table
from rwl_core.tables import ReadOptions, limits, read_path
from rwl_core.tables.dataset import Dataset


def apply_step(dataset: Dataset, step: Plain, opener: Opener) -> Result:
    """Return the dataset after one more step, which its `steps` record."""
    parsed = parse(step)
    result = parsed.apply(_numbered(dataset), lambda *which: _numbered(opener(*which)))
    table = result.dataset.table.reset_index(drop=True)
    limits.check_shape(*table.shape)
    _check_not_reused(dataset, table)
    steps = (*dataset.steps, plain(result.settled or parsed))
    return replace(result, dataset=replace(with_table(result.dataset, table), steps=steps))


def apply_numbered(dataset: Dataset, step: Plain, opener: Opener) -> Result:
    """Return the result of `apply_step`, and add the step's number to any error."""
    try:
        return apply_step(dataset, step, opener)
    except InputError as error:
        raise InputError(f"Step {len(dataset.steps) + 1} ({step['step']}): {error}") from None


def prepare_table(
    table: pd.DataFrame,
    steps: Iterable[Plain],
    files: Mapping[str, pd.DataFrame | str | os.PathLike[str]] | None = None,
) -> pd.DataFrame:
    """Return the table after the steps, which docs/preparing.md lists.

    The result carries its steps, so that `Trial.from_frame` records them. What deserves a check,
    such as keys with no match, is issued as a `DataWarning`.

    Args:
        steps: dicts such as {"step": "keep", "column": "ITTFL", "values": ["Y"]}.
        files: the tables to join, or their paths, by each step's "file" (or else its "sheet").
    """
    collected: list[cautions.Caution] = []

    def opener(file: str | None, reading: ReadOptions) -> Dataset:
        name = str(reading.sheet) if file is None else file
        if not isinstance(files, Mapping) or name not in files:
            raise InputError(f"Give the table to join, or its path: files={{'{name}': …}}.")
        if not isinstance(given := files[name], str | os.PathLike):
            return Dataset.of(given)
        read = read_path(given, reading)
        collected.extend(read.cautions)
        return read.dataset

    dataset = Dataset.of(table)
    for step in parse_all(steps):
        result = apply_numbered(dataset, plain(step), opener)
        dataset = result.dataset
        collected.extend(result.cautions)
    cautions.issue(collected)
    return dataset.to_frame()


def _numbered(dataset: Dataset) -> Dataset:
    """Return the dataset with its column names as text, and its rows numbered from 1."""
    names = [str(name) for name in dataset.table.columns]
    if twins := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Several columns are named {wording.quoted(twins)}. Rename all but one.")
    if dataset.table.empty:
        raise InputError("The table is empty. Give one with the patients' rows.")
    rows = pd.RangeIndex(1, len(dataset.table) + 1)
    return replace(dataset, table=dataset.table.set_axis(names, axis=1).set_axis(rows, axis=0))


def _check_not_reused(before: Dataset, after: pd.DataFrame) -> None:
    """Refuse a name that an earlier column had, since a new patient's could mean either."""
    renames = (step for step in parse_all(before.steps) if isinstance(step, Rename))
    retired = {old.casefold() for step in renames for old in step.names}
    retired -= {str(name).casefold() for name in before.table.columns}
    if again := [name for name in after.columns if name.casefold() in retired]:
        raise InputError(
            f"{wording.quoted(again)} was the name of another column in an earlier step. Choose "
            "another name."
        )
