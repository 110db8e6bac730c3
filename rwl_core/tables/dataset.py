"""A table, with what is known of its columns and the steps that made it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from rwl_core.columns import cells
from rwl_core.errors import InputError
from rwl_core.tables import durations, standards

#: The key in `DataFrame.attrs` under which the library's frames carry all but their table.
_CARRIED = "rwl"


class Origin(NamedTuple):
    """The `name` that a column had in its file, and the `visit` that it was spread from, if any.

    A `later` visit comes after baseline. A `derived` column was worked out from the named one.
    """

    name: str
    visit: str = ""
    later: bool = False
    derived: bool = False


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table and its steps. The other fields are by column, and may name columns since removed.

    Attributes:
        labels: what each column holds, in words and without its unit.
        steps: the preparing steps, as plain data.
        value_labels: what each number means, in a labelled score that kept its numbers.
        level_order: a labelled category's labels, where they have an order that can be trusted.
        file_codes: the file's code for each value of a score whose codes would have misled.
        origins: the fields of each `Origin`, for columns that steps have made or renamed.
        flags: the columns whose blanks `with_flags` has filled.
    """

    table: pd.DataFrame
    labels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    steps: tuple[Mapping[str, Any], ...] = ()
    value_labels: Mapping[str, Mapping[float, str]] = field(default_factory=dict)
    level_order: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    file_codes: Mapping[str, Mapping[Any, float]] = field(default_factory=dict)
    origins: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    flags: Mapping[str, bool] = field(default_factory=dict)

    @classmethod
    def of(cls, table: object) -> "Dataset":
        """Return the dataset for a frame of any library, with whatever `to_frame` left on it."""
        if isinstance(table, Dataset):
            return table
        frame = table.copy(deep=False) if isinstance(table, pd.DataFrame) else _to_pandas(table)
        known, frame.attrs = frame.attrs.get(_CARRIED, {}), {}  # pandas copies them at every step
        frame, units = durations.as_numbers(frame)
        if not known.get("steps"):
            frame = standards.without_unopened(frame)[0]
        return cls(frame, **{**known, "units": {**known.get("units", {}), **units}})

    def to_frame(self) -> pd.DataFrame:
        """Return the table as a DataFrame that carries its labels, units and steps."""
        frame = self.table.copy(deep=False)
        if known := {key: part for key, part in vars(self).items() if key != "table" and part}:
            frame.attrs[_CARRIED] = known
        return frame

    def origin(self, name: str) -> Origin:
        """Return where a column came from. Its name may be given in another case."""
        spelt = (own for own in self.origins if own.casefold() == name.casefold())
        own = name if name in self.origins or name in self.table else next(spelt, name)
        return Origin(*self.origins.get(own, (name,)))

    def yes_or_blank(self) -> list[str]:
        """Return ADaM's flags in which a blank means no. At a visit, it may mean a missed one."""
        return [
            str(name)
            for name, column in self.table.items()
            if not (origin := self.origin(str(name))).visit
            and standards.is_yes_or_blank(origin.name, column)
        ]

    def with_flags(self) -> "Dataset":
        """Return the dataset with N in the blank cells of those flags."""
        table, flags = self.table.copy(deep=False), dict.fromkeys(self.yes_or_blank(), True)
        for name in flags:
            table[name] = standards.with_no(table[name])
        return replace(self, table=table, flags={**self.flags, **flags})

    def in_words(self, names: Iterable[str], coded: bool = False) -> pd.DataFrame:
        """Return the table with labels in place of numbers, in the named labelled scores.

        If the others are to be `coded`, they hold the file's codes, even where those mislead.
        """
        table, wanted = self.table.copy(deep=False), {name.casefold() for name in names}
        for name, labels in self.value_labels.items():
            if name.casefold() in wanted and name in table:
                table[name] = table[name].astype(object).replace(dict(labels))
        for name, codes in self.file_codes.items():
            if coded and name.casefold() not in wanted and name in table:
                by_key = {cells.label_key(value): code for value, code in codes.items()}
                table[name] = table[name].astype(object).map(cells.label_key).map(by_key)
        return table


def _to_pandas(table: Any) -> pd.DataFrame:
    import narwhals

    frame = narwhals.from_native(table, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        raise InputError(
            "Give the table as a DataFrame, of pandas, Polars, Arrow or the like; `read_table` "
            "reads a file."
        )
    return frame.to_pandas()
