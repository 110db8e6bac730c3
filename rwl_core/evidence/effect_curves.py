"""One arm's benefit along a covariate: a regression of the scores on it, with a pointwise band."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd
import scipy  # which loads each of its parts on first use

from rwl_core.arrays import Floats
from rwl_core.evidence.forest import MOST_VALUES, estimable, levels_of
from rwl_core.evidence.interaction import FEWEST_IN_ARM, on_arms
from rwl_core.evidence.nested import HeldOut

COLUMNS = ["value", "estimate", "low", "high", "patients"]
_POINTS = 25
# Values beyond these quantiles are drawn in to them, so that a few cannot bend the curve.
_ENDS = (0.01, 0.99)


class Curves(Mapping[str, pd.DataFrame]):
    """Each covariate's curve, by its name. A curve is made when it is first asked for."""

    def __init__(self, held_out: HeldOut, arm: int, over: int) -> None:
        self._subject, self._made = (held_out, arm, over), dict[str, pd.DataFrame]()
        self._positions = {own.name: k for k, own in enumerate(held_out.cohort.covariates)}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._made:
            self._made[name] = effect_curve(*self._subject, self._positions[name])
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)


def effect_curve(held_out: HeldOut, arm: int, over: int, index: int) -> pd.DataFrame:
    """Return the benefit at each `value` of a covariate, and the `patients` at or nearest to it.

    A number gets a natural cubic spline. Patients who have no value take no part.
    """
    cohort, scores = held_out.cohort, held_out.scores
    covariate, raw, arms = (
        cohort.covariates[index],
        cohort.raw[:, index],
        on_arms(cohort, arm, over),
    )
    known = ~np.isnan(raw)
    knots = spline_knots(raw[known]) if known.any() else np.zeros(0)
    few = len(np.unique(raw[known])) <= MOST_VALUES or len(knots) < 2
    if covariate.is_category or few or (arms @ known).min() < 2 * FEWEST_IN_ARM:
        rows = [
            {
                "value": covariate.label(value),
                **(asdict(scores.gain(arm, over, members)) if estimable(arms, members) else {}),
                "patients": int(members.sum()),
            }
            for value, members in levels_of(covariate, raw)
        ]
        return pd.DataFrame(rows, columns=COLUMNS)
    basis = scipy.interpolate.CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    values, grid = np.clip(raw, knots[0], knots[-1]), np.linspace(knots[0], knots[-1], _POINTS)
    columns = np.where(known[:, None], basis(values), 0.0)
    benefits = scores.design.regression(
        scores.benefit(arm, over), scores.time, columns, basis(grid), (arm, over)
    )
    nearest = np.rint(np.interp(values[known], grid, np.arange(_POINTS))).astype(int)
    reach = float(np.ptp(scores.measure.limits))
    table = pd.DataFrame(asdict(benefit.within(-reach, reach)) for benefit in benefits)
    return table.assign(value=grid, patients=np.bincount(nearest, minlength=_POINTS))[COLUMNS]


def spline_knots(values: Floats) -> Floats:
    """Return three knots, or four from 300 patients and five from 2,000, at even quantiles."""
    count = 3 + (len(values) >= 300) + (len(values) >= 2000)
    return np.unique(np.quantile(values, np.linspace(*_ENDS, count)))
