"""Where a rule came from."""

import hashlib
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest

import numpy as np

from rwl_core.cautions import Severity
from rwl_core.locations import version_of
from rwl_core.models.response import Response
from rwl_core.rules import enrolled
from rwl_core.trial.trial import Trial

SIMULATED = "This rule was learned from simulated data. It is not for the care of real patients."


@dataclass(frozen=True)
class Provenance:
    """`patients` with an outcome are by arm. `digest` is the SHA-256 of the values analysed.

    `source` names the file or sample. `shared_agreement` is set once the rule has been put in a
    form without patients' rows: the share of the trial's patients for whom that form agrees.
    """

    patients: tuple[int, ...]
    excluded: int
    digest: str
    versions: Mapping[str, str]
    warnings: tuple[str, ...] = ()
    source: str = ""
    shared_agreement: float | None = None
    #: The warnings that are grave enough to head any verdict.
    doubts: tuple[str, ...] = ()
    simulated: bool = False
    #: See `enrolled`. A rule of the first format has none.
    sketches: tuple[str, ...] = ()
    #: The `outcome_summary`, which a rule of the first two formats lacks.
    outcome: tuple[float, ...] = ()
    #: Each arm's patients who had no outcome, and are allowed for. Older rules do not say.
    lost: tuple[int, ...] = ()

    @property
    def randomized(self) -> tuple[int, ...]:
        """Each arm's patients, with an outcome or without."""
        return tuple(map(sum, zip_longest(self.patients, self.lost, fillvalue=0)))

    @classmethod
    def of(cls, trial: Trial, used: Sequence[int]) -> "Provenance":
        patients = tuple(np.bincount(trial.arm, minlength=len(trial.arms)).tolist())
        described = (patients, trial.n_excluded, digest(trial), versions(), trial.warnings)
        simulated = trial.roles.simulated
        keys = enrolled.keys(trial.raw, trial.arm, trial.response, used, trial.covariates)
        return cls(
            *described,
            doubts=doubts(trial),
            simulated=bool(simulated),
            sketches=enrolled.sketches(keys),
            outcome=outcome_summary(trial.response),
            lost=tuple((np.bincount(trial.cohort.arm) - patients).tolist()),
        )


def outcome_summary(response: Response) -> tuple[float, ...]:
    """Return the outcome's mean and standard deviation, and the mean follow-up time."""
    return float(response.y.mean()), float(response.y.std()), float(response.time.mean())


def doubts(trial: Trial) -> tuple[str, ...]:
    return tuple(str(caution) for caution in trial.cautions if caution.severity >= Severity.GRAVE)


def digest(trial: Trial) -> str:
    cohort = trial.cohort
    design, response = cohort.design, cohort.response
    parts = [cohort.arm, response.y, response.time, cohort.propensity, cohort.known[1]]
    weights = design.weights if trial.roles.weights else None
    open_arms = cohort.open_arms if trial.never else None
    given = (design.cluster, design.stratum, weights, response.competing, open_arms)
    parts += [visit.raw for visit in trial.follow_up.visits]
    parts += [1.0 * cohort.observed] * (trial.roles.after_dropout == "reference")
    values = np.column_stack(parts + [part for part in given if part is not None])
    values[np.isnan(values)] = np.inf
    hashed = hashlib.sha256(np.ascontiguousarray(values, "<f8").data)
    for part in trial.decisions[1:]:
        hashed.update(digest(part).encode())
    return hashed.hexdigest()


@cache
def versions() -> dict[str, str]:
    names = ("rwl-dashboard", "numpy", "scipy", "pandas", "scikit-learn")
    return {"python": platform.python_version()} | {name: version_of(name) for name in names}
