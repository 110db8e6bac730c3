"""A yes/no outcome, valued as events per 100 patients."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.endpoint import Endpoint, saved_as
from rwl_core.endpoints.measure import Events, Measure
from rwl_core.endpoints.model import Model
from rwl_core.endpoints.reader import Columns, Reader
from rwl_core.endpoints.words import Observed, Words
from rwl_core.errors import InputError
from rwl_core.models.regression import LOGISTIC
from rwl_core.models.response import Response
from rwl_core.tables.dataset import Dataset

# In each of these pairs, the second word is clearly the "higher" level.
_ORDERED = {("no", "yes"), ("n", "y"), ("false", "true"), ("f", "t")}


def _plainly_ordered(keys: tuple[str, ...]) -> bool:
    """Return whether the second level is clearly the higher. As text, "10+" sorts before "5-9"."""
    codes = tuple(re.split(r"\s*[=:_]| - ", key)[0] for key in keys)
    return keys in _ORDERED or codes == ("0", "1") or all(map(cells.is_number, keys))


class _Reader(Reader["Binary"]):
    label = "Binary (yes or no)"

    def likeness(self, dataset: Dataset, roles: Roles) -> int:
        column, missing_codes = dataset.table[roles.outcome], roles.codes(roles.outcome)
        if cells.holds_numbers(column):  # far quicker than making a level of each measurement
            values, _ = cells.parse_numbers(column, missing_codes)
            return 3 if len(np.unique(values[~np.isnan(values)])) in (0, 2) else 0
        keys = cells.read_levels(column, missing_codes).keys
        # Many values are a measurement with its unit written in, which is refused as such.
        worded = len(keys) <= 10 and not any(map(cells.is_number, keys))
        return 3 if len(keys) == 2 or worded else 0

    def directions(self, column: pd.Series, missing_codes: Collection[Label]) -> dict[Label, str]:
        labels = cells.read_levels(column, missing_codes).labels[:2]
        worded = any(isinstance(label, str) for label in labels)
        said = "{}: “{}” is the good outcome" if worded else "{} = {} is the good outcome"
        return {label: said.format(column.name, label) for label in labels}

    def read(self, columns: Columns) -> tuple["Binary", Response]:
        roles, name = columns.roles, columns.roles.outcome
        levels = cells.read_levels(columns.table[name])
        columns.refuse_constant(levels.labels)
        if len(levels.labels) > 2:
            raise InputError(
                f"A binary outcome has two values, but '{name}' has {len(levels.labels):,}: "
                f"{wording.quoted(levels.labels)}. Declare the extra ones as missing-value "
                "codes, or choose another outcome type."
            )
        better_code = levels.find(roles.better)
        if better_code is None and _plainly_ordered(levels.keys):
            better_code = {"lower": 0, "higher": 1}.get(cells.level_key(roles.better) or "")
        if better_code is None:
            raise InputError(
                f"Say which value of '{name}' is the better one, '{levels.labels[0]}' or "
                f"'{levels.labels[1]}'; '{roles.better}' does not settle it."
            )
        y = levels.codes.astype(float)
        columns.check_events(name, min(y.sum(), len(y) - y.sum()))
        level = levels.labels[1]
        words: dict[Any, str] = dict(columns.dataset.value_labels.get(name, {}))
        shown = roles.level_names(name, [level])[0] or words.get(level) or level
        return Binary(columns.title, better_code == 1, shown), Response(y, np.ones(len(y)))


class _Risk(Measure):
    def events(self, response: Response) -> Events:
        if response.y.mean() > 0.5:
            return Events(100 * (1 - response.y), -100.0)
        return Events(100 * response.y, 100.0)


@dataclass(frozen=True)
class Binary(Endpoint):
    """The event is `level`, the later of the two in sorted order: 1, "yes" or "true"."""

    level: Label = saved_as("level", 1)

    kind, reader = "binary", _Reader()

    @property
    def model(self) -> Model:
        return Model("logistic regression", self.sign, LOGISTIC, of_events=True, ratio="risk ratio")

    @property
    def measure(self) -> Measure:
        return _Risk(self.sign, LOGISTIC, 100.0, (0.0, 100.0))

    @property
    def words(self) -> Words:
        more, happened = "more" if self.higher_is_better else "fewer", {yes for _, yes in _ORDERED}
        event = (
            self.name if str(self.level).casefold() in happened else f"{self.name} = {self.level}"
        )
        return Words(
            f"patients per 100 with {event}",
            self.better,
            f"{more} patients with {event}",
            "{amount} {more} patients in 100 had {counted}",
            counted=event,
            unit="per 100",
        )

    def observed(self, response: Response) -> Observed:
        event, y = self.words.counted, response.y
        summary = {f"{event}, n (%)": f"{y.sum():,.0f} ({y.mean():.1%})"}
        return Observed(summary, f"With {event} (1), or without (0)", y)
