"""Whether the outcome follows the dose, and the curve that it follows.

The test of trend is a multiple contrast test on the held-out scores. Each candidate shape has the
contrast that detects it best, and the largest statistic is referred to the joint distribution of
them all. The curve is the doses' values with their roughest directions taken out, unless the
trial shows those clearly. Each point of it is a fixed mix of arms, whose interval the Design gives.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from rwl_core.arrays import Floats
from rwl_core.evidence import arm_contrasts
from rwl_core.evidence.forest import MOST_VALUES, subgroups_of
from rwl_core.evidence.interaction import FEWEST_IN_ARM
from rwl_core.evidence.nested import HeldOut
from rwl_core.models.outcome_model.parts import smoother
from rwl_core.scores.scores import Lottery
from rwl_core.trial.hypotheses import cut_points
from rwl_core.trial.structure import SHAPES

CURVE = ["dose", "patients", "estimate", "low", "high"]
CURVE += ["observed", "observed_low", "observed_high"]
ALONG = ["subgroup", "patients", "dose", "estimate", "low", "high"]
#: A trend is claimed, for better or for worse, if its one-sided p-value is below this.
LEVEL = 0.025
# The curve always has this many directions, and any other whose statistic is beyond `_CLEAR`.
_KEPT, _CLEAR = 3, 2.0


@dataclass(frozen=True, eq=False)
class DoseResponse:
    """`p` tests that doses improve the outcome, and `p_harm` that they worsen it, each one-sided.

    `shape` is the candidate with the largest `statistic`, which is below 0 for harm. The `curve`
    has the outcome at each dose, smoothed and as `observed`. `along` has, for the leading
    covariates, each subgroup's benefit at each dose over the reference dose.
    """

    p: float
    p_harm: float
    shape: str
    statistic: float
    curve: pd.DataFrame = field(repr=False)
    along: Mapping[str, pd.DataFrame] = field(repr=False)


def dose_response(held_out: HeldOut, covariates: Sequence[int]) -> DoseResponse:
    scores, structure = held_out.scores, held_out.trial.structure
    precision, shapes = 1 / arm_contrasts.arm_variances(scores), structure.shapes()
    contrasts = precision * (shapes - np.average(shapes, 1, precision)[:, None])
    lengths = np.abs(contrasts).sum(axis=1, keepdims=True)
    # Of two doses, the umbrella that peaks midway has no contrast.
    usable = np.flatnonzero(lengths > 1e-9 * lengths.max())
    contrasts = 2 * contrasts[usable] / lengths[usable]
    t = arm_contrasts.statistics(scores, contrasts)
    p, p_harm = (arm_contrasts.chance_of_largest(scores, contrasts, own.max()) for own in (t, -t))
    best, mixes = int(np.abs(t).round(9).argmax()), _smoothing(held_out)
    rows = [
        {"dose": dose, "patients": int(np.sum(held_out.trial.arm == arm))}
        | asdict(scores.value(Lottery(mixes[arm])))
        | dict(zip(CURVE[-3:], vars(scores.value(arm)).values(), strict=True))
        for arm, dose in enumerate(structure.doses)
    ]
    along = {
        held_out.cohort.covariates[index].name: pd.DataFrame(listed, columns=ALONG)
        for index in covariates
        if (listed := list(_along(held_out, index, mixes)))
    }
    return DoseResponse(
        p, p_harm, SHAPES[usable[best]][0], float(t[best]), pd.DataFrame(rows), along
    )


def _smoothing(held_out: HeldOut) -> Floats:
    """Return the mix of arms (a row) that stands for each dose on the curve."""
    directions = held_out.trial.structure.dose_directions()
    clear = np.abs(arm_contrasts.statistics(held_out.scores, directions)) > _CLEAR
    kept = directions[clear | (np.arange(len(directions)) < _KEPT)]
    return smoother(kept, 1 / arm_contrasts.arm_variances(held_out.scores))


def _along(held_out: HeldOut, index: int, mixes: Floats) -> Iterator[dict[str, object]]:
    """Yield a row for each dose in each of a covariate's levels, thirds or chosen subgroups."""
    cohort = held_out.cohort
    covariate, raw, cuts = (
        cohort.covariates[index],
        cohort.raw[:, index],
        cut_points(cohort).get(index),
    )
    if cuts is None and not covariate.is_category and len(np.unique(raw[raw == raw])) > MOST_VALUES:
        cuts = np.unique(np.nanquantile(raw, (1 / 3, 2 / 3), method="lower"))
    for name, _, members in subgroups_of(covariate, raw, cuts):
        sizes = np.bincount(cohort.arm[members & cohort.observed], minlength=len(mixes))
        for dose, mix in zip(cohort.structure.doses, mixes, strict=True):
            if sizes.min() >= FEWEST_IN_ARM:
                gain = arm_contrasts.estimate(
                    held_out.scores, mix - mixes[cohort.reference], members
                )
                yield {"subgroup": name, "patients": int(sizes.sum()), "dose": dose, **asdict(gain)}
