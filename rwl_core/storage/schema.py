"""The saved files' current formats, apart from any class in memory. See docs/rule-file.md.

Once a format is released, a change here needs a new version and a step in `migrations`.
"""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from rwl_core.columns.cells import Arm, Label

RULE_VERSION, ANALYSIS_VERSION = 3, 3

Vector = list[float]
Matrix = list[list[float]]
Positions = list[Annotated[int, Meta(ge=0)]]
#: Their names and types are declared with `rwl_core.options.option`.
Options = dict[str, Any]
Sequence = tuple[Label | tuple[Label, ...] | None, ...]
Family = Literal["normal", "logistic", "poisson"]
#: Their fields are declared in `rwl_core.prepare`, beside what they do.
Steps = tuple[dict[str, Any], ...]


class Record(Struct, forbid_unknown_fields=True):
    pass


class Analysis(Record):
    reading: Options
    steps: Steps
    roles: Options
    settings: Options
    evaluation: Options = {}
    planning: Options = {}
    locking: Options = {}


class Interval(Record):
    estimate: float
    low: float
    high: float


class GainBound(Record):
    most: float
    sought: float
    needed: int | None


class Forgone(Record):
    gain: Interval
    attainable: float


class OtherOutcome(Record):
    heading: str
    value: Interval
    fixed: list[Interval]
    gain: list[Interval]


class StudyGain(Record):
    study: Label
    patients: int
    gain: Interval


class Evidence(Record, rename={"gain_bound": "reach"}):
    value: Interval
    fixed: list[Interval]
    gain: list[Interval]
    #: A regime's fixed sequences, each with its name.
    sequences: list[tuple[Sequence, str]]
    leader: Label | Sequence
    lead: Interval
    patients: int
    folds: int
    repeats: int
    one_arm: Label | Sequence | None
    propensity_estimated: bool
    competing: list[Interval]
    doubts: tuple[str, ...]
    withheld: tuple[Literal["rule", "arm"], ...]
    remarks: tuple[str, ...]
    assumptions: tuple[str, ...]
    gain_bound: GainBound | None
    others: list[OtherOutcome]
    #: The worthwhile benefits that a regime's values are net of, each with its arm's name.
    charges: tuple[tuple[str, float], ...] = ()
    #: The arms, or sequences, that some patients must not have, and sentences that say who.
    restricted: Positions = []
    contraindications: tuple[str, ...] = ()
    forgone: Forgone | None = None
    gross: OtherOutcome | None = None
    shares: tuple[float, ...] = ()
    by_study: list[StudyGain] = []


class Confirmation(Record):
    where: str
    confirmed: bool
    worse_than: Arm | None
    said: str
    fingerprints: tuple[str, ...] = ()
    replaces: tuple[str, ...] = ()


class Provenance(Record):
    patients: tuple[Annotated[int, Meta(gt=0)], ...]
    excluded: int
    digest: str
    versions: dict[str, str]
    warnings: tuple[str, ...]
    source: str
    shared_agreement: float | None
    doubts: tuple[str, ...]
    simulated: bool
    sketches: tuple[Annotated[str, Meta(pattern=r"^([\w+/]{4})*([\w+/]{2}==|[\w+/]{3}=)?$")], ...]
    outcome: Annotated[tuple[float, ...], Meta(max_length=3)] = ()
    lost: tuple[Annotated[int, Meta(ge=0)], ...] = ()


class Covariate(Record, omit_defaults=True):
    name: str
    levels: tuple[Label, ...]
    low: float
    high: float
    choices: tuple[float, ...]
    missing_codes: tuple[Label, ...]
    description: str
    unit: str
    level_names: tuple[str, ...]
    scale: tuple[tuple[float, str], ...] = ()
    blank_is_no: bool = False
    takes_codes: bool = False
    order: tuple[int, ...] = ()


class Encoding(Record):
    covariates: list[Covariate]
    fill: Vector
    source: Positions
    level: list[Annotated[int, Meta(ge=-2)]]
    centre: Vector
    spread: Vector


class _Scorer(Record, tag_field="kind"):
    coef: Vector
    intercept: float


class Linear(_Scorer, tag="linear"):
    terms: list[list[Annotated[int, Meta(ge=-1)]]]


class Polynomial(_Scorer, tag="polynomial"):
    centres: Positions
    degree: Annotated[int, Meta(ge=1, le=5)]


class Warp(Record):
    knots: Matrix
    values: Matrix


class Gaussian(_Scorer, tag="gaussian"):
    centres: Positions
    columns: Positions | None
    scales: Vector
    warp: Warp | None


class Axis(Record):
    columns: Annotated[Positions, Meta(min_length=1)]
    knots: Annotated[Vector, Meta(min_length=2)]


class Table(Record):
    axes: Annotated[list[Axis], Meta(min_length=1, max_length=2)]
    #: By the first axis's knot, then by any second's, then by output.
    values: Vector


class Surface(Record):
    constant: Annotated[Vector, Meta(min_length=1)]
    tables: list[Table]


class Tabled(_Scorer, tag="tables"):
    #: Or its position in the `surfaces` that several scorers share.
    surface: Surface | Annotated[int, Meta(ge=0)]
    family: Family


class Test(Record):
    column: Annotated[int, Meta(ge=0)]
    cut: float
    yes: bool


class Questions(_Scorer, tag="questions"):
    terms: Annotated[list[Annotated[list[Test], Meta(max_length=3)]], Meta(max_length=8)]


Scorer = Linear | Polynomial | Gaussian | Tabled | Questions


class PairRule(Record):
    scorer: Scorer
    params: dict[str, float]
    objectives: tuple[float, ...]
    converged: bool
    remarks: tuple[str, ...]


class Refit(Record):
    scorers: list[Scorer]
    sizes: Vector


class Group(Record):
    column: Annotated[int, Meta(ge=0)]
    cut: float
    side: Literal[-1, 0, 1]


class Finding(Record):
    group: Group
    pair: tuple[Annotated[int, Meta(ge=0)], Annotated[int, Meta(ge=0)]]
    patients: int
    modelled: float
    observed: float | None
    error: Annotated[float, Meta(ge=0, le=1e150)]


class Modelled(Record, tag_field="kind", tag="model"):
    family: Family
    mean: Surface
    spread: Surface
    event_free: list[list[list[Annotated[float, Meta(ge=0, le=100)]]]] | None = None
    findings: list[Finding] | None = None


class Regressed(Record, tag_field="kind", tag="regression"):
    family: Family
    columns: Positions
    curved: Positions
    uses_score: bool
    low: Vector
    high: Vector
    coef: Vector
    covariance: Matrix


class Typicality(Record):
    columns: Positions
    centre: Vector
    precision: Matrix
    limit: float


class FurtherOutcome(Record, rename={"expected": "outlook"}):
    outcome: dict[str, Any]
    expected: Modelled


class Contraindication(Record):
    arm: Annotated[int, Meta(ge=0)]
    column: Annotated[int, Meta(ge=0)]
    test: Literal["<", "<=", ">", ">=", "=", "!="]
    values: Annotated[tuple[float, ...], Meta(min_length=1)]


class Contraindications(Record):
    covariates: tuple[Covariate, ...] = ()
    conditions: tuple[Contraindication, ...] = ()


class Rule(
    Record, rename={"pair_rules": "contests", "expected": "outlook", "typicality": "spread"}
):
    verdict: str
    arms: tuple[Arm, ...]
    #: Its "type", and the keys that the type declares with `saved_as`.
    outcome: dict[str, Any]
    evidence: Evidence | None
    confirmations: list[Confirmation]
    matching_factor: float
    one_arm: Arm | None
    steps: Steps
    roles: Options
    settings: Options
    provenance: Provenance
    encoding: Encoding
    background: Annotated[Matrix, Meta(min_length=1)]
    background_of: Positions
    pair_rules: list[PairRule]
    thresholds: tuple[float, ...]
    expected: Modelled | Regressed
    typicality: Typicality
    refits: Annotated[list[Refit], Meta(min_length=1)]
    stretch: Annotated[float, Meta(ge=1, le=10)]
    centres: Matrix
    later: "list[LaterRules]"
    never: Contraindications = field(default_factory=Contraindications)
    other_outcomes: list[FurtherOutcome] = []
    surfaces: list[Surface] = []


class LaterRules(Record):
    treatment: str
    keys: list[Covariate]
    histories: tuple[tuple[Annotated[int, Meta(ge=-1)], ...], ...]
    options: tuple[tuple[Label, ...], ...]
    steps: Steps
    rules: list[Rule]
