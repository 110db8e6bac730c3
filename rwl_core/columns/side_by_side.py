"""One column in several trials: its summary in each, and the trials in which it looks different."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.columns import cells
from rwl_core.columns.cells import Label

ABSENT, UNIT, LEVELS, REVERSED = "not recorded", "another unit?", "other codes?", "reversed?"
_MOST_LEVELS, _MOST_CODES, _SOME, _FEWEST = 12, 6, 0.1, 10


@dataclass(frozen=True)
class Compared:
    """A `summary` for each trial, and the doubt about each `odd` one, beside the `usual` trial."""

    summary: list[str]
    odd: dict[int, str]
    usual: int


def in_another_unit(new: Floats, old: Floats) -> bool:
    """Return whether two sets of numbers differ in size or spread more than patients would."""
    (low, now, high), (first, then, last) = (np.quantile(v, (0.25, 0.5, 0.75)) for v in (new, old))
    scaled = now * then > 0 and not 1 / 1.8 < now / then < 1.8 and (low > last or high < first)
    wider = last > first and high > low and not 1 / 8 < (high - low) / (last - first) < 8
    return bool(scaled or wider)


def look_reversed(share: float, usual: float) -> bool:
    """Return whether one of two levels has the share that the other usually has."""
    return abs(share - usual) > 0.3 and abs(share + usual - 1) < 0.15


def compare(column: pd.Series, study: Ints, missing_codes: tuple[Label, ...] = ()) -> Compared:
    """Return the column as each trial has it. Patients whose `study` is below 0 take no part."""
    levels, trials = cells.read_levels(column, missing_codes), range(study.max() + 1)
    own = [levels.codes[(study == code) & (levels.codes >= 0)] for code in trials]
    present = [code for code in trials if len(own[code])]
    odd = {code: ABSENT for code in trials if code not in present}
    if not present:
        return Compared([ABSENT] * len(own), {}, 0)
    most = max(len(np.unique(codes)) for codes in own)
    if most > _MOST_CODES and all(map(cells.is_number, levels.keys)):
        numbers = np.array(levels.keys, dtype=float)
        values = [numbers[codes] for codes in own]
        by_size = sorted(present, key=lambda code: float(np.median(values[code])))
        usual = by_size[len(present) // 2] if len(present) > 2 else present[0]
        for code in (code for code in present if len(own[code]) >= _FEWEST):
            # Only an amount that cannot be negative has a natural size. Any other has its spread.
            pair = [v - (numbers.min() < 0) * np.median(v) for v in (values[code], values[usual])]
            odd |= {code: UNIT} if in_another_unit(*pair) and np.ptp(values[code]) else {}
        return Compared([_quartiles(each) for each in values], odd, usual)
    if most > _MOST_LEVELS:
        return Compared([wording.counted(len(np.unique(c)), "value") for c in own], odd, present[0])
    shares = np.array([np.bincount(c, minlength=len(levels.keys)) / max(len(c), 1) for c in own])
    sets = Counter(tuple(shares[code] > 0) for code in present)
    commonest, count = sets.most_common(1)[0]
    usual = next(code for code in present if tuple(shares[code] > 0) == commonest)
    alike = shares[[code for code in present if tuple(shares[code] > 0) == commonest]]
    typical = np.median(alike, axis=0) if count > 2 else shares[usual]
    # Levels that differ in every trial, such as its sites, are not codes to match.
    for code in present if most > 1 and (count > 1 or len(present) <= 3) else ():
        if min(shares[code] @ (typical == 0), typical @ (shares[code] == 0)) >= _SOME:
            odd[code] = LEVELS
        elif sum(commonest) == 2 and len(own[code]) >= 4 * _FEWEST:
            level = int(typical.argmax())
            odd |= {code: REVERSED} if look_reversed(shares[code, level], typical[level]) else {}
    return Compared([_shares(levels.labels, row) for row in shares], odd, usual)


def _quartiles(values: Floats) -> str:
    if not len(values):
        return ABSENT
    median, low, high = wording.alike(*np.quantile(values, (0.5, 0.25, 0.75)).tolist())
    return f"{median} ({low} to {high})"


def _shares(labels: tuple[Label, ...], shares: Floats) -> str:
    return "; ".join(f"{labels[k]}: {shares[k]:.0%}" for k in np.flatnonzero(shares)) or ABSENT
