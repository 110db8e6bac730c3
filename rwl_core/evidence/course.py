"""The trial over time: each arm's mean at each visit, and how many patients were still there."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from rwl_core.arrays import Floats, Mask
from rwl_core.trial.follow_up import Visit
from rwl_core.trial.trial import Trial
from rwl_core.trial.visits import attendance

COLUMNS = ["arm", "occasion", "still_there", "seen", "estimate", "low", "high"]
RANDOMIZED = "randomized"
_FEWEST_SEEN = 3


def course_table(trial: Trial, members: Mask | bool = True) -> pd.DataFrame:
    """Return a row for each arm at randomization, at each visit, and at the outcome.

    A mean is that of the `members` who were seen, with no allowance for those who left.
    """
    cohort, (seen, there) = trial.cohort, attendance(trial)
    measure, design = trial.endpoint.measure, cohort.design.unpooled
    visits = trial.follow_up.visits
    names = [*(visit.covariate.title for visit in visits), trial.endpoint.name]
    values = [*(_numbers(trial, visit) for visit in visits), measure.scale * cohort.response.y]
    rows = []
    for arm, label in enumerate(trial.arms):
        own = (cohort.arm == arm) & members
        rows.append({"arm": label, "occasion": RANDOMIZED, "still_there": own.sum()})
        rows[-1]["seen"] = own.sum()
        for at, (name, value) in enumerate(zip(names, values, strict=True)):
            counts = {"still_there": np.sum(own & there[:, at]), "seen": np.sum(own & seen[:, at])}
            rows.append({"arm": label, "occasion": name, **counts})
            if (known := own & ~np.isnan(value)).sum() >= _FEWEST_SEEN:
                # The level is taken out, since `interval` counts only patients who are not 0.
                level, weights = value[known].mean(), known / design.propensity
                left = np.where(known, value - level, 0.0) * weights
                mean = design.interval(left[None], weights, [arm])
                rows[-1] |= {key: level + number for key, number in asdict(mean).items()}
    table = pd.DataFrame(rows, columns=COLUMNS)
    if on_one_scale(trial):
        table[["low", "high"]] = table[["low", "high"]].clip(*measure.limits)
    return table


def _numbers(trial: Trial, visit: Visit) -> Floats:
    if visit.covariate.is_category:
        return np.full(len(visit.raw), np.nan)
    return visit.raw * (trial.endpoint.measure.scale if visit.scored else 1)


def on_one_scale(trial: Trial) -> bool:
    """Return whether the visits seem to measure what the outcome does, and can share its axis."""
    visits, y = trial.follow_up.visits, trial.response.y
    if np.isfinite(trial.endpoint.measure.limits).all():
        return all(visit.scored for visit in visits)
    last = visits[-1].raw[~np.isnan(visits[-1].raw)]
    narrow, wide = sorted((last.std(), y.std()))
    numbers = not any(visit.covariate.is_category for visit in visits)
    return bool(numbers and wide < 3 * narrow and abs(last.mean() - y.mean()) < 1.5 * wide)
