"""A trial that is ready for analysis."""

from dataclasses import dataclass, replace

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.cautions import Caution
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.errors import InputError
from rwl_core.models.response import Response
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.design import Design


@dataclass(frozen=True)
class Exclusion:
    """Patients of one arm (None if it is unknown) who were left out for one reason."""

    reason: str
    arm: Label | None
    rows: tuple[int, ...]
    surprising: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """The patients in the analysis.

    `raw` is the raw matrix of `covariates`, and `rows` are the patients' rows in the table, from 1.
    `notes` say what was inferred or imputed; `cautions` say what the analyst should check.
    """

    roles: Roles
    arms: tuple[Label, ...]
    endpoint: Endpoint
    covariates: tuple[Covariate, ...]
    design: Design
    response: Response
    raw: Floats
    rows: Ints
    exclusions: tuple[Exclusion, ...] = ()
    notes: tuple[str, ...] = ()
    cautions: tuple[Caution, ...] = ()
    #: Each patient's probability of each arm, where those were estimated.
    overlap: Floats | None = None

    @property
    def arm(self) -> Ints:
        return self.design.arm

    @property
    def propensity(self) -> Floats:
        return self.design.propensity

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, self.cautions))

    @property
    def outcome_type(self) -> str:
        return self.endpoint.kind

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
            design=self.design.take(patients),
            response=self.response.take(patients),
            raw=self.raw[patients],
            rows=self.rows[patients],
            exclusions=(),
            overlap=None,
        )

    def folds(self, count: int, rng: np.random.Generator) -> Ints:
        sizes = np.bincount(self.arm, minlength=len(self.arms))
        if sizes.min() < 2:
            raise InputError(
                f"Arm '{self.arms[sizes.argmin()]}' has too few patients for cross-validation. "
                "Leave that arm out, or use a larger trial."
            )
        return self.design.folds(count, rng, self.endpoint.model.had_event(self.response))

    def __repr__(self) -> str:
        return (
            f"Trial({self.n_used} patients, arms {self.arms}, {self.outcome_type} outcome "
            f"{self.endpoint.name!r}, {len(self.covariates)} covariates)"
        )
