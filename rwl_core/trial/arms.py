"""The arms to compare: which they are, and whether each is large enough and rightly spelt."""

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Ints
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells, patterns
from rwl_core.columns.roles import MOST_ARMS, Roles
from rwl_core.errors import InputError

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


def choose_arms(allocated: cells.Levels, roles: Roles) -> list[int]:
    """Return the levels of the treatment column to compare, in order."""
    name, listed = roles.treatment, wording.quoted(allocated.labels) or "no values"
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
        raise InputError(
            f"Column '{name}' has {len(allocated.labels):,} different values, too many for arms. "
            f"Choose the column with the randomized arm, or at most {MOST_ARMS} of its values."
        )
    if roles.reference is not None and allocated.find(roles.reference) not in chosen:
        compared = wording.quoted((allocated.labels[code] for code in chosen), MOST_ARMS)
        raise InputError(
            f"The reference arm '{roles.reference}' is not among the arms being compared, which "
            f"are {compared}. Choose one of those."
        )
    return chosen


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
