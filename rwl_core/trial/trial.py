"""A trial that is ready for analysis, built from a table and its columns' roles."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from warnings import warn

import numpy as np
import pandas as pd

from rwl_core import endpoints, wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles, pick_columns
from rwl_core.endpoints.endpoint import Outcome, Response
from rwl_core.errors import DataWarning, InputError, check_flag
from rwl_core.tables.dataset import Dataset
from rwl_core.trial import allocation, checks
from rwl_core.trial.arms import check_arms, choose_arms
from rwl_core.trial.covariates import Covariate, learn_covariate
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.propensity import estimate


@dataclass(frozen=True)
class Exclusion:
    """Patients of one arm (None if it is unknown) who were left out for one reason."""

    reason: str
    arm: Label | None
    rows: tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """The patients in the analysis. Build one with `Trial.from_frame`.

    `arm` indexes `arms`, `raw` is the raw matrix of `covariates`, `propensity` is each patient's
    probability of the arm received, and `rows` are their rows in the table, from 1. `notes` say
    what was inferred or imputed; `warnings` say what the analyst should check.
    """

    roles: Roles
    arms: tuple[Label, ...]
    outcome: Outcome
    covariates: tuple[Covariate, ...]
    arm: Ints
    response: Response
    raw: Floats
    propensity: Floats
    rows: Ints
    exclusions: tuple[Exclusion, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    #: Each patient's probability of each arm, where those were estimated.
    overlap: Floats | None = None

    @classmethod
    def from_frame(
        cls,
        table: pd.DataFrame,
        *,
        treatment: str,
        outcome: str,
        covariates: Iterable[str],
        better: Label,
        outcome_type: str | None = None,
        arms: Iterable[Label] | None = None,
        exposure: str | None = None,
        event: str | None = None,
        event_value: Label | None = None,
        horizon: float | None = None,
        propensity: Mapping[Label, float] | str | None = None,
        estimate_propensity: bool = False,
        patient_id: str | None = None,
        categorical: Iterable[str] | None = None,
        missing: str = "impute",
        missing_codes: Mapping[str, Iterable[Label]] | None = None,
    ) -> "Trial":
        """Check a table with a row per patient and make it a trial.

        What is doubtful but usable is issued as a `DataWarning`, and kept in `warnings`.

        Args:
            treatment, outcome, covariates: column names; covariates must be from baseline.
            better: "higher", "lower", or the good level of a yes/no outcome. For survival,
                "higher" means that a longer time to the event is better.
            outcome_type: "continuous", "binary", "count" or "survival"; inferred if absent.
            arms: the arms to compare, in this order; by default all, sorted.
            exposure: the column of follow-up time of a count.
            event, event_value: survival's status column, and the value that means "event".
            horizon: the time up to which mean survival is taken.
            propensity: each arm's probability or part of a ratio, or the column with each
                patient's probability of the arm received; by default the arms' shares.
            estimate_propensity: estimate it from the covariates instead, which assumes that
                there is no unmeasured confounding.
            patient_id: a column that must differ for every patient.
            categorical: covariates whose numbers are codes for levels.
            missing: "impute" missing covariates, or "exclude" those patients.
            missing_codes: for any column, the values that mean "missing", such as 99.
        """
        check_flag("estimate_propensity", estimate_propensity)
        if not isinstance(codes := {} if missing_codes is None else missing_codes, Mapping):
            raise InputError("missing_codes must map each column's name to its codes.")
        roles = Roles(
            treatment=str(treatment),
            outcome=str(outcome),
            covariates=tuple(map(str, _several(covariates))),
            better=cells.plain_label(better),
            outcome_type=_name(outcome_type),
            arms=None if arms is None else _several(arms),
            exposure=_name(exposure),
            event=_name(event),
            event_value=None if event_value is None else cells.plain_label(event_value),
            horizon=horizon,
            propensity=propensity,
            estimate_propensity=bool(estimate_propensity),
            patient_id=_name(patient_id),
            categorical=() if categorical is None else tuple(map(str, _several(categorical))),
            missing=missing,
            missing_codes={str(name): _several(listed) for name, listed in codes.items()},
        )
        trial = build_trial(table, roles)
        for message in trial.warnings:
            warn(message, DataWarning, stacklevel=2)
        return trial

    @property
    def outcome_type(self) -> str:
        return self.outcome.kind

    @property
    def n_used(self) -> int:
        return len(self.arm)

    @property
    def n_excluded(self) -> int:
        return sum(len(exclusion.rows) for exclusion in self.exclusions)

    def take(self, patients: Ints | Mask) -> "Trial":
        """The same trial with only these patients, as in a fold or a resample."""
        return replace(
            self,
            arm=self.arm[patients],
            response=self.response.take(patients),
            raw=self.raw[patients],
            propensity=self.propensity[patients],
            rows=self.rows[patients],
            exclusions=(),
            overlap=None,
        )

    def __repr__(self) -> str:
        return (
            f"Trial({self.n_used} patients, arms {self.arms}, {self.outcome_type} outcome "
            f"{self.outcome.name!r}, {len(self.covariates)} covariates)"
        )


def build_trial(source: pd.DataFrame | Dataset, roles: Roles) -> Trial:
    table = Dataset.of(source).table
    if roles.missing_codes:
        pick_columns(table.iloc[:0], roles.missing_codes)
    whole, table = table, pick_columns(table, (name for _, name in roles.columns()))
    allocated = cells.read_levels(table[roles.treatment], roles.codes(roles.treatment))
    chosen = choose_arms(allocated, roles)
    arms = tuple(allocated.labels[code] for code in chosen)
    in_arms = np.isin(allocated.codes, chosen)
    outcome_class = endpoints.choose(table[in_arms], roles)

    reasons = {"no arm recorded": allocated.codes < 0, "arm not chosen": ~in_arms}
    for reason, unusable in outcome_class.unusable(table, roles).items():
        reasons[reason] = unusable
    if roles.missing == "exclude":
        gaps = [cells.is_missing(table[name], roles.codes(name)) for name in roles.covariates]
        reasons["a covariate is missing"] = np.any(gaps, axis=0)
    kept, exclusions = _exclude(reasons, allocated)
    table = table[kept]
    arm = np.argmax(allocated.codes[kept, None] == np.array(chosen), axis=1)
    for label, count in zip(arms, np.bincount(arm, minlength=len(arms)), strict=True):
        if count == 0:
            why = dict.fromkeys(entry.reason for entry in exclusions if entry.arm == label)
            raise InputError(
                f"No patient of arm '{label}' in column '{roles.treatment}' is left "
                f"({wording.listing(why)}). Check the columns' roles, or choose other arms."
            )

    arm_warnings = check_arms(roles.treatment, allocated, chosen, arm)
    outcome, response, warnings = outcome_class.read(table, roles, arm)
    columns = dict(table.items())
    learned = [
        learn_covariate(columns[name], name in roles.categorical, roles.codes(name))
        for name in roles.covariates
    ]
    covariates = tuple(covariate for covariate, _ in learned)
    raw, overlap = np.column_stack([values for _, values in learned]), None
    outcome, cautions = outcome.suited_to(
        response, arm, lambda: Encoding.learn(covariates, raw).transform(raw)
    )
    if roles.estimate_propensity:
        overlap, propensity, doubts = estimate(covariates, raw, arm)
    elif isinstance(roles.propensity, str):
        propensity, doubts = allocation.from_column(
            table[roles.propensity], arms, arm, len(arms) < len(allocated.labels)
        )
    elif isinstance(roles.propensity, Mapping):
        propensity, doubts = allocation.from_ratio(roles.propensity, arms, arm)
    elif roles.propensity is None:
        propensity, doubts = allocation.from_shares(arm), []
    else:
        raise InputError("propensity must map each arm to its probability, or name a column.")
    trial = Trial(
        roles=roles,
        arms=arms,
        outcome=outcome,
        covariates=covariates,
        arm=arm,
        response=response,
        raw=raw,
        propensity=propensity,
        rows=table.index.to_numpy(),
        exclusions=exclusions,
        overlap=overlap,
    )
    warnings = [
        *arm_warnings,
        *warnings,
        *cautions,
        *doubts,
        *checks.check_trial(trial, whole, table),
    ]
    return replace(trial, notes=_notes(trial), warnings=tuple(warnings))


def _name(given: object) -> str | None:
    return None if given is None else str(given)


def _several(values: Iterable[Label] | Label) -> tuple[Label, ...]:
    """A tuple of labels, from a list of them or from a single one."""
    listed = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return tuple(value if isinstance(value, str) else cells.plain_label(value) for value in listed)


def _exclude(
    reasons: Mapping[str, Mask], allocated: cells.Levels
) -> tuple[Mask, tuple[Exclusion, ...]]:
    """Who is kept, and who is not: each under the first reason that applies, by arm."""
    kept = np.ones(len(allocated.codes), dtype=bool)
    exclusions = []
    for reason, applies in reasons.items():
        for code in np.unique(allocated.codes[kept & applies]):
            rows = np.flatnonzero(kept & applies & (allocated.codes == code)) + 1
            label = allocated.labels[code] if code >= 0 else None
            exclusions.append(Exclusion(reason, label, tuple(rows.tolist())))
        kept &= ~applies
    return kept, tuple(exclusions)


def _notes(trial: Trial) -> tuple[str, ...]:
    notes = []
    if trial.roles.outcome_type is None:
        notes.append(
            f"The type of outcome '{trial.outcome.name}' was taken as {trial.outcome_type}."
        )
    for covariate, gaps in zip(trial.covariates, np.isnan(trial.raw).sum(axis=0), strict=True):
        if 0 < gaps < trial.n_used:
            fill = "commonest value" if covariate.is_category or covariate.choices else "median"
            notes.append(
                f"'{covariate.name}' is missing for {wording.counted(gaps, 'patient')}; "
                f"its {fill} is imputed."
            )
    return tuple(notes)
