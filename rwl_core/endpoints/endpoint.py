"""An outcome type: the part that reads its columns, and the parts that are used from then on."""

from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass, field, replace
from typing import Any, ClassVar

from rwl_core.endpoints.measure import Measure
from rwl_core.endpoints.model import Model
from rwl_core.endpoints.reader import Reader
from rwl_core.endpoints.words import Observed, Words
from rwl_core.models.response import Response


def saved_as(key: str, default: Any = MISSING) -> Any:
    """Return a field that rule files hold under the fixed `key`. Older files get the `default`."""
    return field(default=default, metadata={"key": key})


@dataclass(frozen=True)
class Endpoint(ABC):
    name: str = saved_as("name")
    higher_is_better: bool = saved_as("higher_is_better")
    #: The unit of the outcome's column, or of a count's follow-up.
    unit: str = field(default="", kw_only=True, metadata={"key": "unit"})

    kind: ClassVar[str]
    reader: ClassVar[Reader[Any]]
    #: Whether the outcome is one final number, which a trial with several decisions needs.
    ends_stages: ClassVar[bool] = True

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def factor(self) -> float:
        """The factor that converts a value from the columns' units to the displayed units."""
        return 1.0

    @property
    def released(self) -> "Endpoint":
        """This endpoint, changed to give its values in the columns' own units."""
        return replace(self, unit="") if self.factor != 1 else self

    @property
    def sign(self) -> float:
        """The sign is +1 if a higher value is better, and −1 otherwise."""
        return 1.0 if self.higher_is_better else -1.0

    @property
    def better(self) -> str:
        return "higher" if self.higher_is_better else "lower"

    @property
    @abstractmethod
    def model(self) -> Model: ...

    @property
    @abstractmethod
    def measure(self) -> Measure: ...

    @property
    @abstractmethod
    def words(self) -> Words: ...

    @abstractmethod
    def observed(self, response: Response) -> Observed: ...
