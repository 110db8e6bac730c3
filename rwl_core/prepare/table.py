"""Finding, reading and adding a dataset's columns, as every step does."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.columns import cells, patterns
from rwl_core.columns.cells import Label
from rwl_core.columns.picking import pick_columns
from rwl_core.errors import InputError
from rwl_core.prepare.step import same
from rwl_core.tables.dataset import Dataset, Origin

_BY_COLUMN = [field.name for field in fields(Dataset) if field.name not in ("table", "steps")]


class UnsettledCodes(InputError):
    """A column has likely missing-value codes, which are kept here so that a form can ask."""

    def __init__(self, message: str, column: str = "", codes: Collection[Label] = ()) -> None:
        super().__init__(message)
        self.column, self.codes = column, tuple(codes)


def header(table: pd.DataFrame, name: str) -> str:
    """Return the table's own spelling of a column's name, or raise an error that suggests one."""
    if name in table.columns:
        return name
    pick_columns(table.iloc[:0], [name])
    return next(own for own in table.columns if same(own, name))


def named(table: pd.DataFrame, *names: str) -> str | None:
    """Return the first of these lower-case names that the table has, in its own spelling."""
    headers = {str(own).casefold(): str(own) for own in table.columns}
    return next((headers[name] for name in names if name in headers), None)


def column(dataset: Dataset, name: str) -> pd.Series:
    return dataset.table[header(dataset.table, name)]


def numbers(dataset: Dataset, name: str) -> Floats:
    """Return a column's numbers. Text is refused, and so is a likely code for "unknown"."""
    series = column(dataset, name)
    values = cells.read_numbers(series)
    check_codes(dataset, series)
    return values


def check_codes(dataset: Dataset, series: pd.Series, meant: Collection[Label] = ()) -> None:
    """Refuse likely codes, but for the values that are `meant`, until a step has settled them."""
    name = str(series.name)
    if not codes_are_settled(dataset.steps, name) and (codes := likely_codes(series, meant)):
        raise UnsettledCodes(
            f"Column '{name}' has {wording.listing(codes)} in "
            f"{wording.rows(series.index[is_among(series, codes)])}, apart from its other values. "
            "First add a step that says which of its values mean missing "
            f"(--blank '{name},{codes[0]}', or --blank '{name}' if all are real).",
            name,
            codes,
        )


def likely_codes(series: pd.Series, meant: Collection[Label] = ()) -> list[Label]:
    """Return the column's numbers that look like codes for "unknown"."""
    values, text = cells.parse_numbers(series, meant)
    known = np.unique(values[~np.isnan(values)])
    if text.any() and patterns.NUMERIC_CODES.issuperset(known):
        return list(map(cells.plain_label, known))
    codes = patterns.missing_codes_among(cells.parse_numbers(series)[0])
    return [cells.plain_label(code) for code in codes if code in known]


def codes_are_settled(steps: Iterable[Mapping[str, Any]], name: str) -> bool:
    return any(step["step"] == "blank" and same(step["column"], name) for step in steps)


def is_among(series: pd.Series, values: Collection[Label]) -> Mask:
    levels = cells.read_levels(series)
    return np.isin(levels.codes, [at for at in map(levels.find, values) if at is not None])


def check_present(series: pd.Series, values: Collection[Label]) -> None:
    """Refuse values of which the column has none, since that is a slip of the pen."""
    if not is_among(series, values).any():
        raise InputError(
            f"Column '{series.name}' has no {wording.quoted(values)}. Its values are "
            f"{wording.quoted(cells.read_levels(series).labels, 12) or 'all missing'}."
        )


def words_for(dataset: Dataset, series: pd.Series, rows: Mask) -> str:
    """Return a sentence with the labels of these rows' numbers, or "" if the column has none."""
    words = dataset.value_labels.get(str(series.name), {})
    met = [words[number] for number in words if (series[rows] == number).any()]
    return (
        f"By its labels, that is where '{series.name}' is {wording.quoted(met, 12)}." if met else ""
    )


def check_free(taken: Iterable[str], names: Iterable[str]) -> None:
    folded = {name.casefold() for name in taken}
    for name in names:
        if not name.strip():
            raise InputError("Give the new column a name.")
        if name.casefold() in folded:
            raise InputError(f"There is already a column '{name}'. Choose another name.")
        folded.add(name.casefold())


def free_name(taken: Iterable[str], wanted: str) -> str:
    folded, name, count = {name.casefold() for name in taken}, wanted, 1
    while name.casefold() in folded:
        count += 1
        name = f"{wanted} ({count})"
    return name


def with_table(
    dataset: Dataset, table: pd.DataFrame, origins: Mapping[str, str] | None = None
) -> Dataset:
    """Return the dataset with a new table, keeping labels and units by name or by `origins`."""
    source = {name: name for name in table.columns} | dict(origins or {})
    facts: dict[str, Any] = {}
    for kind in _BY_COLUMN:
        known = getattr(dataset, kind)
        facts[kind] = {name: known[old] for name, old in source.items() if old in known}
    for new, old in (origins or {}).items():
        if new != old:
            facts["origins"][new] = dataset.origin(old)
    return replace(dataset, table=table, **facts)


def worked_out(dataset: Dataset, name: str, sources: Iterable[Origin]) -> Dataset:
    """Record that a column was worked out from others. It is as late as the last of them."""
    last = max(reversed([*sources]), key=lambda origin: origin.later)
    return with_facts(dataset, name, origins=last._replace(derived=True))


def with_column(dataset: Dataset, name: str, values: object) -> Dataset:
    table = dataset.table.copy(deep=False)
    table[name] = values
    return replace(dataset, table=table)


def side_by_side(first: Dataset, second: Dataset) -> Dataset:
    facts: dict[str, Any] = {
        kind: {**getattr(first, kind), **getattr(second, kind)} for kind in _BY_COLUMN
    }
    return replace(first, table=pd.concat([first.table, second.table], axis=1), **facts)


def take(series: Any, positions: np.ndarray) -> Any:
    """Return the cells or rows at these positions, and a blank for −1."""
    return series.reset_index(drop=True).reindex(positions).reset_index(drop=True)


def with_facts(dataset: Dataset, name: str, **facts: object) -> Dataset:
    """Set a column's `labels`, `units` and so on; None forgets one."""
    changed: dict[str, Any] = {}
    for kind, fact in facts.items():
        others = {other: known for other, known in getattr(dataset, kind).items() if other != name}
        changed[kind] = others | {name: fact} if fact else others
    return replace(dataset, **changed)


def keeping_levels(series: pd.Series) -> pd.Series:
    """Return the cells as a category if "NA" is a level, since only a category can keep it."""
    return series.astype("category") if any(map(cells.may_be_level, series.unique())) else series
