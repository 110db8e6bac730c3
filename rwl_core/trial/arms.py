"""The arms to compare: which they are, and whether each is large enough and rightly spelt."""

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Ints
from rwl_core.columns import cells, patterns
from rwl_core.columns.roles import MOST_ARMS, Roles
from rwl_core.errors import InputError

FEWEST_IN_AN_ARM = 5
_FOLDS = 10
_SMALL_ARM = 30


def choose_arms(allocated: cells.Levels, roles: Roles) -> list[int]:
    """The levels of the treatment column to compare, in order."""
    name, found = roles.treatment, wording.quoted(allocated.labels) or "no values"
    chosen = []
    for label in allocated.labels[: MOST_ARMS + 1] if roles.arms is None else roles.arms:
        code = allocated.find(label)
        if code is None:
            raise InputError(f"Column '{name}' has no arm '{label}'. It has {found}.")
        if code in chosen:
            raise InputError(f"Arm '{label}' is listed twice. Choose different arms of {found}.")
        chosen.append(code)
    if len(chosen) < 2:
        raise InputError(
            f"A rule needs at least two arms to choose from, and column '{name}' has {found}. "
            "Choose the column with the randomized arm, and two or more of its arms."
        )
    if len(chosen) > MOST_ARMS:
        raise InputError(
            f"Column '{name}' has {len(allocated.labels):,} different values, too many for arms. "
            f"Choose the column with the randomized arm, or at most {MOST_ARMS} of its values."
        )
    return chosen


def check_arms(name: str, allocated: cells.Levels, chosen: list[int], arm: Ints) -> list[str]:
    """Check the sizes and spellings of the `chosen` levels of the treatment column."""
    totals = np.bincount(allocated.codes[allocated.codes >= 0], minlength=len(allocated.keys))
    slips = {}
    for rare, usual in patterns.misspellings(allocated.keys, totals):
        if usual in chosen:
            slips[rare] = (
                f"'{allocated.labels[rare]}' in column '{name}' "
                f"({wording.rows(np.flatnonzero(allocated.codes == rare) + 1)}) looks like a "
                f"misspelling of '{allocated.labels[usual]}'. If it is, correct it."
            )
    warnings = list(slips.values())
    for code, size in zip(chosen, np.bincount(arm, minlength=len(chosen)).tolist(), strict=True):
        start = f"Arm '{allocated.labels[code]}' in column '{name}' has only"
        start += f" {wording.counted(size, 'patient')} to analyse"
        if size < FEWEST_IN_AN_ARM:
            rows = wording.rows(np.flatnonzero(allocated.codes == code) + 1)
            remedy = (
                f"If it is a stray value ({rows}), correct it or declare it a missing-value code; "
                "otherwise choose other arms."
            )
            raise InputError(
                f"{start}, and an arm needs at least {FEWEST_IN_AN_ARM}. {slips.get(code, remedy)}"
            )
        if size < _FOLDS:
            warnings.append(
                f"{start}, so cross-validation has at most {size} folds, and any rule is mostly "
                "chance."
            )
        elif size < _SMALL_ARM:
            warnings.append(f"{start}. A rule learned from so few is uncertain.")
    return warnings
