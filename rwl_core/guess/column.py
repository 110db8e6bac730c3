"""A column as the guesses see it, and what they can find about it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

import numpy as np
import pandas as pd

from rwl_core.arrays import Floats
from rwl_core.columns import cells, names
from rwl_core.columns.picking import pick_columns
from rwl_core.guess.profile import ColumnProfile
from rwl_core.lazy import cached_property
from rwl_core.tables.dataset import Dataset, Origin

#: Any tie between two columns that is worth acting on shows in this many rows.
_MOST_ROWS = 5_000
# REDCap ends an event's name with the study arm's number, and a checkbox's with its choice.
_REDCAP_ENDING = re.compile(r"_arm_\d+(?=[\W_]|$)|___[^\W_]+")


class Group(Enum):
    BASELINE = "From baseline"
    UNSURE = "Not sure"
    LATER = "Later"
    UNUSABLE = "Not covariates"


@dataclass(frozen=True)
class Judgement:
    """A column's group, the reason ("is empty"), and the `first` column of any series it is in.

    It is `vague` if it rests only on what the column is about.
    """

    group: Group
    reason: str
    first: str | None = None
    vague: bool = False


@dataclass(frozen=True, eq=False)
class Column:
    """A column for guessing. Its `cells` may be a sample of the rows, but `profile` covers all."""

    name: str
    label: str
    position: int
    profile: ColumnProfile
    cells: pd.Series
    missing_share: float
    origin: Origin
    _said: dict[names.Hint, bool] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def words(self) -> str:
        return names.words(_REDCAP_ENDING.sub("", self.name))

    @cached_property
    def texts(self) -> tuple[str, ...]:
        """The name's words, and the label's if it says more."""
        return tuple(dict.fromkeys(filter(None, (self.words, names.words(self.label)))))

    def says(self, hint: names.Hint) -> bool:
        if hint not in self._said:
            self._said[hint] = any(map(hint, self.texts))
        return self._said[hint]

    @property
    def holds_values(self) -> bool:
        return self.profile.kind in ("number", "category", "mixed")

    @property
    def is_category(self) -> bool:
        return self.profile.kind not in ("number", "mixed")

    @cached_property
    def levels(self) -> cells.Levels:
        return cells.read_levels(self.cells)

    @cached_property
    def values(self) -> Floats:
        """The numbers, or the codes of the levels, with NaN for a missing or unknown value."""
        if self.is_category:
            return np.where(self.levels.codes < 0, np.nan, self.levels.codes)
        values = cells.parse_numbers(self.cells, self.profile.missing_codes)[0]
        return np.where(np.abs(values) > cells.LARGEST_NUMBER, np.nan, values)

    @cached_property
    def known(self) -> Floats:
        return self.values[~np.isnan(self.values)]


Columns = Mapping[str, Column]


def read_columns(dataset: Dataset, profiles: Sequence[ColumnProfile]) -> Columns:
    table, rows = dataset.with_flags().table, len(dataset.table)
    if rows > _MOST_ROWS:
        table = table.iloc[np.sort(np.random.default_rng(0).choice(rows, _MOST_ROWS, False))]
    table = pick_columns(table, [profile.name for profile in profiles])
    return {
        profile.name: Column(
            profile.name,
            dataset.labels.get(profile.name, ""),
            position,
            profile,
            column,
            profile.n_missing / max(rows, 1),
            dataset.origin(profile.name),
        )
        for position, (profile, (_, column)) in enumerate(zip(profiles, table.items(), strict=True))
    }


def best(scores: Mapping[str, float]) -> str | None:
    """Return the first name with the highest score, if that is above 0."""
    return max((name for name in scores if scores[name] > 0), key=scores.__getitem__, default=None)
