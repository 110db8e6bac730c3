"""Group a dose that was drawn from a range into a few doses, which can then be the arms."""

import msgspec
import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.cautions import Kind
from rwl_core.columns import cells
from rwl_core.columns.roles import MOST_ARMS
from rwl_core.errors import InputError
from rwl_core.prepare import table as tables
from rwl_core.prepare.step import InPlace, Opener, Result
from rwl_core.tables.dataset import Dataset

GROUPED = Kind(
    "grouped doses",
    "The doses in {columns} were grouped, which keeps {kept} of their variance. The rule chooses "
    "only among the groups, and can miss a best dose between two of them by up to {gap}.",
)


class GroupDoses(InPlace, frozen=True, tag="group_doses"):
    """Each dose becomes the nearest of the doses `to`, and a dose of 0 stays apart.

    If those are not given, they are the medians of so many equal `groups`, and are then recorded.
    """

    groups: int = 5
    to: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not 2 <= (len(set(self.to)) or self.groups) <= MOST_ARMS or min(self.to, default=0) < 0:
            raise ValueError(
                f"it needs from 2 to {MOST_ARMS} groups, or so many doses of 0 or more"
            )

    def describe(self) -> str:
        if not self.to:
            return f"Group the doses in '{self.column}' into {self.groups} groups."
        doses = wording.listing(map(cells.plain_label, sorted(set(self.to))), MOST_ARMS)
        return f"Group the doses in '{self.column}', each to the nearest of {doses}."

    def measures(self) -> tuple[str, ...]:
        return (self.column,)

    def cells(self, table: pd.DataFrame) -> pd.Series:
        doses, to = cells.parse_numbers(table[self.column])[0], np.unique(self.to)
        distance = np.abs(doses[:, None] - to) + np.where(
            (doses[:, None] > 0) & (to == 0), np.inf, 0
        )
        return pd.Series(np.where(doses >= 0, to[distance.argmin(axis=1)], np.nan), table.index)

    def apply(self, dataset: Dataset, opener: Opener) -> Result:
        column = tables.column(dataset, self.column)
        name, doses = str(column.name), cells.read_numbers(column)
        cells.refuse_rows(column, doses < 0, "a dose below 0")
        known = doses[doses >= 0]
        if len(np.unique(known)) < 2:
            raise InputError(f"Column '{name}' has fewer than two different doses to group.")
        step = self if self.to else msgspec.structs.replace(self, to=_medians(known, self.groups))
        grouped = step.cells(column.to_frame(self.column)).to_numpy()
        kept = 1 - np.mean((known - grouped[doses >= 0]) ** 2) / known.var()
        gap = wording.number(np.diff(np.unique(step.to)).max() / 2, 2)
        return Result(
            tables.with_column(dataset, name, grouped),
            f"{wording.counted(len(np.unique(known)), 'dose')} became {len(set(step.to))}.",
            (name,),
            (GROUPED(name, kept=f"{max(kept, 0):.0%}", gap=gap),),
            step,
        )


def _medians(doses: Floats, groups: int) -> tuple[float, ...]:
    """Return the groups' medians, with as few digits as keep them apart. No dose is one group."""
    none = [0.0] if np.mean(doses == 0) > 0.02 else []
    count = groups - len(none)
    medians = np.quantile(doses[doses > 0], (np.arange(count) + 0.5) / count)
    for digits in (2, 3, 6):
        rounded = sorted({float(f"{median:.{digits}g}") for median in medians})
        if len(rounded) == count:
            break
    return (*none, *rounded)
