"""A yes/no outcome, valued as events per 100 patients."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.endpoint import Outcome, Response, check_events, refuse_constant
from rwl_core.errors import InputError
from rwl_core.models.regression import LOGISTIC

# Pairs of words whose second is plainly the "higher" one.
_ORDERED = {("no", "yes"), ("n", "y"), ("false", "true"), ("f", "t")}


def _plainly_ordered(keys: tuple[str, ...]) -> bool:
    """Numbers, no and yes, or the codes "0 = …" and "1 = …". As text, "10+" sorts before "5-9"."""
    codes = tuple(re.split(r"\s*[=:_]| - ", key)[0] for key in keys)
    return keys in _ORDERED or codes == ("0", "1") or all(map(cells.is_number, keys))


@dataclass(frozen=True)
class Binary(Outcome):
    """The event is `level`, the later of the two in sorted order: 1, "yes" or "true"."""

    level: Label = 1

    kind = "binary"
    label = "Binary (yes or no)"
    out_of_100 = True
    family = measure_family = LOGISTIC
    model_name = "logistic regression"
    value_scale = 100.0

    @classmethod
    def likeness(cls, column: pd.Series, missing_codes: Collection[Label]) -> int:
        if cells.holds_numbers(column):  # far quicker than making a level of each measurement
            values, _ = cells.parse_numbers(column, missing_codes)
            return 3 if len(np.unique(values[~np.isnan(values)])) in (0, 2) else 0
        keys = cells.read_levels(column, missing_codes).keys
        return 3 if len(keys) == 2 or not any(map(cells.is_number, keys)) else 0

    @classmethod
    def read(cls, table: pd.DataFrame, roles: Roles, arm: Ints) -> tuple[Self, Response, list[str]]:
        name = roles.outcome
        levels = cells.read_levels(table[name])
        refuse_constant(name, levels.labels)
        if len(levels.labels) > 2:
            raise InputError(
                f"A binary outcome has two values, but '{name}' has {len(levels.labels):,}: "
                f"{wording.quoted(levels.labels)}. Declare the extra ones as missing-value "
                "codes, or choose another outcome type."
            )
        good = levels.find(roles.better)
        if good is None and _plainly_ordered(levels.keys):
            good = {"lower": 0, "higher": 1}.get(cells.level_key(roles.better) or "")
        if good is None:
            raise InputError(
                f"Say which value of '{name}' is the better one, '{levels.labels[0]}' or "
                f"'{levels.labels[1]}'; '{roles.better}' does not settle it."
            )
        y = levels.codes.astype(float)
        warnings = check_events(name, min(y.sum(), len(y) - y.sum()))
        return cls(name, good == 1, levels.labels[1]), Response(y, np.ones(len(y))), warnings

    @property
    def value_label(self) -> str:
        return f"patients per 100 with {self.event_label}"

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, 100.0

    @property
    def event_label(self) -> str:
        return f"{self.name} = {self.level}"

    @property
    def observed_label(self) -> str:
        return f"1 if {self.event_label}, else 0"

    @classmethod
    def directions(cls, column: pd.Series, missing_codes: Collection[Label]) -> dict[Label, str]:
        labels = cells.read_levels(column, missing_codes).labels[:2]
        return {label: f"{column.name} = {label} is the good outcome" for label in labels}

    @property
    def goal(self) -> str:
        more = "more" if self.higher_is_better else "fewer"
        return f"{more} patients with {self.event_label}"

    def gain_in_words(self, amount: str, share: float) -> str:
        more = "more" if self.higher_is_better else "fewer"
        return f"{amount} {more} patients in 100 had {self.event_label}"

    def summary(self, response: Response) -> dict[str, str]:
        return {f"{self.event_label}, n (%)": f"{response.y.sum():,.0f} ({response.y.mean():.1%})"}
