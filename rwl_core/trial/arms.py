"""The arms to compare: which they are, and whether each is large enough and rightly spelt."""

from itertools import product
from typing import cast

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells, patterns
from rwl_core.columns.roles import MOST_ARMS, Roles
from rwl_core.errors import InputError
from rwl_core.tables.doses import NOTHING_GIVEN
from rwl_core.trial.structure import doses_of

FEWEST_IN_AN_ARM = 5
_FOLDS = 10
_SMALL_ARM = 30

MISSPELT_ARM = Kind(
    "misspelt arm",
    "'{rare}' in column {columns} ({rows}) looks like a misspelling of '{usual}'. If it is, "
    "correct it.",
)
_FEW = "Arm '{arm}' in column {columns} has only {patients} to analyse"
TINY_ARM = Kind(
    "tiny arm",
    _FEW + ", so cross-validation has at most {size} folds, and any rule is mostly chance.",
)
SMALL_ARM = Kind("small arm", _FEW + ". A rule learned from so few is uncertain.")


def read_arms(table: pd.DataFrame, roles: Roles) -> cells.Levels:
    """Return the treatment column's levels, or every combination of several factors' levels.

    A factor's first level is the one in which nothing is given, if its name says so.
    """
    each = [cells.read_levels(table[name], roles.codes(name)) for name in roles.factors]
    if len(each) == 1:
        return each[0]
    for name, levels in zip(roles.factors, each, strict=True):
        if not 2 <= len(levels.keys) <= MOST_ARMS:
            raise InputError(
                f"A factor needs two or more levels, and only a few. Column '{name}' has "
                f"{wording.quoted(levels.labels) or 'no values'}. Choose the randomized columns."
            )
    orders = [
        np.argsort([not NOTHING_GIVEN.fullmatch(k) for k in own.keys], kind="stable")
        for own in each
    ]
    listed = ([own.labels[code] for code in order] for own, order in zip(each, orders, strict=True))
    labels = tuple(cast(cells.Label, cells.Combination(levels)) for levels in product(*listed))
    ranks = [np.argsort(order)[own.codes] for own, order in zip(each, orders, strict=True)]
    codes = np.ravel_multi_index(ranks, tuple(map(len, orders)))
    known = np.all([own.codes >= 0 for own in each], axis=0)
    keys = tuple(str(cells.label_key(label)) for label in labels)
    return cells.Levels(labels, keys, np.where(known, codes, -1))


def choose_arms(allocated: cells.Levels, roles: Roles) -> list[int]:
    """Return the levels of the treatment column to compare, in order."""
    name, listed = "+".join(roles.factors), wording.quoted(allocated.labels) or "no values"
    chosen = []
    for label in allocated.labels[: MOST_ARMS + 1] if roles.arms is None else roles.arms:
        code = allocated.find(label)
        if code is None:
            raise InputError(f"Column '{name}' has no arm '{label}'. It has {listed}.")
        if code in chosen:
            raise InputError(f"Arm '{label}' is listed twice. Choose different arms of {listed}.")
        chosen.append(code)
    if len(chosen) < 2:
        raise InputError(
            f"A rule needs at least two arms to choose from, and column '{name}' has {listed}. "
            "Choose the column with the randomized arm, and two or more of its arms."
        )
    if len(chosen) > MOST_ARMS:
        raise InputError(_too_many(allocated, roles))
    if roles.reference is not None and allocated.find(roles.reference) not in chosen:
        compared = wording.quoted((allocated.labels[code] for code in chosen), MOST_ARMS)
        raise InputError(
            f"The reference arm '{roles.reference}' is not among the arms being compared, which "
            f"are {compared}. Choose one of those."
        )
    if roles.crossed:
        _check_crossing(allocated, roles, chosen := sorted(chosen))
    elif roles.doses:
        doses = doses_of(roles, [allocated.labels[code] for code in chosen])[0]
        chosen = [chosen[k] for k in np.argsort(doses)]
    return chosen


def _too_many(allocated: cells.Levels, roles: Roles) -> str:
    count, numbers = len(allocated.labels), all(map(cells.is_number, allocated.keys))
    if roles.crossed:
        return (
            f"The factors {wording.quoted(roles.factors)} make {count} combinations, and at most "
            f"{MOST_ARMS} can be compared. Merge some levels, or leave a factor out."
        )
    return (
        f"Column '{roles.treatment}' has {count:,} different values, too many for arms. "
        f"Choose the column with the randomized arm, or at most {MOST_ARMS} of its values."
        + " If these are doses drawn from a range, first add a step that groups them."
        * numbers
    )


def _check_crossing(allocated: cells.Levels, roles: Roles, chosen: list[int]) -> None:
    """Refuse factors of which some combination was not given, or was not chosen."""
    given = [cells.Combination.of(allocated.labels[k]) for k in chosen if allocated.counts[k]]
    levels = [
        dict.fromkeys(own) for own in zip(*map(allocated.labels.__getitem__, chosen), strict=True)
    ]
    if absent := [cells.Combination(own) for own in product(*levels) if own not in given]:
        raise InputError(
            f"No patient to be compared had {wording.quoted(absent)} of "
            f"{wording.quoted(roles.factors)}, and a factorial analysis needs every combination. "
            "Merge or leave out the rare levels, or make one column of the arms that were given."
        )
    if min(map(len, levels)) < 2:
        raise InputError("The arms to compare must have two or more levels of every factor.")


def check_arms(name: str, allocated: cells.Levels, chosen: list[int], arm: Ints) -> list[Caution]:
    """Check the sizes and spellings of the `chosen` levels of the treatment column."""

    def rows(code: int) -> str:
        return wording.rows(np.flatnonzero(allocated.codes == code) + 1)

    labels = allocated.labels
    slips = {
        rare: MISSPELT_ARM(name, rare=labels[rare], rows=rows(rare), usual=labels[usual])
        for rare, usual in patterns.misspellings(allocated.keys, allocated.counts)
        if usual in chosen
    }
    cautions = list(slips.values())
    for code, size in zip(chosen, np.bincount(arm, minlength=len(chosen)).tolist(), strict=True):
        patients = wording.counted(size, "patient")
        if size < FEWEST_IN_AN_ARM:
            remedy = slips.get(code) or (
                f"If it is a stray value ({rows(code)}), correct it or declare it a missing-value "
                "code; otherwise choose other arms."
            )
            raise InputError(
                f"Arm '{labels[code]}' in column '{name}' has only {patients} to analyse, and an "
                f"arm needs at least {FEWEST_IN_AN_ARM}. {remedy}"
            )
        if size < _SMALL_ARM:
            kind = TINY_ARM if size < _FOLDS else SMALL_ARM
            cautions.append(kind(name, arm=labels[code], patients=patients, size=size))
    return cautions
