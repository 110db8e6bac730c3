"""The record of an analysis's choices at the moment when it was locked."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import msgspec

from rwl_core.errors import InputError
from rwl_core.options import SWITCH, Form, option

#: For each option that is away from its default, the text of the flags that give it.
Choices = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Lock:
    """The `choices` and the `date` of locking, by this computer's clock.

    It also records whether the arms were `hidden` then, and the number of analyses of the trial
    whose results the dashboard had shown `earlier`.
    """

    choices: dict[str, tuple[str, ...]]
    date: str
    hidden: bool = False
    earlier: int = 0
    #: The release of this software, on whose defaults the choices rely.
    release: str = ""

    @property
    def digest(self) -> str:
        return digest_of(self.choices)

    def departures(self, now: Choices) -> list[tuple[str, tuple[str, ...], tuple[str, ...]]]:
        """Return each option that differs `now`, with its locked text and its present text."""
        both = (
            (name, self.choices.get(name, ()), now.get(name, ()))
            for name in {**self.choices, **now}
        )
        return [(name, locked, present) for name, locked, present in both if locked != present]


def digest_of(choices: Choices) -> str:
    return hashlib.sha256(json.dumps(dict(choices), sort_keys=True).encode()).hexdigest()


class _Locked(Form):
    def clean(self, value: Any, name: str) -> Any:
        if not isinstance(value, Lock):
            raise InputError("To lock an analysis, use `Analysis.lock()` or `rwl fit --lock`.")
        return value

    def read(self, text: str, earlier: Any = None) -> Any:
        return msgspec.json.decode(text, type=Lock)

    def write(self, value: Any) -> list[str]:
        return [json.dumps(asdict(value), ensure_ascii=False)]


@dataclass(frozen=True)
class Locking:
    """The options that let an analysis be fixed before its results are seen."""

    hide_arms: bool = option(
        False,
        SWITCH,
        "Shuffle the arms at random, so that the analysis can be set up and rehearsed without "
        "seeing which arm did better.",
    )
    locked: Lock | None = option(
        None,
        _Locked("JSON"),
        "The record that locking the analysis made. The report lists every departure from it.",
    )
