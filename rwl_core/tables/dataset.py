"""A table, with what is known of its columns and the steps that made it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from rwl_core.errors import InputError
from rwl_core.tables import durations

#: The key in `DataFrame.attrs` under which the library's frames carry all but their table.
_CARRIED = "rwl"


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table and its steps. The other fields are by column, and may name columns since removed.

    Attributes:
        labels: what each column holds, in words and without its unit.
        steps: the preparing steps, as plain data.
        value_labels: what each number means, in a labelled score that kept its numbers.
        level_order: a labelled category's labels, in the order of the codes that they replaced.
    """

    table: pd.DataFrame
    labels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    steps: tuple[Mapping[str, Any], ...] = ()
    value_labels: Mapping[str, Mapping[float, str]] = field(default_factory=dict)
    level_order: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, table: object) -> "Dataset":
        """Return the dataset for a frame of any library, with whatever `to_frame` left on it."""
        if isinstance(table, Dataset):
            return table
        frame = table.copy(deep=False) if isinstance(table, pd.DataFrame) else _to_pandas(table)
        known, frame.attrs = frame.attrs.get(_CARRIED, {}), {}  # pandas copies them at every step
        frame, units = durations.as_numbers(frame)
        return cls(frame, **{**known, "units": {**known.get("units", {}), **units}})

    def to_frame(self) -> pd.DataFrame:
        """Return the table as a DataFrame that carries its labels, units and steps."""
        frame = self.table.copy(deep=False)
        if known := {key: part for key, part in vars(self).items() if key != "table" and part}:
            frame.attrs[_CARRIED] = known
        return frame

    def in_words(self, names: Iterable[str]) -> pd.DataFrame:
        """Return the table with labels in place of numbers, in the named labelled scores."""
        table, wanted = self.table.copy(deep=False), {name.casefold() for name in names}
        for name, labels in self.value_labels.items():
            if name.casefold() in wanted and name in table:
                table[name] = table[name].astype(object).replace(dict(labels))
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
