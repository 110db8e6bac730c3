"""Which of several files or sheets share a key."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core.columns import cells, names
from rwl_core.prepare.grouping import has_fractions, value_codes
from rwl_core.prepare.join import Join, shared_codes
from rwl_core.tables import ReadOptions
from rwl_core.tables.dataset import Dataset

_FEWEST_KEYS = 4
# So many equal pieces of text are no accident, whatever their columns are called.
_CONVINCING_TEXTS = 10
_MOST_CANDIDATES = 30
_NUMBERING = {"id", "no", "nr", "num", "number", "code"}


@dataclass(frozen=True, eq=False)
class Beside:
    """A table that could be joined. With no `file`, it is another sheet of the first one."""

    file: str | None
    sheet: str | None
    dataset: Dataset

    def open(self, file: str | None, reading: ReadOptions) -> Dataset:
        return self.dataset


@dataclass(frozen=True)
class KeyMatch:
    """A possible join, which `adds_rows` if the other table has several rows for a key."""

    join: Join
    adds_rows: bool


def find_key(table: pd.DataFrame, other: Beside) -> KeyMatch | None:
    """Return the likeliest pair of key columns, at least one of which has no repeats."""
    ranked = []
    candidates = list(_candidates(other.dataset.table))
    for ours, our_repeats in _candidates(table):
        for theirs, their_repeats in candidates:
            if (our_repeats and their_repeats) or not (kinship := _kinship(ours, theirs)):
                continue
            left, right = (np.unique(c[c >= 0]) for c in shared_codes([ours], [theirs]))
            shared = len(np.intersect1d(left, right))
            enough = _CONVINCING_TEXTS if kinship == 1 else _FEWEST_KEYS
            if shared >= max(enough, 0.8 * min(len(left), len(right))):
                a, b = str(ours.name), str(theirs.name)
                join = Join(a, other.file, other.sheet, () if a == b else b)
                ranked.append(((kinship, not their_repeats, shared), KeyMatch(join, their_repeats)))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _candidates(table: pd.DataFrame) -> Iterator[tuple[pd.Series, bool]]:
    """Yield each possible key and whether it has repeats, starting with those named like keys."""
    for name in sorted(table.columns, key=lambda name: not _is_key(str(name)))[:_MOST_CANDIDATES]:
        column = table[name]
        if names.ROW_NUMBER(str(name)) or has_fractions(column):
            continue
        codes = value_codes(column)
        if (distinct := codes.max(initial=-1) + 1) >= _FEWEST_KEYS and np.mean(codes >= 0) > 0.8:
            yield column, bool((codes >= 0).sum() > distinct)


def _is_key(name: str) -> bool:
    return names.PATIENT(name) or names.IDENTIFIER(name) or names.SITE(name)


def _kinship(ours: pd.Series, theirs: pd.Series) -> int:
    """Return a score for how surely two columns hold the same thing. Equal numbers are no sign."""
    pair = str(ours.name), str(theirs.name)
    first, second = (set(names.words(name).split()) - _NUMBERING for name in pair)
    of_patients = all(names.PATIENT(name) or names.BARE_ID(name) for name in pair)
    if first == second:
        return 4 if _is_key(pair[0]) else 2
    if of_patients or all(map(names.SITE, pair)):
        return 3
    return int(not cells.holds_numbers(ours) and not cells.holds_numbers(theirs))
