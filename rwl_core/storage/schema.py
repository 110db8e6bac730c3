"""The saved files' current formats, apart from any class in memory. See docs/rule-file.md.

Once a format is released, a change here needs a new version and a step in `migrations`.
"""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from rwl_core.columns.cells import Label

RULE_VERSION, ANALYSIS_VERSION = 2, 2

Vector = list[float]
Matrix = list[list[float]]
Positions = list[Annotated[int, Meta(ge=0)]]
#: Their fields are declared in `rwl_core.prepare`, beside what they do.
Steps = tuple[dict[str, Any], ...]


class Record(Struct, forbid_unknown_fields=True):
    pass


class Reading(Record):
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    header_row: int | None


class Roles(Record):
    treatment: str
    outcome: str
    covariates: tuple[str, ...]
    better: Label
    outcome_type: str | None
    arms: tuple[Label, ...] | None
    exposure: str | None
    event: str | None
    event_value: Label | tuple[Label, ...] | None
    horizon: float | None
    #: A stated allocation is a list of pairs, since JSON's keys would turn arm 1 into "1".
    propensity: list[tuple[Label, float]] | str | None
    estimate_propensity: bool
    patient_id: str | None
    categorical: tuple[str, ...]
    missing: str
    missing_codes: dict[str, tuple[Label, ...]]
    competing: tuple[Label, ...] | None
    levels: tuple[Label, ...] | None
    cluster: str | None
    strata: tuple[str, ...]
    adjust: tuple[str, ...]
    weights: str | None
    vouched: tuple[str, ...]


class Settings(Record):
    method: str
    seed: int
    params: dict[str, float] | None
    scale: bool
    residuals: str | None
    tune_on: str
    folds: int
    refit: bool


class Analysis(Record):
    reading: Reading
    steps: Steps
    roles: Roles
    settings: Settings


class Interval(Record):
    estimate: float
    low: float
    high: float


class Evidence(Record):
    value: Interval
    fixed: list[Interval]
    gain: list[Interval]
    leader: Label
    lead: Interval
    patients: int
    folds: int
    repeats: int
    one_arm: Label | None
    propensity_estimated: bool
    competing: list[Interval]
    doubts: tuple[str, ...]
    withheld: tuple[Literal["rule", "arm"], ...]
    remarks: tuple[str, ...]
    assumptions: tuple[str, ...]


class Provenance(Record):
    patients: tuple[Annotated[int, Meta(gt=0)], ...]
    excluded: int
    digest: str
    versions: dict[str, str]
    warnings: tuple[str, ...]
    source: str
    shared_agreement: float | None
    doubts: tuple[str, ...]


class Covariate(Record):
    name: str
    levels: tuple[Label, ...]
    low: float
    high: float
    choices: tuple[float, ...]
    missing_codes: tuple[Label, ...]
    description: str


class Encoding(Record):
    covariates: list[Covariate]
    fill: Vector
    source: Positions
    level: list[Annotated[int, Meta(ge=-1)]]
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


Scorer = Linear | Polynomial | Gaussian


class PairRule(Record):
    scorer: Scorer
    params: dict[str, float]
    objectives: tuple[float, ...]
    converged: bool
    remarks: tuple[str, ...]


class Refit(Record):
    scorers: list[Scorer]
    sizes: Vector


class ExpectedOutcomes(Record):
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


class Rule(
    Record, rename={"pair_rules": "contests", "expected": "outlook", "typicality": "spread"}
):
    verdict: str
    arms: tuple[Label, ...]
    #: Its "type", and the keys that the type declares with `saved_as`.
    outcome: dict[str, Any]
    evidence: Evidence | None
    matching_factor: float
    one_arm: Label | None
    steps: Steps
    roles: Roles
    settings: Settings
    provenance: Provenance
    encoding: Encoding
    background: Annotated[Matrix, Meta(min_length=1)]
    background_of: Positions
    pair_rules: list[PairRule]
    expected: ExpectedOutcomes
    typicality: Typicality
    refits: Annotated[list[Refit], Meta(min_length=1)]
    centres: Matrix
