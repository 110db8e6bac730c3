"""A measured outcome, such as a CD4 count or a change in lung function."""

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
from rwl_core.endpoints.endpoint import Outcome, Response, read_direction, refuse_constant


@dataclass(frozen=True)
class Continuous(Outcome):
    kind = "continuous"
    label = "Continuous (a measurement)"
    model_name = "linear regression"

    @classmethod
    def likeness(cls, column: pd.Series, missing_codes: Collection[Label]) -> int:
        return 1

    @classmethod
    def read(cls, table: pd.DataFrame, roles: Roles, arm: Ints) -> tuple[Self, Response, list[str]]:
        y = cells.read_numbers(table[roles.outcome])
        refuse_constant(roles.outcome, {cells.plain_label(y.min()), cells.plain_label(y.max())})
        return cls(roles.outcome, read_direction(roles)), Response(y, np.ones(len(y))), []

    @property
    def value_label(self) -> str:
        return f"mean {self.name}"

    @property
    def goal(self) -> str:
        return f"{'higher' if self.higher_is_better else 'lower'} {self.name}"

    def summary(self, response: Response) -> dict[str, str]:
        mean, deviation = map(wording.number, (response.y.mean(), response.y.std(ddof=1)))
        return {f"{self.name}, mean (SD)": f"{mean} ({deviation})"}
