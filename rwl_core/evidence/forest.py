"""The benefit within subgroups of each covariate, with the allowance that so many looks need."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtri

from rwl_core.arrays import Floats, Mask
from rwl_core.evidence.nested import HeldOut
from rwl_core.trial.covariates import NOT_MEASURED, Covariate

_FEWEST_IN_ARM, _MOST_LEVELS, _MOST_COVARIATES = 5, 8, 100
COLUMNS = ["covariate", "subgroup", "patients", "estimate", "low", "high"]
COLUMNS += ["shrunken", "p", "p_corrected"]


def subgroup_table(held_out: HeldOut, arm: int, over: int) -> pd.DataFrame:
    """Return each subgroup's benefit of `arm` `over` another, raw and `shrunken`.

    `p` tests that a covariate's subgroups differ, and `p_corrected` is Holm's for their number.
    """
    cohort, scores = held_out.cohort, held_out.scores
    sides = [(cohort.arm == code) & cohort.observed for code in (over, arm)]
    rows = [
        {
            "covariate": covariate.name,
            "subgroup": name,
            "patients": int(members.sum()),
            **asdict(scores.gain(arm, over, members)),
        }
        for covariate, raw in zip(cohort.covariates[:_MOST_COVARIATES], cohort.raw.T, strict=False)
        for name, members in _subgroups(covariate, raw)
        if min(np.sum(members & side) for side in sides) >= _FEWEST_IN_ARM
    ]
    table = pd.DataFrame(rows, columns=COLUMNS)
    table = table[table.covariate.duplicated(keep=False)].reset_index(drop=True)
    if table.empty:
        return table
    group = pd.factorize(table.covariate)[0]
    estimate = table.estimate.to_numpy(float)
    variance = ((table.high - table.low).to_numpy(float) / 2 / ndtri(0.975)) ** 2 + 1e-300
    spread = np.bincount(group, (estimate - _pooled(estimate, variance, group)) ** 2 / variance)
    p = chdtrc(np.bincount(group) - 1, spread)
    # Not statsmodels', which runs a full garbage collection, and so stalls every visitor's page.
    order, corrected = np.argsort(p), np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    shrunken = _shrunken(estimate, variance, group)
    return table.assign(shrunken=shrunken, p=p[group], p_corrected=corrected[group])


def _subgroups(covariate: Covariate, raw: Floats) -> Iterator[tuple[str, Mask]]:
    """Return a covariate's commonest levels or its two halves, and the patients with no value."""
    values, counts = np.unique(raw[~np.isnan(raw)], return_counts=True)
    if covariate.is_category or len(values) <= 3:
        for value in np.sort(values[np.argsort(-counts, kind="stable")[:_MOST_LEVELS]]):
            yield covariate.show(value), raw == value
    else:
        cut = values[np.abs(np.cumsum(counts) - counts.sum() / 2)[:-1].argmin()]
        yield f"up to {covariate.show(cut, 4)}", raw <= cut
        yield f"over {covariate.show(cut, 4)}", raw > cut
    yield NOT_MEASURED, np.isnan(raw)


def _pooled(estimate: Floats, variance: Floats, group: np.ndarray) -> Floats:
    return (np.bincount(group, estimate / variance) / np.bincount(group, 1 / variance))[group]


def _shrunken(estimate: Floats, variance: Floats, group: np.ndarray) -> Floats:
    """Return posterior means, if a covariate's subgroups share a mean with an unknown spread.

    The prior of that spread is learned from all the covariates, and favours none.
    """
    spreads = np.append(0.0, np.median(variance) * 3.0 ** np.arange(-1, 6))
    means, log_likelihood = [], []
    for spread in spreads:
        total = variance + spread
        centre = _pooled(estimate, total, group)
        misfit = np.bincount(group, np.log(total) + (estimate - centre) ** 2 / total)
        log_likelihood.append(-(misfit + np.log(np.bincount(group, 1 / total))) / 2)
        means.append(centre + spread / total * (estimate - centre))
    likelihood = np.exp(log_likelihood - np.max(log_likelihood, axis=0)).T
    prior = counts = np.append(3.0, np.full(len(spreads) - 1, 0.15))
    for _ in range(30):
        posterior = prior * likelihood / (likelihood @ prior)[:, None]
        prior = counts + posterior.sum(axis=0)
    return np.sum(posterior[group] * np.transpose(means), axis=1)
