"""What the values say of a column's timing. Randomization balances whatever came before it."""

import numpy as np
from scipy.special import chdtrc

from rwl_core.arrays import Floats, Ints
from rwl_core.columns import association
from rwl_core.columns.association import Tie
from rwl_core.columns.patterns import MOST_LEVELS
from rwl_core.guess.column import Column

#: Limits on the p value of a column's imbalance. Below UNUSUAL, its place in the file no longer
#: makes it baseline. Below SUSPECT, nor does being the first of a series. Even among thousands of
#: baseline columns, hardly any falls below BEYOND_CHANCE.
UNUSUAL, SUSPECT, BEYOND_CHANCE = 1e-2, 1e-3, 1e-6


class Balance:
    """Tests columns for balance between the arms, by cluster if clusters were randomized."""

    def __init__(self, treatment: Column | None, unit: Column | None = None) -> None:
        usable = treatment is not None and 1 < treatment.profile.n_distinct <= MOST_LEVELS
        self._arm = treatment.levels.codes if treatment is not None and usable else None
        self._unit = None if unit is None else unit.levels.codes
        self._p_values: dict[str, float] = {}

    def repeats_arm(self, column: Column) -> bool:
        if self._arm is None or self._between_patients(column, self._arm) > SUSPECT:
            return False
        allocated = self._arm >= 0
        values, arm = column.values[allocated], self._arm[allocated]
        return association.tie_to_arm(values, column.is_category, arm) == Tie.COPY

    def p_value(self, column: Column) -> float:
        """Return the p value of the arms' difference in the column's values or missingness."""
        if self._arm is None:
            return 1.0
        if self._unit is None:
            return self._between_patients(column, self._arm)
        known = ~np.isnan(column.values) & (self._unit >= 0) & (self._arm >= 0)
        _, first, unit = np.unique(self._unit[known], return_index=True, return_inverse=True)
        means = np.bincount(unit, column.values[known]) / np.bincount(unit)
        return _rank_test(means, self._arm[known][first])

    def _between_patients(self, column: Column, arm: Ints) -> float:
        if column.name not in self._p_values:
            values, arm = column.values[arm >= 0], arm[arm >= 0]
            known = ~np.isnan(values)
            if column.is_category:
                p_value = association.shares_differ(values[known].astype(int), arm[known])
            else:
                p_value = _rank_test(values[known], arm[known])
            if not known.all():
                p_value = min(p_value, 10 * association.shares_differ(known.astype(int), arm))
            self._p_values[column.name] = p_value
        return self._p_values[column.name]


def shares_gaps(column: Column, outcome: Column) -> bool:
    """Return whether the column is missing for nearly the same patients as the outcome."""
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
    """Return the p value of Kruskal and Wallis's test."""
    distinct, codes = np.unique(values, return_inverse=True)
    sizes = np.bincount(groups)
    if len(distinct) < 2 or np.count_nonzero(sizes) < 2:
        return 1.0
    ranks = association.midranks(codes) - len(values) / 2
    between = np.sum(np.bincount(groups, ranks) ** 2 / np.maximum(sizes, 1))
    return float(chdtrc(np.count_nonzero(sizes) - 1, (len(values) - 1) * between / (ranks @ ranks)))
