"""Which visit each row is of, and what to call it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core.arrays import Ints, Mask
from rwl_core.columns import cells
from rwl_core.columns.strings import STRING
from rwl_core.errors import InputError
from rwl_core.prepare.grouping import Patients, combined
from rwl_core.prepare.table import free_name, take

MOST_VISITS = 500
# A form's tenth repeat, which two patients have, would only add empty columns.
_USUAL_REPEAT = 0.2
# REDCap ends each event's name with its arm, in a raw export and in a labelled one.
_ARM = re.compile(r"_(arm_\d+)(?=[a-z]?$)| \((Arm \d+.*)\)$")
_ENTRY = re.compile(r"^(\d+_)?(screen|base|enrol|entry|(pre|bl)(_|$))|^[a-z]+_?0$")


@dataclass(frozen=True, eq=False)
class Visits:
    """`codes` index the `endings` of names, which are in the order of time.

    A code is −1 where the visit is `unknown`, and for a repeat that few patients have.
    """

    codes: Ints
    endings: tuple[str, ...]
    unknown: Mask

    def is_later(self, at: int) -> bool:
        """Return whether a visit comes after the first, and is not itself named like baseline."""
        entries = [k for k, ending in enumerate(self.endings) if is_entry(ending)]
        return at > max(entries, default=0)


def read_visits(
    named: Sequence[pd.Series], instance: pd.Series | None, patients: Patients
) -> Visits:
    parts = [_spelt(column) for column in named]
    unknown = np.any([part == "" for part in parts], axis=0) & np.ones(len(patients.codes), bool)
    repeat = np.zeros_like(unknown)
    if instance is not None:
        parts.append(_spelt(instance, bare=True))
        repeat = parts[-1] != ""
    codes = combined([pd.factorize(part)[0] for part in parts])
    attended = pd.Series(patients.codes).groupby(codes).transform("nunique").to_numpy()
    placed = ~unknown & ~(repeat & (attended < _USUAL_REPEAT * patients.count))
    distinct, rows = np.unique(codes[placed], return_index=True)
    if not 0 < len(distinct) <= MOST_VISITS:
        raise InputError(
            f"That gives {len(distinct):,} different visits. Choose a column with a few planned "
            "visits, or summarise each patient's rows instead."
        )
    rows = np.flatnonzero(placed)[rows]
    endings: list[str] = []
    for row in rows:
        ending = "_".join(filter(None, (slug(part[row]) for part in parts)))
        endings.append(free_name(endings, ending))
    if len(named) == 1 and instance is None and not cells.parse_numbers(named[0])[1].any():
        order = np.argsort(cells.parse_numbers(named[0])[0][rows])
    else:
        turn = pd.Series(codes).groupby(patients.codes).cumcount().groupby(codes).mean()
        later = [bool(ending) and not is_entry(ending) for ending in endings]
        order = np.lexsort((turn[distinct], later, repeat[rows]))
    place = np.full(codes.max() + 1, -1)
    place[distinct[order]] = np.arange(len(distinct))
    return Visits(np.where(placed, place[codes], -1), tuple(endings[at] for at in order), unknown)


def redcap_arms(named: Sequence[pd.Series], patients: Patients) -> dict[str, pd.Series]:
    """Return each patient's last REDCap arm, if there are several. All may start in the first."""
    for column in named:
        levels = cells.read_levels(column)
        matches = [_ARM.search(str(label)) for label in levels.labels]
        arms = np.array([*(match and (match[1] or match[2]) for match in matches), None])
        if len(set(arms) - {None}) > 1:
            last = pd.Series(arms[levels.codes], dtype=STRING).groupby(patients.codes).last()
            return {"redcap_arm": take(last, np.arange(patients.count))}
    return {}


def is_entry(visit: str) -> bool:
    """Return whether a visit is named like one from before treatment."""
    return _ENTRY.search(slug(_without_arm(visit)).casefold()) is not None


def _without_arm(event: str) -> str:
    """Return "visit" for "visit_arm_1", and "visit_b" for the next such event, "visit_arm_1b"."""
    return _ARM.sub("_", event).removesuffix("_")


def slug(label: object) -> str:
    return re.sub(r"(?:[^\w.-]|_)+", "_", str(label)).strip("_")


def _spelt(column: pd.Series, bare: bool = False) -> np.ndarray:
    """Return each row's visit as text, or "". A number gets its column's name, as in "week 12"."""
    levels = cells.read_levels(column)
    words = [
        f"{column.name} {label}" if cells.is_number(key) and not bare else _without_arm(str(label))
        for label, key in zip(levels.labels, levels.keys, strict=True)
    ]
    return np.array([*words, ""], dtype=object)[levels.codes]
