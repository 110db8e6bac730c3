"""Covariates that differ between the arms, as one that was measured after randomization does.

Three tests share a level of under 1%: each column alone, with more of the level for those that
predict the outcome; all of them together; and the shift that adjusting for them gives the effect.
All go by Σ (1[arm]/π − 1)·column, which has mean 0 for any baseline column under any design.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtri

from rwl_core.arrays import Floats, Ints
from rwl_core.models.regression import NORMAL, regress
from rwl_core.trial.trial import Trial

_ALONE, _TOGETHER, _SHIFT = 0.006, 0.001, 0.001
_MOST_TOGETHER, _MOST_PATIENTS, _MOST_NAMED = 100, 50_000, 20
# The normal approximation of the joint test fails on levels rarer than this.
_FEWEST = 20


def unbalanced(trial: Trial) -> list[str]:
    """Return the imbalanced covariates, worst first, until those that remain pass the tests."""
    rows = np.random.default_rng(0).permutation(trial.cohort.n_used)[:_MOST_PATIENTS]
    cohort = trial.cohort.take(np.sort(rows))
    covariates, design = cohort.known[0], cohort.design
    if not covariates:
        return []
    columns, source = _columns(cohort)
    testable = [
        covariate.name not in (*trial.roles.vouched, *trial.roles.strata)
        for covariate in covariates
    ]
    kept = np.array(testable)[source] & (np.ptp(columns, axis=0) > 0)
    if not kept.any():
        return []
    columns, source = columns[:, kept], source[kept]
    common = (np.sum(columns > 0, axis=0) >= _FEWEST) & (np.sum(columns < 0, axis=0) >= _FEWEST)
    arms = np.arange(len(trial.arms))
    excess = (cohort.arm == arms[:, None]) / cohort.propensity - 1
    excess = (excess[1:] - excess[0]) / 2 if len(arms) == 2 else excess

    def alone(columns: Floats) -> Floats:
        """Return each column's p value by the larger of two variances, as rare levels fool one."""
        smallest = np.ones(columns.shape[1])
        for row in excess:
            sums = design.by_unit(columns.T * row)
            usual = np.mean(row**2) * np.sum(columns**2, axis=0)
            variance = np.maximum(np.sum(sums**2, axis=1), usual + 1e-300)
            smallest = np.minimum(smallest, chdtrc(1, sums.sum(axis=1) ** 2 / variance))
        return len(excess) * smallest

    def together(columns: Floats) -> float:
        if not 0 < columns.shape[1] <= min(_MOST_TOGETHER, len(columns) / 5):
            return 1.0
        sums = (design.by_unit(columns.T * row).T for row in excess)
        fits = [
            (unit_sums, *np.linalg.lstsq(unit_sums, np.ones(len(unit_sums)), 1e-8)[::2])
            for unit_sums in sums
        ]
        return len(excess) * min(
            chdtrc(max(rank, 1), np.sum(unit_sums @ b)) for unit_sums, b, rank in fits
        )

    chances, (predicts, slopes) = alone(columns), _prognosis(cohort, columns)
    level = _ALONE / 2 * (1 / len(chances) + predicts / max(predicts.sum(), 1))
    left = np.ones(len(chances), dtype=bool)
    named: list[str] = []
    while (
        left.any()
        and len(named) < _MOST_NAMED
        and (
            (chances < level)[left].any()
            or together(columns[:, left & common]) < _TOGETHER
            or alone((columns[:, left] @ slopes[left])[:, None])[0] < _SHIFT
        )
    ):
        worst = source[np.argmin(np.where(left, chances / level, np.inf))]
        named.append(covariates[worst].name)
        left &= source != worst
    return named


def _columns(trial: Trial) -> tuple[Floats, Ints]:
    """Return standardised columns of normal scores, levels and gaps, and each one's covariate."""
    covariates, raw = trial.known
    listed: list[tuple[int, Floats]] = []
    for index, (covariate, values) in enumerate(zip(covariates, raw.T, strict=True)):
        known = ~np.isnan(values)
        if len(covariate.levels) > 2:
            listed += [(index, 1.0 * (values == level)) for level in range(len(covariate.levels))]
        else:
            scores = ndtri(pd.Series(values).rank() / (known.sum() + 1))
            listed.append((index, np.where(known, scores, 0.0)))
        if not known.all():
            listed.append((index, 1.0 * known))
    columns = np.column_stack([values for _, values in listed])
    columns = (columns - columns.mean(axis=0)) / np.maximum(columns.std(axis=0), 1e-9)
    return columns, np.array([index for index, _ in listed])


def _prognosis(cohort: Trial, columns: Floats) -> tuple[Floats, Floats]:
    """Return which columns predict the outcome within the arms, and their joint slopes.

    Within arms, neither says anything about the columns' balance between them.
    """
    arm, response = cohort.arm[cohort.observed], cohort.response.take(cohort.observed)
    both = np.column_stack(
        [columns[cohort.observed], pd.Series(cohort.endpoint.measure.reward(response)).rank()]
    )
    for code in np.unique(arm):
        both[arm == code] -= both[arm == code].mean(axis=0)
    x, y = both[:, :-1], both[:, -1]
    strength = (y @ x) ** 2 / np.maximum(np.sum(x**2, axis=0) * np.mean(y**2), 1e-300)
    leading, slopes = np.argsort(-strength)[:_MOST_TOGETHER], np.zeros(x.shape[1])
    fitted = regress(NORMAL, x[:, leading], y, np.ones_like, np.ones(len(y)), shrink=True)
    slopes[leading] = fitted.coefficients
    return 1.0 * (strength > 4), slopes
