"""What happened between randomization and the outcome. None of it ever enters a rule."""

from dataclasses import dataclass

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.trial.covariates import Covariate


@dataclass(frozen=True, eq=False)
class Visit:
    """One interim measurement, with its `raw` value for each patient of the cohort.

    It is `scored` if its levels are the outcome's, and `raw` then holds the outcome's numbers.
    """

    covariate: Covariate
    raw: Floats
    scored: bool = False


@dataclass(frozen=True, eq=False)
class Unsupported:
    """A kind of patient, the `members`, of whom nearly all were lost on one `arm`.

    The `lost` are those whose outcomes only an extrapolation can supply.
    """

    arm: int
    members: Mask
    lost: Mask
    #: Whether the kind is defined by baseline columns alone.
    at_baseline: bool


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Its arrays have an entry for each patient of the trial's cohort.

    `received` is the position of the arm that the patient took. It is −1 if that is unknown, and
    the number of arms if the patient took none of them.
    """

    visits: tuple[Visit, ...] = ()
    received: Ints | None = None
    unsupported: tuple[Unsupported, ...] = ()
