"""Reading and checking an endpoint's columns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.models.response import Response
from rwl_core.tables.dataset import Dataset

E = TypeVar("E")

EXTRA_ROLES = ("exposure", "event", "event_value", "horizon", "competing", "levels")
MISLEADING_RESIDUALS = Kind(
    "misleading residuals",
    "{crossing} The paper's methods ignore the horizon, and can then choose the worse arm. The "
    "automatic method is not affected.",
)
FEW_EVENTS = Kind(
    "few events",
    "Column {columns} records only {events}. A rule learned from so few is mostly chance.",
)


@dataclass(frozen=True, eq=False)
class Unusable:
    """Patients who are left out for one reason. A `surprising` one also draws a warning."""

    reason: str
    patients: Mask
    surprising: bool = False


@dataclass(frozen=True, eq=False)
class Columns:
    """The usable patients' columns and arms, and a function that encodes their covariates.

    A reader adds what it doubts to `cautions`.
    """

    dataset: Dataset
    roles: Roles
    arm: Ints
    baseline: Callable[[], Floats]
    cautions: list[Caution] = field(default_factory=list)

    @property
    def table(self) -> pd.DataFrame:
        return self.dataset.table

    @property
    def title(self) -> str:
        """The outcome's display name."""
        return self.dataset.labels.get(self.roles.outcome, self.roles.outcome)

    def unit(self, column: str | None = None) -> str:
        """Return the unit of a column, which by default is the outcome's column."""
        return self.dataset.units.get(column or self.roles.outcome, "")

    def higher_is_better(self) -> bool:
        direction = cells.level_key(self.roles.better)
        if direction not in ("higher", "lower"):
            raise InputError(
                f"Say whether a 'higher' or a 'lower' value of '{self.roles.outcome}' is better; "
                f"'{self.roles.better}' is neither."
            )
        return direction == "higher"

    def refuse_constant(self, values: Collection[object]) -> None:
        if len(values) < 2:
            raise InputError(
                f"The outcome '{self.roles.outcome}' is constant ({wording.quoted(values)} for "
                "every patient), so there is nothing to learn. Choose another outcome."
            )

    def check_events(self, name: str, events: float) -> None:
        """Refuse an outcome without events, and warn of one with few."""
        if events == 0:
            raise InputError(
                f"Column '{name}' records no events, so there is nothing to learn. "
                "Check the column and which value means an event."
            )
        if events < 20:
            self.cautions.append(FEW_EVENTS(name, events=wording.counted(int(events), "event")))


class Reader(ABC, Generic[E]):
    label: ClassVar[str]
    #: The fields of `Roles`, among `EXTRA_ROLES`, that it reads.
    extra_roles: ClassVar[tuple[str, ...]] = ()
    #: The wording of the two directions, with {} for the column's name.
    higher: ClassVar[str] = "Higher {} is better"
    lower: ClassVar[str] = "Lower {} is better"

    def likeness(self, dataset: Dataset, roles: Roles) -> int:
        """Return how strongly the outcome's column suggests this type. The highest type wins."""
        return 0

    def directions(self, column: pd.Series, missing_codes: Collection[Label]) -> dict[Label, str]:
        """Return the choices for `better`, each with its wording for this column."""
        return {"higher": self.higher.format(column.name), "lower": self.lower.format(column.name)}

    def unusable(self, table: pd.DataFrame, roles: Roles) -> list[Unusable]:
        missing = cells.is_missing(table[roles.outcome], roles.codes(roles.outcome))
        return [Unusable("no outcome recorded", missing)]

    @abstractmethod
    def read(self, columns: Columns) -> tuple[E, Response]: ...
