"""The rows that share a key, such as each patient's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints, Mask
from rwl_core.columns import cells
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import Names, several
from rwl_core.tables.dataset import Dataset


def value_codes(column: pd.Series) -> Ints:
    """Return a code from 0 for each distinct value, and −1 for a missing cell."""
    if cells.holds_numbers(column):
        return pd.factorize(column)[0]
    return cells.read_levels(column).codes


def has_fractions(column: pd.Series) -> bool:
    """Return whether the column has fractions, which make it a measurement and not a key."""
    values = column.to_numpy(float, na_value=np.nan) if column.dtype.kind == "f" else np.zeros(0)
    return bool((values > np.floor(values)).any())


def combined(parts: Sequence[Ints]) -> Ints:
    """Return a code for each combination, in order of appearance; −1 is a value like any other."""
    codes = np.zeros(len(parts[0]), dtype=int)
    for part in parts:
        codes = pd.factorize(codes * (part.max(initial=0) + 2) + part + 1)[0]
    return codes


def key_codes(columns: Sequence[pd.Series]) -> Ints:
    """Return a code for each key, in order of appearance, and −1 where a part of it is missing."""
    parts = [value_codes(column) for column in columns]
    known = np.min(parts, axis=0) >= 0
    codes = np.full(len(known), -1)
    codes[known] = combined([part[known] for part in parts])
    return codes


def first_rows(group: Ints, among: Mask, count: int) -> Ints:
    """Return the position of each group's first row in the mask `among`, or −1 if it has none."""
    first, rows = np.full(count, -1), np.flatnonzero(among)
    groups, at = np.unique(group[rows], return_index=True)
    first[groups] = rows[at]
    return first


@dataclass(frozen=True, eq=False)
class Patients:
    """`codes` give each row's patient, from 0, and `names` are the columns that identify one."""

    names: tuple[str, ...]
    codes: Ints
    count: int

    @classmethod
    def of(cls, dataset: Dataset, names: Names) -> "Patients":
        columns = [tables.column(dataset, name) for name in several(names)]
        for column in columns:
            cells.refuse_rows(
                column,
                cells.is_missing(column),
                "no patient",
                "First carry it down, or keep only the rows where it is known.",
            )
        codes = key_codes(columns)
        return cls(tuple(str(column.name) for column in columns), codes, int(codes.max()) + 1)

    @property
    def alone(self) -> Mask:
        """The rows that are their patient's only one."""
        return np.bincount(self.codes)[self.codes] == 1

    def first(self, among: Mask) -> Ints:
        return first_rows(self.codes, among, self.count)

    def constant(self, values: Ints, opening: Mask) -> Ints | None:
        """Return a row with each patient's value, if it is steady and mostly on `opening` rows."""
        known = values >= 0
        first = self.first(known)
        steady = (values[first[self.codes]] == values)[known].all()
        early = 2 * (self.first(known & opening) >= 0).sum() >= (first >= 0).sum()
        return first if steady and early else None

    def constants(self, table: pd.DataFrame, order: Ints) -> dict[str, pd.Series]:
        """Return the columns that are constant within patients. `order` sorts the rows by time."""
        opening = np.zeros(len(table), dtype=bool)
        opening[order[np.unique(self.codes[order], return_index=True)[1]]] = True
        rows = {name: self.constant(value_codes(column), opening) for name, column in table.items()}
        return {name: tables.take(table[name], at) for name, at in rows.items() if at is not None}

    def account(self, left_out: Sequence[str] = ()) -> str:
        rows = wording.counted(len(self.codes), "row")
        patients = wording.counted(self.count, "patient")
        dropped = (
            (
                " These columns were left out, because they vary within a patient: "
                f"{wording.quoted(left_out)}."
            )
            if left_out
            else ""
        )
        return f"{rows} became {patients}.{dropped}"
