"""The project file's current format. See docs/rule-file.md, and `schema` on changing it."""

from typing import Annotated, Any, Literal

from msgspec import Meta

from rwl_core.columns.cells import Arm, Label
from rwl_core.storage.schema import (
    Evidence,
    Interval,
    Matrix,
    Record,
    Scorer,
    Sequence,
    Steps,
    Surface,
    Vector,
)

VERSION = 2

#: A table, by column.
Columns = dict[str, list[float | int | str | bool | None]]


class Array(Record):
    """Little-endian doubles."""

    shape: tuple[Annotated[int, Meta(ge=0)], ...]
    data: bytes


class Scores(Record, rename={"inverse_probability": "reach"}):
    totals: Array
    time: Array
    inverse_probability: Array
    check: "Scores | None"
    competing: "Scores | None"


class HeldOut(Record, rename={"utility": "good"}):
    fold_of: Array
    decisions: Array
    utility: Array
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
    surfaces: list[Surface] = []


class Ranking(Record):
    halves: Interval
    autoc: Interval
    qini: Interval
    risk_p: float


class RiskModel(Record):
    concordance: Interval
    slope: Interval | None
    tied: bool
    driver: str
    fidelity: float
    score: str
    missing: int
    calibration: Columns
    distribution: Columns
    equation: Columns


class Between(Record):
    tau: float
    next_study: Interval | None
    trials: Columns
    conventional: Columns
    modifiers: Columns


class ArmEffects(Record):
    arm: Arm
    average: Interval
    plain: Interval
    ratio: Interval | None
    by_risk: Annotated[list[Interval], Meta(min_length=4, max_length=4)]
    ratio_by_risk: Annotated[list[Interval | None], Meta(min_length=4, max_length=4)]
    calibration: Columns
    subgroups: Columns
    #: The decision curve, and then the benefit along each of the leading covariates.
    curve: Columns
    curves: dict[str, Columns] = {}
    modifiers: Columns | None = None
    harms: Columns | None = None
    ranking: Ranking | None = None
    between: Between | None = None


class Compliers(Record):
    name: str
    patients: int
    uptake: Interval
    assigned: Interval
    effect: Interval | None


class Pathways(Record):
    covariate: str
    p_uptake: float
    p_effect: float
    takes_more: str
    gains_more: str
    subgroups: list[Compliers]


class ArmAdherence(Record):
    arm: Label
    everyone: Compliers
    covariates: list[Pathways]


class Adherence(Record):
    taken: list[list[Annotated[int, Meta(ge=0)]]]
    arms: list[ArmAdherence]


class AssumedArm(Record):
    arm: Arm
    average: Interval
    tipping_point: str
    modifiers: dict[str, float]


class Assumed(Record):
    after_dropout: Literal["like-others", "reference"]
    arms: list[AssumedArm]
    varies_p: float
    gain: Interval
    rule_is_better: bool
    better_arm: Arm | None


class DoseResponse(Record):
    p: float
    p_harm: float
    shape: Literal["rising", "levelling", "umbrella"]
    statistic: float
    curve: Columns
    along: dict[str, Columns]


class Factor(Record):
    column: str
    arms: Annotated[tuple[Label, ...], Meta(min_length=2)]
    arm_names: tuple[str, ...]
    effects: "Effects"


class Effects(Record):
    reference: Arm
    risk: Annotated[list[Interval], Meta(min_length=4, max_length=4)]
    varies_p: float
    severity: int
    event_free: Vector
    arms: list[ArmEffects]
    risk_model: RiskModel | None = None
    factors: list[Factor] = []
    dose_response: DoseResponse | None = None
    interactions: Columns | None = None
    within: Columns | None = None
    adherence: Adherence | None = None


class Found(Record):
    """A finding apart from any rule, with the outcome and the terms that a rule would give it."""

    outcome: dict[str, Any]
    arms: Annotated[tuple[Label | Sequence, ...], Meta(min_length=2)]
    arm_names: tuple[str, ...]
    costs: tuple[float, ...]
    caps: tuple[float, ...]
    evidence: Evidence


class Comparison(Record, tag="comparison", tag_field="kind"):
    methods: Annotated[dict[str, Found], Meta(min_length=1)]
    paper_table: Columns | None
    paper_repeats: Annotated[int, Meta(ge=0, le=1000)]


class Judgement(Record, tag="judgement", tag_field="kind"):
    found: Found
    where: str
    #: A whole file. A written rule has none.
    rule: str | None
    own_arms: list[tuple[Label | Sequence, Arm]]
    calibration: list[tuple[Arm, Columns]]
    populations: Columns
    outside: float
    warnings: tuple[str, ...]
    fingerprints: tuple[str, ...] = ()
    matching: tuple[str, ...] = ()


class Study(Record, tag="study", tag_field="kind"):
    fits: Columns
    #: A scenario, a method and its scores.
    maps: list[tuple[str, str, Array]]


class SideResult(Record):
    task: Literal["compare", "simulation", "confirm", "aside", "written"]
    about: str
    simulated: bool
    remark: str
    result: Comparison | Judgement | Study


#: Each file's name, and its position in the project's `files`. The first is the trial's.
Files = list[tuple[str, Annotated[int, Meta(ge=0)]]]


class Unfitted(Record):
    analysis: str
    files: Annotated[Files, Meta(min_length=1)]


class Versus(Record):
    value: Interval
    gain: Interval
    differ: float
    verdict: str


class Plan(Record):
    gain: float
    differ: float
    patients: dict[Literal["arms", "strategy", "discordant"], int]
    screened: int
    paragraphs: dict[Literal["arms", "strategy", "discordant"], str]
    curve: Columns


class Entry(Record):
    """`analysis` and `rule` are whole files of those kinds, each with its own version."""

    name: str
    analysis: str
    rule: str
    effects: Effects | None
    files: Files
    workings: Workings | None
    #: The steps as they were applied to the files, if that is known.
    applied: Steps | None = None
    confirmation: Judgement | None = None
    against: Versus | None = None
    plan: Plan | None = None
    failures: dict[str, str] = {}
    file_digest: str = ""
    assumed: Annotated[list[Assumed], Meta(min_length=2, max_length=2)] | None = None


class Project(Record):
    analyses: Annotated[list[Entry], Meta(max_length=500)]
    current: Annotated[int, Meta(ge=0)]
    tried: list[tuple[str, str]]
    files: list[bytes]
    side_results: list[SideResult] = []
    unfitted: Unfitted | None = None
    opened_rule: str | None = None
    forms: dict[str, Label | list[Label] | None] = {}
