"""Add the columns of another file or sheet, matching rows on a key."""

import re

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints, Mask
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells
from rwl_core.errors import InputError
from rwl_core.prepare import table as tables
from rwl_core.prepare.grouping import combined, key_codes, value_codes
from rwl_core.prepare.step import Names, Opener, Result, Step, several
from rwl_core.tables import ReadOptions, limits
from rwl_core.tables.dataset import Dataset

UNMATCHED = Kind(
    "unmatched keys",
    "{other} has no match for {rows} ({columns}: {keys}). Its columns are blank there.",
)
UNUSED = Kind("unused keys", "Nothing matches {rows} of {other} ({columns}: {keys}): left out.")
REPEATED = Kind(
    "repeated keys",
    "{other} has several rows for {count} ({columns}: {keys}), and each became a row.",
)
CLASH = Kind(
    "clashing names",
    "Both tables have {columns}, with different values. Those of {other} are {new}.",
)


class Join(Step, frozen=True, tag="join"):
    """With no `file`, the `sheet` is of the first file. The last four fields say how to read it."""

    key: Names
    file: str | None = None
    sheet: str | int | None = None
    other_key: Names = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        if self.file is None and self.sheet is None:
            raise ValueError("a join needs a file or a sheet")
        # A saved analysis may come from anyone, and must not lead to other folders.
        if self.file is not None and (
            re.search(r"[/\\\0]|^\w:", self.file) or not self.file.strip(".")
        ):
            raise ValueError("a joined file is given by its name alone, with no folder")
        if not self.key or len(several(self.other_key or self.key)) != len(several(self.key)):
            raise ValueError("a join needs a key, with as many columns in each table")
        _ = self.reading

    @property
    def reading(self) -> ReadOptions:
        return ReadOptions(self.sheet, self.encoding, self.delimiter, self.decimal, self.header_row)

    @property
    def other(self) -> str:
        if self.sheet is None:
            return f"'{self.file}'"
        return f"sheet '{self.sheet}'" + (f" of '{self.file}'" if self.file else "")

    def describe(self) -> str:
        key, theirs = (wording.quoted(several(names)) for names in (self.key, self.other_key))
        to = f" to its {theirs}" if theirs not in ("", key) else ""
        return f"Join {self.other}, matching {key}{to}."

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        other = opener(self.file, self.reading)
        ours = [tables.column(dataset, name) for name in several(self.key)]
        try:
            theirs = [tables.column(other, name) for name in several(self.other_key or self.key)]
        except InputError as error:
            raise InputError(f"In {self.other}: {error}") from None
        left, right = shared_codes(ours, theirs)
        copies = _copies(other.table, right)
        right = np.where(copies, -1, right)
        matched, used = (left >= 0) & np.isin(left, right), (right >= 0) & np.isin(right, left)
        repeated = used & _repeats(right)
        self._check(ours, theirs, matched, _repeats(left) & np.isin(left, right[repeated]))
        pairs = pd.DataFrame({"key": left, "ours": np.arange(len(left))}).merge(
            pd.DataFrame({"key": right, "theirs": np.arange(len(right))})[used], how="left"
        )
        keys = [str(column.name) for column in theirs]
        limits.check_shape(len(pairs), dataset.table.shape[1] + other.table.shape[1] - len(keys))
        first = dataset.table.iloc[pairs["ours"]].reset_index(drop=True)
        second = other.table.drop(columns=keys).reset_index(drop=True)
        second = second.reindex(pairs["theirs"].fillna(-1).astype(int)).reset_index(drop=True)
        origins = self._names(first, second)
        second = second[list(origins.values())].set_axis(list(origins), axis=1)

        cautions = self._cautions(ours, theirs, ~matched, ~used & ~copies, repeated)
        if clashes := {new: old for new, old in origins.items() if new != old}:
            cautions.append(CLASH(*clashes.values(), other=self.other, new=wording.quoted(clashes)))
        account = (
            f"Matched {matched.sum():,} of {wording.counted(len(left), 'row')}, and added "
            f"{wording.counted(len(origins), 'column')}."
        )
        if copies.any():
            account += f" Skipped {wording.counted(int(copies.sum()), 'duplicate row')}."
        made = tables.side_by_side(
            tables.with_table(dataset, first), tables.with_table(other, second, origins)
        )
        return Result(made, account, (*(str(key.name) for key in ours), *origins), tuple(cautions))

    def _check(
        self, ours: list[pd.Series], theirs: list[pd.Series], matched: Mask, tangled: Mask
    ) -> None:
        if not matched.any():
            raise InputError(
                f"No key matches: '{ours[0].name}' has {_examples(ours, ~matched)}, and "
                f"'{theirs[0].name}' in {self.other} has "
                f"{_examples(theirs, np.ones(len(theirs[0]), dtype=bool))}. Choose other keys."
            )
        if tangled.any():
            raise InputError(
                f"Both tables have several rows for {_examples(ours, tangled)} in "
                f"'{ours[0].name}', so their rows cannot be paired. Add a column such as the "
                "visit to the key, or first make this table a row per patient."
            )

    def _cautions(
        self, ours: list[pd.Series], theirs: list[pd.Series], alone: Mask, unused: Mask, again: Mask
    ) -> list[Caution]:
        cautions = []
        for kind, key, rows in (
            (UNMATCHED, ours, alone),
            (UNUSED, theirs, unused),
            (REPEATED, theirs, again),
        ):
            if rows.any():
                count = len(np.unique(key_codes(key)[rows]))
                cautions.append(
                    kind(
                        *(column.name for column in key),
                        other=self.other if kind is UNUSED else wording.sentence(self.other),
                        rows=wording.counted(int(rows.sum()), "row"),
                        count=wording.counted(count, "key"),
                        keys=_examples(key, rows),
                    )
                )
        return cautions

    def _names(self, first: pd.DataFrame, second: pd.DataFrame) -> dict[str, str]:
        """Return the second table's columns by their new names, leaving out exact repeats."""
        ours = {name.casefold(): name for name in first.columns}
        source = str(self.sheet) if self.sheet is not None else str(self.file).rsplit(".", 1)[0]
        origins: dict[str, str] = {}
        for name in second.columns:
            if name.casefold() not in ours:
                origins[name] = name
                continue
            mine, its = shared_codes([first[ours[name.casefold()]]], [second[name]])
            if ((mine != its) & (its >= 0)).any():
                taken = [*first.columns, *second.columns, *origins]
                origins[tables.free_name(taken, f"{name} ({source})")] = name
        return origins


def shared_codes(ours: list[pd.Series], theirs: list[pd.Series]) -> tuple[Ints, Ints]:
    """Return both tables' keys in one numbering, with −1 for a missing one."""
    stacked = []
    for pair in zip(ours, theirs, strict=True):
        numeric = list(map(cells.holds_numbers, pair))
        if all(numeric):
            parts = list(pair)
        else:
            parts = [_unpadded(part) if any(numeric) else part.astype(object) for part in pair]
        stacked.append(pd.concat(parts, ignore_index=True))
    codes = key_codes(stacked)
    return codes[: len(ours[0])], codes[len(ours[0]) :]


def _unpadded(key: pd.Series) -> pd.Series:
    """Return the key without leading zeros, because a spreadsheet turns 007 into 7."""
    bare = key.astype("str").str.replace(r"^0+(?=\d+$)", "", regex=True)
    return (bare if bare.nunique() == key.nunique() else key).astype(object)


def _repeats(codes: Ints) -> Mask:
    return (codes >= 0) & pd.Series(codes).duplicated().to_numpy()


def _copies(table: pd.DataFrame, key: Ints) -> Mask:
    """Return a mask of the rows that repeat an earlier row in every column."""
    if not (again := _repeats(key)).any():
        return again
    return again & _repeats(combined([value_codes(column) for _, column in table.items()]))


def _examples(key: list[pd.Series], rows: Mask) -> str:
    keys = pd.concat(key, axis=1)[rows].drop_duplicates().head(4)
    spelt = [
        "/".join("" if pd.isna(cell) else str(cells.plain_label(cell)) for cell in row)
        for row in keys.itertuples(index=False)
    ]
    shown = ", ".join(f"'{text}'" if text else "a blank" for text in spelt[:3])
    return f"{shown}, …" if len(spelt) > 3 else shown
