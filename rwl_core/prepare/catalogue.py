"""Every kind of step, to and from plain data."""

from collections.abc import Iterable, Mapping
from typing import Any

import msgspec
import numpy as np

from rwl_core.errors import InputError
from rwl_core.prepare.align import Align
from rwl_core.prepare.blank import Blank
from rwl_core.prepare.carry_down import CarryDown
from rwl_core.prepare.change import Change
from rwl_core.prepare.dictionary import Dictionary
from rwl_core.prepare.events import Events
from rwl_core.prepare.group_doses import GroupDoses
from rwl_core.prepare.join import Join
from rwl_core.prepare.keep import Keep
from rwl_core.prepare.levels import Relevel
from rwl_core.prepare.rename import Rename
from rwl_core.prepare.repair_dates import RepairDates
from rwl_core.prepare.stack import Stack
from rwl_core.prepare.step import Plain, Step
from rwl_core.prepare.strip_unit import StripUnit
from rwl_core.prepare.summarise import Summarise
from rwl_core.prepare.time_between import TimeBetween
from rwl_core.prepare.weighted_sum import WeightedSum
from rwl_core.prepare.widen import Widen
from rwl_core.prepare.yes_no import YesNo

_KINDS = (
    Join | Widen | Summarise | Events | Keep | Change | YesNo | TimeBetween | WeightedSum
    | Relevel | Blank | CarryDown | Rename | Dictionary | RepairDates | StripUnit | Stack | Align
    | GroupDoses
)  # fmt: skip
_DECODER = msgspec.json.Decoder(_KINDS)


def parse(step: object, number: int | None = None) -> Step:
    try:
        parsed: Step = _DECODER.decode(msgspec.json.encode(step, enc_hook=_built_in))
    except (msgspec.MsgspecError, TypeError, ValueError, RecursionError) as error:
        which = "That step" if number is None else f"Step {number}"
        reason = str(error).rstrip(".").replace("`", "'").replace("$.", "")
        raise InputError(f"{which} cannot be used: {reason}.") from None
    return parsed


def parse_all(steps: object) -> list[Step]:
    if isinstance(steps, str | bytes | Mapping) or not isinstance(steps, Iterable):
        raise InputError('Give the steps as a list, such as [{"step": "keep", …}].')
    return [parse(step, number) for number, step in enumerate(steps, 1)]


def plain(step: Step) -> dict[str, Any]:
    written: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(step))
    return written


def describe(step: Plain) -> str:
    return parse(step).describe()


def _built_in(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} is not text, a number or a list")
