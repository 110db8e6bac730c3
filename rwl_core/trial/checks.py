"""Mistakes in a trial. Where analysis is still sound they give warnings; elsewhere, errors."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import association, cells, patterns
from rwl_core.columns.association import Tie, pearson_p
from rwl_core.errors import InputError
from rwl_core.trial import repeats
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.trial import Trial

_DECLARE = "If that means 'unknown', declare it a missing-value code."
CONSTANT = Kind("constant", "Constant columns cannot help the rule: {columns}.")
EMPTY = Kind("empty", "Empty columns cannot help the rule: {columns}.")
SPARSE = Kind("mostly missing", "Missing for most patients: {columns}.")
NEAR_OUTCOME = Kind(
    "near the outcome",
    "Covariate '{0}' nearly gives away the outcome '{1}'. Keep it only if it was known before "
    "randomization.",
)
NO_MEASUREMENT = Kind(
    "not a measurement", "Covariate {columns} looks like {what}. If it is one, remove it."
)
CODED_NUMBER = Kind(
    "missing code",
    "Column {columns} has {codes} in {rows}, apart from its other values. " + _DECLARE,
)
CODED_LEVEL = Kind("missing code", "Column {columns} has {codes} among its levels. " + _DECLARE)
MISSPELT = Kind(
    "misspelt level",
    "'{rare}' in column {columns} ({rows}) looks like a misspelling of '{usual}', but is taken as "
    "a level of its own.",
)
MIXED = Kind(
    "numbers and text",
    "Column {columns} mixes numbers and text ({levels}), and is taken as a category. Mark it as "
    "one, or correct the text.",
)
EXCLUDED = Kind("excluded", "Excluded {patients} with {reason}: {rows}.")
UNFOLLOWED = Kind("excluded", "No outcome is counted for {patients} with {reason}: {rows}.")
LOST_UNEVENLY = Kind(
    "uneven losses",
    "The outcome {columns}{also} is missing far more often in one arm ({shares}). The patients who "
    "remain may differ in ways that the covariates do not show, which can bias the rule.",
)
MANY_LOST = Kind(
    "many losses",
    "The outcome {columns}{also} is missing for many patients ({shares}). The results rest on "
    "what is assumed of those patients, which no data can check.",
)


def check_trial(trial: Trial, table: pd.DataFrame, used: pd.DataFrame) -> list[Caution]:
    """Check a trial built from `table`, whose kept rows and chosen columns are `used`."""
    roles = trial.roles
    warnings = []
    if roles.patient_id is not None:
        # With clusters, a patient may have several rows, so long as all lie in one of them.
        keys = dict.fromkeys(filter(None, [roles.patient_id, roles.cluster, roles.study]))
        distinct = used[list(keys)].drop_duplicates() if roles.cluster else used
        repeats.check_identifier(distinct, roles.patient_id, roles)
    elif roles.cluster is None:
        measured = trial.response.y + np.pi * trial.response.time
        warnings = repeats.look_for_repeats(table, trial.rows, measured, roles)
    warnings.extend(_constant_covariates(trial))
    warnings.extend(_give_aways(trial))
    covariates, raw = trial.known
    for covariate, values in zip(covariates, raw.T, strict=True):
        oddities = _odd_levels if covariate.is_category else _odd_numbers
        warnings.extend(oddities(covariate, values, trial))
    for name in filter(None, (roles.outcome, roles.exposure)):
        warnings.extend(undeclared_codes(name, cells.parse_numbers(used[name])[0], trial.rows))
    warnings.extend(_exclusions(trial))
    return warnings


def _constant_covariates(trial: Trial) -> Iterator[Caution]:
    low, high = np.fmin.reduce(trial.raw), np.fmax.reduce(trial.raw)
    covariates = np.array(trial.roles.covariates, dtype=object)
    if len(covariates) and not (low < high).any():
        raise InputError(
            f"No covariate varies between patients ({wording.quoted(covariates)}: constant or "
            "empty), so no rule can tell them apart. Choose other covariates."
        )
    if (constant := low == high).any():
        yield CONSTANT(*covariates[constant])
    if (empty := np.isnan(low)).any():
        yield EMPTY(*covariates[empty])
    if (sparse := (np.isnan(trial.raw).mean(axis=0) > 0.5) & (low < high)).any():
        yield SPARSE(*covariates[sparse])


def _give_aways(trial: Trial) -> Iterator[Caution]:
    roles, response = trial.roles, trial.response
    endpoints = {roles.outcome: response.y}
    if roles.event is not None:
        endpoints = {roles.outcome: response.time, roles.event: response.y}
    (covariates, raw), units = trial.known, trial.design.representatives
    for index in np.flatnonzero(_worth_a_look(trial, list(endpoints.values()))):
        covariate, values = covariates[index], raw[:, index]
        start = f"Covariate '{covariate.name}'"
        tie = association.tie_to_arm(values[units], covariate.is_category, trial.arm[units])
        if tie == Tie.COPY:
            raise InputError(
                f"{start} gives away the arm in '{roles.treatment}', which nothing known before "
                "randomization can. Remove it from the covariates. If it describes groups that "
                "were randomized whole, name the column with those groups as the cluster."
            )
        for name, endpoint in endpoints.items():
            tie = association.tie_to_outcome(values, covariate.is_category, endpoint)
            if tie == Tie.COPY:
                raise InputError(
                    f"{start} gives away the outcome '{name}': one follows from the other. "
                    "Remove it from the covariates."
                )
            if tie == Tie.STRONG:
                yield NEAR_OUTCOME(covariate.name, name)


def _worth_a_look(trial: Trial, endpoints: list[Floats]) -> Mask:
    """Clear most complete measurements at once, by correlation, to keep simulations quick."""
    covariates, raw = trial.known
    ordered = np.sort(raw, axis=0)
    varied = (ordered[1:] > ordered[:-1]).sum(axis=0) >= association.FEW_VALUES
    plain = (
        varied
        & ~np.isnan(ordered[-1])
        & np.array([not own.is_category for own in covariates], bool)
    )
    arms = trial.arm[:, None] == np.arange(len(trial.arms))
    targets = np.column_stack([arms, *endpoints])
    strength = np.abs(_tamed(raw[:, plain]).T @ _tamed(targets))
    imbalanced = strength[:, : len(trial.arms)].max(axis=1) * np.sqrt(trial.n_used) > 3.5
    look = ~plain
    look[plain] = imbalanced | (strength[:, len(trial.arms) :].max(axis=1) > 0.5)
    return look


def _tamed(columns: Floats) -> Floats:
    """Return centred columns of unit length, with their most extreme hundredth pulled in."""
    ordered, tail = np.sort(columns, axis=0), len(columns) // 100
    centred = np.clip(columns, ordered[tail], ordered[-1 - tail])
    centred -= centred.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


def _odd_numbers(covariate: Covariate, values: Floats, trial: Trial) -> Iterator[Caution]:
    name = covariate.name
    if {covariate.low, covariate.high} & patterns.NUMERIC_CODES:
        yield from undeclared_codes(name, values, trial.rows)
    if covariate.low.is_integer() and covariate.high.is_integer():
        known = values[~np.isnan(values)]
        distinct = np.unique(known)
        if patterns.are_date_numbers(name, distinct):
            yield NO_MEASUREMENT(name, what="a date")
        elif patterns.are_serial(name, distinct, len(known)):
            yield NO_MEASUREMENT(name, what="an identifier")


def undeclared_codes(name: str, values: Floats, rows: Ints) -> Iterator[Caution]:
    if codes := patterns.missing_codes_among(values):
        listed = wording.listing(map(cells.plain_label, codes))
        yield CODED_NUMBER(name, codes=listed, rows=wording.rows(rows[np.isin(values, codes)]))


def _odd_levels(covariate: Covariate, values: Floats, trial: Trial) -> Iterator[Caution]:
    name, levels = covariate.name, covariate.levels
    keys = [str(cells.level_key(level)) for level in levels]
    counts = np.bincount(values[~np.isnan(values)].astype(int), minlength=len(keys))
    for rare, usual in patterns.misspellings(keys, counts):
        rows = wording.rows(trial.rows[values == rare])
        yield MISSPELT(name, rare=levels[rare], rows=rows, usual=levels[usual])
    if name in (*trial.roles.categorical, *trial.roles.strata):
        return
    numbers = [level for level, key in zip(levels, keys, strict=True) if cells.is_number(key)]
    if numbers and len(numbers) < len(levels):
        if patterns.codes_among_words(keys):
            yield CODED_LEVEL(name, codes=wording.listing(numbers))
        else:
            yield MIXED(name, levels=wording.quoted(levels))


def _exclusions(trial: Trial) -> Iterator[Caution]:
    """Warn of patients lost for want of follow-up, and of losses that could bias the comparison."""
    lost = np.zeros(len(trial.arms))
    unfollowed: dict[str, list[int]] = {}
    for entry in trial.exclusions:
        if entry.arm in trial.arms:
            lost[trial.arms.index(entry.arm)] += len(entry.rows)
            if entry.surprising:
                unfollowed.setdefault(entry.reason, []).extend(entry.rows)
    for reason, rows in unfollowed.items():
        patients = wording.counted(len(rows), "patient")
        kind = UNFOLLOWED if np.isin(rows, trial.cohort.rows).all() else EXCLUDED
        yield kind(patients=patients, reason=reason, rows=wording.rows(sorted(rows)))
    if not lost.any():
        return
    sizes = lost + np.bincount(trial.arm)
    shares, overall = lost / sizes, lost.sum() / sizes.sum()
    by_arm = wording.listing(
        (f"{share:.0%} of '{arm}'" for arm, share in zip(trial.arms, shares, strict=True)), 10
    )
    also = " or a covariate" if trial.roles.missing == "exclude" else ""
    if np.ptp(shares) >= 0.05 and pearson_p(np.array([lost, sizes - lost])) < 0.01:
        yield LOST_UNEVENLY(trial.roles.outcome, also=also, shares=by_arm)
    elif overall > 0.2:
        yield MANY_LOST(trial.roles.outcome, also=also, shares=by_arm)
