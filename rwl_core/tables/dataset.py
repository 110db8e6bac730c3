"""A table, with what is known of its columns and the steps that made it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from rwl_core.errors import InputError

#: The key in `DataFrame.attrs` under which the library's frames carry all but their table.
_CARRIED = "rwl"


@dataclass(frozen=True, eq=False)
class Dataset:
    """`labels` and `units` are by column. `steps` are the preparing steps, as plain data."""

    table: pd.DataFrame
    labels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    steps: tuple[Mapping[str, Any], ...] = ()

    @classmethod
    def of(cls, table: object) -> "Dataset":
        """A user's frame, with whatever `to_frame` left on it."""
        if isinstance(table, Dataset):
            return table
        if not isinstance(table, pd.DataFrame):
            raise InputError("Give the table as a pandas DataFrame; `read_table` reads a file.")
        bare = table.copy(deep=False)
        bare.attrs = {}  # pandas would copy them for every column that is taken
        return cls(bare, **table.attrs.get(_CARRIED, {}))

    def to_frame(self) -> pd.DataFrame:
        """The table as the library hands it out."""
        frame = self.table.copy(deep=False)
        if known := {key: part for key, part in vars(self).items() if key != "table" and part}:
            frame.attrs[_CARRIED] = known
        return frame
