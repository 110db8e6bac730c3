"""A measured outcome, such as a CD4 count or a change in lung function."""

from dataclasses import dataclass

import numpy as np

from rwl_core import wording
from rwl_core.columns import cells
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.endpoints.measure import Measure
from rwl_core.endpoints.model import Model
from rwl_core.endpoints.reader import Columns, Reader
from rwl_core.endpoints.words import Observed, Words
from rwl_core.models.response import Response
from rwl_core.tables.dataset import Dataset


class _Reader(Reader["Continuous"]):
    label = "Continuous (a measurement)"

    def likeness(self, dataset: Dataset, roles: Roles) -> int:
        return 1

    def read(self, columns: Columns) -> tuple["Continuous", Response]:
        name = columns.roles.outcome
        y = cells.read_numbers(columns.table[name])
        columns.refuse_constant({cells.plain_label(y.min()), cells.plain_label(y.max())})
        endpoint = Continuous(columns.title, columns.higher_is_better(), unit=columns.unit())
        return endpoint, Response(y, np.ones(len(y)))


@dataclass(frozen=True)
class Continuous(Endpoint):
    kind, reader = "continuous", _Reader()

    @property
    def model(self) -> Model:
        return Model("linear regression", self.sign)

    @property
    def measure(self) -> Measure:
        return Measure(self.sign)

    @property
    def words(self) -> Words:
        goal = f"{self.better} {self.name}"
        if self.name.casefold().split()[:1] == ["change"]:  # a lower change is not a smaller one
            goal += f" (a {'rise' if self.higher_is_better else 'fall'} is good)"
        return Words(f"mean {self.name}", self.better, goal, unit=self.unit)

    def observed(self, response: Response) -> Observed:
        centre, deviation = response.y.mean(), wording.number(response.y.std(ddof=1))
        # Three digits of a large mean would hide the difference between the arms.
        error = response.y.std() / np.sqrt(len(response.y))
        decimals = len(deviation.partition(".")[2]) * ("e" not in deviation)
        mean = wording.alike(centre, centre + 2 * error, least_decimals=decimals)[0]
        return Observed(
            {f"{self.heading}, mean (SD)": f"{mean} ({deviation})"}, self.heading, response.y
        )
