"""Each arm's curve over time, with a band that follows the trial's design."""

from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.models.incidence import Curve
from rwl_core.trial.trial import Trial

_POINTS = 80


@dataclass(frozen=True, eq=False)
class Banded:
    """A curve, with pointwise 95% intervals from each of `times` until the next."""

    curve: Curve
    times: Floats
    low: Floats
    high: Floats


def arm_curves(trial: Trial) -> dict[int, Banded]:
    """Return each arm's event-free curve, or nothing for an outcome type that has none."""
    banded = {}
    for arm in np.unique(trial.arm).tolist():
        members = trial.take(trial.arm == arm)
        curve = trial.endpoint.measure.curve(members.response, members.design.inverse)
        if curve is None:
            break
        steps = curve.time[np.flatnonzero(np.diff(curve.share)) + 1]
        if len(steps) > _POINTS:
            steps = steps[np.linspace(0, len(steps) - 1, _POINTS).astype(int)]
        design = members.design.unpooled
        times, inverse = np.r_[0, steps, curve.time[-1]], 1 / members.propensity[None]
        intervals = [design.interval(curve.shares_at(t) * inverse, inverse) for t in times]
        share = np.clip([interval.estimate for interval in intervals], 1e-9, 1 - 1e-9)
        # On the log(−log) scale, the usual one, a band stays between 0 and 1.
        margin = np.array([interval.high - interval.estimate for interval in intervals]) / (
            share * -np.log(share)
        )
        power = np.exp(np.minimum(margin, 10))
        banded[arm] = Banded(curve, times, share**power, share ** (1 / power))
    return banded
