"""Cautions about data that can still be used. They are values, and become text when shown."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from warnings import warn

from rwl_core import wording
from rwl_core.errors import DataWarning


class Severity(IntEnum):
    #: The user should check the data, but the results stand.
    CHECK = 1
    #: The results may be biased, so the caution heads the verdict.
    GRAVE = 2
    #: The intervals would be wrong, so the verdict also makes no claim.
    VOIDING = 3


@dataclass(frozen=True)
class Kind:
    """A kind of caution, declared beside the check that raises it. Calling it gives a `Caution`.

    `template` may use {columns}, a quoted list; {0}, {1}, …, single columns; and the facts.
    """

    name: str
    template: str = field(compare=False, repr=False)
    severity: Severity = Severity.CHECK

    def __call__(self, *columns: object, **facts: object) -> "Caution":
        return Caution(self, tuple(map(str, columns)), facts)


@dataclass(frozen=True)
class Caution:
    kind: Kind
    columns: tuple[str, ...]
    facts: Mapping[str, object] = field(compare=False)

    @property
    def severity(self) -> Severity:
        return self.kind.severity

    def __str__(self) -> str:
        listed = wording.quoted(self.columns)
        return self.kind.template.format(*self.columns, columns=listed, **self.facts)


def issue(cautions: Iterable[Caution], depth: int = 1) -> None:
    """Warn whoever called the public function that is `depth` calls above this."""
    for caution in cautions:
        warn(str(caution), DataWarning, stacklevel=2 + depth)
