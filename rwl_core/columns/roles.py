"""The part that each column of a table plays in a trial."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import pandas as pd

from rwl_core import wording
from rwl_core.columns.cells import Label, label_key
from rwl_core.errors import InputError

MOST_ARMS, MOST_STAGES = 10, 3
_COMPATIBLE = [
    *({"a stratum", other} for other in ("a covariate", "a column to adjust for", "the cluster")),
    {"the patient's identifier", "the cluster"},
]


@dataclass(frozen=True)
class Outcome:
    """The roles that describe one outcome."""

    outcome: str
    better: Label
    outcome_type: str | None = None
    exposure: str | None = None
    event: str | None = None
    event_value: Label | tuple[Label, ...] | None = None
    horizon: float | None = None
    competing: tuple[Label, ...] | None = None
    levels: tuple[Label, ...] | None = None


@dataclass(frozen=True)
class Stage:
    """One randomization of several: its column, and the `covariates` that are new by then.

    A patient whose cell is empty, or is not among any `arms` given, was not randomized at it.
    """

    treatment: str
    covariates: Sequence[str] = ()
    arms: Sequence[Label] | None = None


@dataclass(frozen=True)
class Roles:
    """The arguments of `Trial.from_frame`, which documents them."""

    treatment: str
    outcome: str
    covariates: tuple[str, ...]
    better: Label
    outcome_type: str | None = None
    arms: tuple[Label, ...] | None = None
    exposure: str | None = None
    event: str | None = None
    event_value: Label | tuple[Label, ...] | None = None
    horizon: float | None = None
    propensity: Mapping[Label, float] | str | None = None
    estimate_propensity: bool = False
    patient_id: str | None = None
    categorical: tuple[str, ...] = ()
    missing: str = "impute"
    missing_codes: Mapping[str, tuple[Label, ...]] = field(default_factory=dict)
    competing: tuple[Label, ...] | None = None
    levels: tuple[Label, ...] | None = None
    cluster: str | None = None
    strata: tuple[str, ...] = ()
    adjust: tuple[str, ...] = ()
    weights: str | None = None
    vouched: tuple[str, ...] = ()
    other_outcomes: tuple[Outcome, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    simulated: bool | None = None
    #: The decisions after the first, which `treatment` and `covariates` describe.
    later: tuple[Stage, ...] = ()

    def __post_init__(self) -> None:
        if not self.covariates:
            raise InputError("Choose at least one baseline covariate.")
        if self.missing not in ("impute", "exclude"):
            raise InputError(f"missing must be 'impute' or 'exclude', not '{self.missing}'.")
        if self.estimate_propensity and self.propensity is not None:
            raise InputError("Either state the propensity or have it estimated, not both.")
        if len(self.later) >= MOST_STAGES:
            raise InputError(f"At most {MOST_STAGES} decisions can be learned. Leave one out.")
        seen: dict[str, str] = {}
        for role, name in self.columns():
            if name in seen and {seen[name], role} not in _COMPATIBLE:
                raise InputError(
                    f"Column '{name}' is given as {seen[name]} and again as {role}. "
                    "Give each column one role."
                )
            seen[name] = role
        known = {*self.baseline, *self.after(1)}
        if strays := [name for name in self.categorical if name not in known]:
            raise InputError(
                f"{wording.quoted(strays)} is marked as a category but is not a covariate. "
                "Add it to the covariates, or remove the mark."
            )

    @property
    def baseline(self) -> tuple[str, ...]:
        """The covariates, then the columns that only the outcome's models see."""
        return (*self.covariates, *self.adjust)

    def after(self, stage: int) -> tuple[str, ...]:
        """The columns of the stages that follow this one. They count from 1."""
        return tuple(n for one in self.later[stage - 1 :] for n in (*one.covariates, one.treatment))

    @property
    def unnamed(self) -> "Roles":
        """Without what changes only how results are shown."""
        return replace(self, labels={}, units={}, simulated=None)

    def refuse_stages(self, what: str, remedy: str = "Do without it") -> None:
        if self.later:
            raise InputError(
                f"{what} cannot be combined with several decisions. {remedy}, or analyse the "
                "first decision alone."
            )

    def level_names(self, column: str, levels: Iterable[Label]) -> tuple[str, ...]:
        """What `labels` calls each of a column's levels, as "column=level"; or else ""."""
        start = f"{column}=".casefold()
        named = {
            label_key(key[len(start) :]): text
            for key, text in self.labels.items()
            if key.casefold().startswith(start)
        }
        return tuple(named.get(label_key(level), "") for level in levels)

    def arm_names(self, arms: Sequence[Label]) -> tuple[str, ...]:
        given = self.level_names(self.treatment, arms)
        return tuple(name or wording.arm(arm) for arm, name in zip(arms, given, strict=True))

    def of(self, other: Outcome) -> "Roles":
        """The same trial's roles with another outcome."""
        return replace(self, **vars(other), other_outcomes=())

    def columns(self) -> list[tuple[str, str]]:
        """Each column in use, as (its role in words, its name)."""
        named = [
            ("the treatment", self.treatment),
            ("the outcome", self.outcome),
            ("the follow-up time", self.exposure),
            ("the event indicator", self.event),
            ("the propensity", self.propensity if isinstance(self.propensity, str) else None),
            ("the patient's identifier", self.patient_id),
            ("the weight", self.weights),
            ("the cluster", self.cluster),
            *(("a covariate", name) for name in self.covariates),
            *(("a column to adjust for", name) for name in self.adjust),
            *(("a stratum", name) for name in self.strata),
            *(("a later treatment", one.treatment) for one in self.later),
            *(("a covariate", name) for one in self.later for name in one.covariates),
        ]
        return [(role, name) for role, name in named if name is not None]

    def codes(self, column: str) -> tuple[Label, ...]:
        """The values declared to mean "missing" in a column."""
        if (
            not self.missing_codes
            or column in self.missing_codes
            or column.casefold() in self._twins()
        ):
            return tuple(self.missing_codes.get(column, ()))
        spelt = (name for name in self.missing_codes if name.casefold() == column.casefold())
        return tuple(code for name in spelt for code in self.missing_codes[name])

    def _twins(self) -> set[str]:
        """Names in use that differ from another only in case."""
        folded = Counter(name.casefold() for name in {name for _, name in self.columns()})
        return {name for name, count in folded.items() if count > 1}


def pick_columns(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The named columns, indexed by row number from 1, or an error that suggests a name.

    A name that no header has exactly may match one in another case, if nothing else claims it.
    """
    headers = [str(header) for header in table.columns]
    names = list(names)
    exact, alike = defaultdict(list), defaultdict(list)
    for position, header in enumerate(headers):
        exact[header].append(position)
        alike[header.casefold()].append(position)
    claims, positions = Counter(name.casefold() for name in names), []
    for name in names:
        found = exact[name]
        if len(found) > 1:
            raise InputError(f"Several columns are named '{name}'. Rename all but one.")
        if not found and claims[name.casefold()] == 1:
            found = alike[name.casefold()]
        if len(found) != 1:
            folded = {header.casefold(): header for header in headers}
            close = [folded[match] for match in get_close_matches(name.casefold(), folded, 1)]
            hint = (
                f"Did you mean '{close[0]}'?"
                if close
                else f"The columns are {wording.quoted(headers, 12) or 'none'}."
            )
            raise InputError(f"There is no column '{name}'. {hint}")
        positions += found
    picked = table.iloc[:, positions]
    return picked.set_axis(names, axis=1).set_axis(pd.RangeIndex(1, len(table) + 1), axis=0)
