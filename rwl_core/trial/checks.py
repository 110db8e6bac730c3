"""Mistakes in a trial. Where analysis is still sound they give warnings; elsewhere, errors."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.columns import association, cells, patterns
from rwl_core.columns.association import Tie
from rwl_core.errors import InputError
from rwl_core.trial import repeats
from rwl_core.trial.covariates import Covariate

if TYPE_CHECKING:
    from rwl_core.trial.trial import Trial

_DECLARE = "If that means 'unknown', declare it a missing-value code."


def check_trial(trial: "Trial", table: pd.DataFrame, used: pd.DataFrame) -> list[str]:
    """Check a trial built from `table`, whose kept rows and chosen columns are `used`."""
    roles = trial.roles
    if roles.patient_id is None:
        measured = trial.response.y + np.pi * trial.response.time
        warnings = list(map(str, repeats.look_for_repeats(table, trial.rows, measured)))
    else:
        repeats.check_identifier(used[roles.patient_id], roles)
        warnings = []
    warnings.extend(_constant_covariates(trial))
    warnings.extend(_give_aways(trial))
    for covariate, values in zip(trial.covariates, trial.raw.T, strict=True):
        doubts = _odd_levels if covariate.is_category else _odd_numbers
        warnings.extend(doubts(covariate, values, trial))
    for name in filter(None, (roles.outcome, roles.exposure)):
        warnings.extend(_undeclared_codes(name, cells.parse_numbers(used[name])[0], trial.rows))
    warnings.extend(_exclusions(trial))
    return warnings


def _constant_covariates(trial: "Trial") -> Iterator[str]:
    low, high = np.fmin.reduce(trial.raw), np.fmax.reduce(trial.raw)
    covariates = np.array(trial.roles.covariates, dtype=object)
    if not (low < high).any():
        raise InputError(
            f"No covariate varies between patients ({wording.quoted(covariates)}: constant or "
            "empty), so no rule can tell them apart. Choose other covariates."
        )
    if (constant := low == high).any():
        yield f"Constant, and so of no use to the rule: {wording.quoted(covariates[constant])}."
    if (empty := np.isnan(low)).any():
        yield f"Empty, and so of no use to the rule: {wording.quoted(covariates[empty])}."
    if (sparse := (np.isnan(trial.raw).mean(axis=0) > 0.5) & (low < high)).any():
        yield f"Missing for most patients, and imputed: {wording.quoted(covariates[sparse])}."


def _give_aways(trial: "Trial") -> Iterator[str]:
    roles, response = trial.roles, trial.response
    endpoints = {roles.outcome: response.y}
    if roles.event is not None:
        endpoints = {roles.outcome: response.time, roles.event: response.y}
    for index in np.flatnonzero(_worth_a_look(trial, list(endpoints.values()))):
        covariate, values = trial.covariates[index], trial.raw[:, index]
        start = f"Covariate '{covariate.name}'"
        tie = association.tie_to_arm(values, covariate.is_category, trial.arm)
        if tie == Tie.COPY:
            raise InputError(
                f"{start} gives away the arm in '{roles.treatment}', which nothing known before "
                "randomization can. Remove it from the covariates."
            )
        # A column of propensities says that allocation depended on the patient.
        if tie == Tie.STRONG and not (
            isinstance(roles.propensity, str) or roles.estimate_propensity
        ):
            yield (
                f"{start} differs between the arms far more than randomization allows. If it was "
                "measured after randomization, remove it; if allocation depended on it, give a "
                "propensity column or have it estimated."
            )
        for name, endpoint in endpoints.items():
            tie = association.tie_to_outcome(values, covariate.is_category, endpoint)
            if tie == Tie.COPY:
                raise InputError(
                    f"{start} gives away the outcome '{name}': one follows from the other. "
                    "Remove it from the covariates."
                )
            if tie == Tie.STRONG:
                yield (
                    f"{start} nearly gives away the outcome '{name}'. Keep it only if it was "
                    "known before randomization."
                )


def _worth_a_look(trial: "Trial", endpoints: list[Floats]) -> Mask:
    """Clear most complete measurements at once, by correlation, to keep simulations quick."""
    ordered = np.sort(trial.raw, axis=0)
    varied = (ordered[1:] > ordered[:-1]).sum(axis=0) >= association.FEW_VALUES
    plain = varied & ~np.isnan(ordered[-1]) & [not each.is_category for each in trial.covariates]
    arms = trial.arm[:, None] == np.arange(len(trial.arms))
    targets = np.column_stack([arms, *endpoints])
    strength = np.abs(_tamed(trial.raw[:, plain]).T @ _tamed(targets))
    imbalanced = strength[:, : len(trial.arms)].max(axis=1) * np.sqrt(trial.n_used) > 3.5
    look = ~plain
    look[plain] = imbalanced | (strength[:, len(trial.arms) :].max(axis=1) > 0.5)
    return look


def _tamed(columns: Floats) -> Floats:
    """Centred columns of unit length, with their most extreme hundredth pulled in."""
    ordered, tail = np.sort(columns, axis=0), len(columns) // 100
    centred = np.clip(columns, ordered[tail], ordered[-1 - tail])
    centred -= centred.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


def _odd_numbers(covariate: Covariate, values: Floats, trial: "Trial") -> Iterator[str]:
    name = covariate.name
    if {covariate.low, covariate.high} & patterns.NUMERIC_CODES:
        yield from _undeclared_codes(name, values, trial.rows)
    if covariate.low.is_integer() and covariate.high.is_integer():
        known = values[~np.isnan(values)]
        distinct = np.unique(known)
        if patterns.are_date_numbers(name, distinct):
            yield f"Covariate '{name}' looks like a date. If it is one, remove it."
        elif patterns.are_serial(name, distinct, len(known)):
            yield f"Covariate '{name}' looks like an identifier. If it is one, remove it."


def _undeclared_codes(name: str, values: Floats, rows: Ints) -> Iterator[str]:
    codes = patterns.missing_codes(*np.unique(values[~np.isnan(values)], return_counts=True))
    if codes:
        yield (
            f"Column '{name}' has {wording.listing(map(cells.plain_label, codes))} in "
            f"{wording.rows(rows[np.isin(values, codes)])}, apart from its other values. {_DECLARE}"
        )


def _odd_levels(covariate: Covariate, values: Floats, trial: "Trial") -> Iterator[str]:
    name, levels = covariate.name, covariate.levels
    keys = [str(cells.level_key(level)) for level in levels]
    counts = np.bincount(values[~np.isnan(values)].astype(int), minlength=len(keys))
    for rare, usual in patterns.misspellings(keys, counts):
        yield (
            f"'{levels[rare]}' in column '{name}' ({wording.rows(trial.rows[values == rare])}) "
            f"looks like a misspelling of '{levels[usual]}', but is taken as a level of its own."
        )
    if name in trial.roles.categorical:
        return
    numbers = [level for level, key in zip(levels, keys, strict=True) if cells.is_number(key)]
    if numbers and len(numbers) < len(levels):
        if patterns.codes_among_words(keys):
            yield f"Column '{name}' has {wording.listing(numbers)} among its levels. {_DECLARE}"
        else:
            yield (
                f"Column '{name}' mixes numbers and text ({wording.quoted(levels)}), and is taken "
                "as a category. Mark it as one, or correct the text."
            )


def _exclusions(trial: "Trial") -> Iterator[str]:
    """Warn of patients lost for want of follow-up, and of losses that could bias the comparison."""
    lost = np.zeros(len(trial.arms))
    unfollowed: dict[str, list[int]] = {}
    for entry in trial.exclusions:
        if entry.arm in trial.arms:
            lost[trial.arms.index(entry.arm)] += len(entry.rows)
            if "follow-up" in entry.reason:
                unfollowed.setdefault(entry.reason, []).extend(entry.rows)
    for reason, rows in unfollowed.items():
        patients = wording.counted(len(rows), "patient")
        yield f"Excluded {patients} with {reason}: {wording.rows(sorted(rows))}."
    if not lost.any():
        return
    sizes = lost + np.bincount(trial.arm)
    shares, overall = lost / sizes, lost.sum() / sizes.sum()
    statistic = np.sum(sizes * (shares - overall) ** 2) / (overall * (1 - overall))
    by_arm = wording.listing(
        (f"{share:.0%} of '{arm}'" for arm, share in zip(trial.arms, shares, strict=True)), 10
    )
    what = f"The outcome '{trial.roles.outcome}'"
    what += " or a covariate" if trial.roles.missing == "exclude" else ""
    if np.ptp(shares) >= 0.05 and chdtrc(len(sizes) - 1, statistic) < 0.01:
        yield (
            f"{what} is missing far more often in one arm ({by_arm}). The patients who remain may "
            "not be comparable, which can bias the rule."
        )
    elif overall > 0.2:
        yield f"{what} is missing for many patients ({by_arm}). The rule describes only the rest."
