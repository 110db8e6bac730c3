"""The project file's current format. See docs/rule-file.md, and `schema` on changing it."""

from typing import Annotated

from msgspec import Meta

from rwl_core.columns.cells import Label
from rwl_core.storage.schema import Interval, Matrix, Record, Scorer, Vector

VERSION = 1

#: A table, by column.
Columns = dict[str, list[float | int | str | None]]


class Array(Record):
    """Little-endian doubles."""

    shape: tuple[Annotated[int, Meta(ge=0)], ...]
    data: bytes


class Scores(Record):
    totals: Array
    time: Array
    reach: Array
    check: "Scores | None"
    competing: "Scores | None"


class HeldOut(Record):
    fold_of: Array
    decisions: Array
    good: Array
    scores: Scores


class Tuning(Record):
    grid: tuple[dict[str, float], ...]
    values: Array
    best: Annotated[int, Meta(ge=0)]
    criterion: str
    latest: tuple[float, ...]
    names: tuple[str, ...]


class PairFit(Record):
    path: list[Scorer]
    residuals: Array
    tuning: Tuning | None
    held_out: Array | None
    selection: Array | None


class Workings(Record):
    """What holds a number for each patient."""

    pairs: list[PairFit]
    centres: Matrix
    held_out: HeldOut | None
    later: "list[Workings]"


class ArmEffects(Record):
    arm: Label
    average: Interval
    plain: Interval
    ratio: Interval | None
    by_risk: Annotated[list[Interval], Meta(min_length=4, max_length=4)]
    ratio_by_risk: Annotated[list[Interval | None], Meta(min_length=4, max_length=4)]
    calibration: Columns
    subgroups: Columns
    curve: Columns


class Effects(Record):
    reference: Label
    risk: Annotated[list[Interval], Meta(min_length=4, max_length=4)]
    varies_p: float
    severity: int
    event_free: Vector
    arms: list[ArmEffects]


class Entry(Record):
    """`analysis` and `rule` are whole files of those kinds, each with its own version."""

    name: str
    analysis: str
    rule: str
    effects: Effects | None
    #: Each file's name, and its position in the project's `files`. The first is the trial's.
    files: list[tuple[str, Annotated[int, Meta(ge=0)]]]
    workings: Workings | None


class Project(Record):
    analyses: Annotated[list[Entry], Meta(min_length=1, max_length=500)]
    current: Annotated[int, Meta(ge=0)]
    tried: list[tuple[str, str]]
    files: list[bytes]
