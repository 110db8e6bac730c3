"""What the values say of a column's timing. Randomization balances whatever came before it."""

import numpy as np
from scipy.special import chdtrc

from rwl_core.arrays import Floats, Ints
from rwl_core.columns import association
from rwl_core.columns.association import Tie
from rwl_core.columns.patterns import MOST_LEVELS
from rwl_core.guess.column import Column

#: Limits on p. Below the first, a column's place is not enough to tick it; below the second, nor
#: is opening a series. Even among thousands of baseline columns, hardly any is below the last.
UNUSUAL, SUSPECT, BEYOND_CHANCE = 1e-2, 1e-3, 1e-6


class Balance:
    """Compares columns between the arms; between whole units, if those were randomized."""

    def __init__(self, treatment: Column | None, unit: Column | None = None) -> None:
        usable = treatment is not None and 1 < treatment.profile.n_distinct <= MOST_LEVELS
        self._arm = treatment.levels.codes if treatment is not None and usable else None
        self._unit = None if unit is None else unit.levels.codes
        self._chances: dict[str, float] = {}

    def repeats_arm(self, column: Column) -> bool:
        if self._arm is None or self._between_patients(column, self._arm) > SUSPECT:
            return False
        allocated = self._arm >= 0
        values, arm = column.values[allocated], self._arm[allocated]
        return association.tie_to_arm(values, column.is_category, arm) == Tie.COPY

    def chance(self, column: Column) -> float:
        """The p value of the arms' difference in this column, or in how often it is missing."""
        if self._arm is None:
            return 1.0
        if self._unit is None:
            return self._between_patients(column, self._arm)
        known = ~np.isnan(column.values) & (self._unit >= 0) & (self._arm >= 0)
        _, first, unit = np.unique(self._unit[known], return_index=True, return_inverse=True)
        means = np.bincount(unit, column.values[known]) / np.bincount(unit)
        return _rank_test(means, self._arm[known][first])

    def _between_patients(self, column: Column, arm: Ints) -> float:
        if column.name not in self._chances:
            values, arm = column.values[arm >= 0], arm[arm >= 0]
            known = ~np.isnan(values)
            if column.is_category:
                chance = association.shares_differ(values[known].astype(int), arm[known])
            else:
                chance = _rank_test(values[known], arm[known])
            if not known.all():
                chance = min(chance, 10 * association.shares_differ(known.astype(int), arm))
            self._chances[column.name] = chance
        return self._chances[column.name]


def shares_gaps(column: Column, outcome: Column) -> bool:
    """Whether the column is missing for just about those who left the trial before its outcome."""
    gaps, left = np.isnan(column.values), np.isnan(outcome.values)
    both = int((gaps & left).sum())
    if both < 3 or both < 0.5 * left.sum() or both < 0.5 * gaps.sum():
        return False
    return association.shares_differ(gaps.astype(int), left.astype(int)) < 1e-4


def tie_to_outcome(column: Column, outcome: Column) -> Tie:
    few = column.is_category or min(column.profile.n_distinct, outcome.profile.n_distinct) <= 10
    # The full test sorts both columns, which is wasted on most of a wide table.
    if not few and abs(association.correlation(column.values, outcome.values)) < 0.3:
        return Tie.NONE
    return association.tie_to_outcome(column.values, column.is_category, outcome.values)


def _rank_test(values: Floats, groups: Ints) -> float:
    """Kruskal and Wallis's test."""
    _, at, ties = np.unique(values, return_inverse=True, return_counts=True)
    sizes = np.bincount(groups)
    if len(ties) < 2 or np.count_nonzero(sizes) < 2:
        return 1.0
    ranks = (np.cumsum(ties) - ties / 2)[at] - len(values) / 2
    between = np.sum(np.bincount(groups, ranks) ** 2 / np.maximum(sizes, 1))
    return float(chdtrc(np.count_nonzero(sizes) - 1, (len(values) - 1) * between / (ranks @ ranks)))
