"""Add the columns of another file or sheet, matching rows on a key."""

import msgspec
import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints, Mask
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells, names
from rwl_core.errors import InputError
from rwl_core.prepare import table as tables
from rwl_core.prepare.grouping import combined, key_codes, value_codes
from rwl_core.prepare.step import Names, Opener, Result, Step, check_file_name, several
from rwl_core.tables import ReadOptions, limits
from rwl_core.tables.dataset import Dataset

UNMATCHED = Kind(
    "unmatched keys",
    "{other} has no match for {rows} ({columns}: {keys}). Its columns are blank there.",
)
UNUSED = Kind(
    "unused keys",
    "No patient matches {rows} of {other} ({columns}: {keys}), so that part of it was left out.",
)
REPEATED = Kind(
    "repeated keys",
    "{other} has several rows for {count} ({columns}: {keys}), and each became a row.",
)
CLASH = Kind(
    "clashing names",
    "Both tables have {columns}, with different values. Those of {other} are {new}.",
)


class Join(Step, frozen=True, tag="join"):
    """With no `file`, the `sheet` is of the first file. `encoding` to `header_row` read it.

    With `everyone`, the other table's unmatched rows are added too. By default that is done where
    a table of visits is joined to its patients, so that those with no visit do not vanish.
    """

    key: Names
    file: str | None = None
    sheet: str | int | None = None
    other_key: Names = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    everyone: bool | None = None

    def __post_init__(self) -> None:
        if self.file is None and self.sheet is None:
            raise ValueError("a join needs a file or a sheet")
        check_file_name(self.file)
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
        key, theirs = (wording.quoted(several(own)) for own in (self.key, self.other_key))
        to = f" to its {theirs}" if theirs not in ("", key) else ""
        kept = ", and keep all of its patients" if self.everyone else ""
        return f"Join {self.other}, matching {key}{to}{kept}."

    def keys(self, dataset: Dataset, other: Dataset) -> tuple[list[pd.Series], list[pd.Series]]:
        """Return the key's columns in each of the two tables."""
        ours = [tables.column(dataset, name) for name in several(self.key)]
        try:
            theirs = [tables.column(other, name) for name in several(self.other_key or self.key)]
        except InputError as error:
            raise InputError(f"In {self.other}: {error}") from None
        return ours, theirs

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        other = opener(self.file, self.reading)
        ours, theirs = self.keys(dataset, other)
        left, right = shared_codes(ours, theirs)
        copies = _copies(other.table, right)
        right = np.where(copies, -1, right)
        matched, used = (left >= 0) & np.isin(left, right), (right >= 0) & np.isin(right, left)
        repeated = used & _repeats(right)
        self._check(ours, theirs, matched, _repeats(left) & np.isin(left, right[repeated]))
        pairs = pd.DataFrame({"key": left, "ours": np.arange(len(left))}).merge(
            pd.DataFrame({"key": right, "theirs": np.arange(len(right))})[used], how="left"
        )
        usual = self._loses_patients(dataset, left, right)
        added = ~used & (right >= 0) & (usual if self.everyone is None else self.everyone)
        pairs = pd.concat([pairs, pd.DataFrame({"ours": -1, "theirs": np.flatnonzero(added)})])
        keys = [str(column.name) for column in theirs]
        limits.check_shape(len(pairs), dataset.table.shape[1] + other.table.shape[1] - len(keys))
        first = tables.take(dataset.table, pairs["ours"].to_numpy())
        second = tables.take(other.table, pairs["theirs"].fillna(-1).to_numpy(int))
        own = pairs["ours"].to_numpy() >= 0
        origins = self._names(first[own], second[own].drop(columns=keys))
        if added.any():  # their cells in the columns that both tables have
            shared = {
                tables.header(first, name): name
                for name in second
                if name not in (*origins.values(), *keys)
            }
            for name, source in (
                shared | {a.name: b for a, b in zip(ours, keys, strict=True)}
            ).items():
                parts = [first[name][own].astype(dataset.table[name].dtype), second[source][~own]]
                first[name] = pd.concat(parts)
        second = second[list(origins.values())].set_axis(list(origins), axis=1)

        # A table of visits repeats most of its keys, which is no fault.
        stray = repeated & (2 * len(np.unique(right[repeated])) <= len(np.unique(right[used])))
        cautions = self._cautions(ours, theirs, ~matched, ~(used | copies | added), stray)
        if clashes := {new: old for new, old in origins.items() if new != old}:
            cautions.append(CLASH(*clashes.values(), other=self.other, new=wording.quoted(clashes)))
        account = (
            f"Matched {matched.sum():,} of {wording.counted(len(left), 'row')}, and added "
            f"{wording.counted(len(origins), 'column')}."
        )
        if added.any():
            patients = wording.counted(int(added.sum()), "patient")
            account += f" Kept {patients} with no visit, from {self.other}."
        if len(pairs) > len(left):
            account += f" The table now has {wording.counted(len(pairs), 'row')}."
        if copies.any():
            account += f" Skipped {wording.counted(int(copies.sum()), 'duplicate row')}."
        made = tables.side_by_side(
            tables.with_table(dataset, first), tables.with_table(other, second, origins)
        )
        shown = (*(str(key.name) for key in ours), *origins)
        # The step records `everyone` only where there were such patients to keep.
        everyone = bool(added.any())
        settled = msgspec.structs.replace(self, everyone=everyone if everyone or usual else None)
        return Result(made, account, shown, tuple(cautions), settled)

    def _loses_patients(self, dataset: Dataset, left: Ints, right: Ints) -> bool:
        """Return whether this is or was a table of visits, and lacks some of the other's keys."""
        # Patients whom an earlier step left out must not come back.
        chosen = any(step["step"] == "keep" for step in dataset.steps)
        key = several(self.key)[-1]
        of_patients = names.PATIENT(key) or names.BARE_ID(key)
        reshaped = any("patient" in step for step in dataset.steps)
        visits = (reshaped or _repeats(left).any()) and not _repeats(right).any()
        return bool(
            of_patients and visits and not chosen and not np.isin(right[right >= 0], left).all()
        )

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
