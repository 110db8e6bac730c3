"""Whether a column is tied to the arm or the outcome more closely than a baseline one can be.

Values are floats with NaN for missing; `levels` says that they are codes with no order.
"""

import math
from enum import IntEnum

import numpy as np
from scipy.special import chdtrc, fdtrc

from rwl_core.arrays import Floats, Ints

FEW_VALUES = 10
_MOST_COLUMNS = 60
# Even among thousands of columns, randomization leaves hardly any imbalance this unlikely.
_BEYOND_CHANCE = 1e-6
_LOG_IMPOSSIBLE = math.log(1e-10)
# Shares of variance. A measurement's own baseline value seldom explains more than 0.8 of it.
_COPY, _MOST_OF_A_MEASUREMENT, _MOST_OF_AN_EVENT = 0.9999, 0.9, 0.6


class Tie(IntEnum):
    NONE = 0
    STRONG = 1
    COPY = 2


def tie_to_arm(values: Floats, levels: bool, arm: Ints) -> Tie:
    """Return COPY if the values identify some arm, and STRONG for an imbalance beyond chance."""
    known = ~np.isnan(values)
    uneven = not known.all() and _independence(_cross(known.astype(int), arm)) < _BEYOND_CHANCE
    by_gaps = Tie.STRONG if uneven else Tie.NONE
    values, arm = values[known], arm[known]
    distinct, groups = np.unique(values, return_inverse=True)
    if len(distinct) < 2 or arm.min() == arm.max():
        return by_gaps
    if levels or len(distinct) <= FEW_VALUES:
        table = _cross(groups, arm)
        present = table > 0
        decided = (present.sum(axis=0) == 1).all() or (present.sum(axis=1) == 1).all()
        p_value = _independence(table)
        if decided and p_value < 1e-4:
            return Tie.COPY
    else:
        p_value = _explained(arm, midranks(groups))[1]
        if p_value < _BEYOND_CHANCE and any(_apart(values, arm == code) for code in np.unique(arm)):
            return Tie.COPY
    return Tie.STRONG if p_value < _BEYOND_CHANCE else by_gaps


def depends_on_arm(values: Floats, arm: Ints, x: Floats) -> bool:
    """Return whether the values depend on the arm, overall or by covariate (F tests at 1%)."""
    n, arms = len(values), np.eye(arm.max() + 1)[arm]
    main = np.column_stack([np.ones(n), x[:, : min(n // (4 * arms.shape[1]), _MOST_COLUMNS)]])
    overall = np.column_stack([main, arms[:, 1:]])
    by_covariate = (main[:, :, None] * arms[:, None, :]).reshape(n, -1)
    # Ranks keep a few extreme values from deciding.
    ranks = midranks(np.unique(values, return_inverse=True)[1])

    def left_by(design: Floats) -> tuple[float, int]:
        coef, _, rank, _ = np.linalg.lstsq(design, ranks)
        return max(float(np.sum((ranks - design @ coef) ** 2)), 1e-9), n - int(rank)

    total, freedom = left_by(main)
    return any(
        0 < rest < freedom
        and fdtrc(freedom - rest, rest, (total / left - 1) * rest / (freedom - rest)) < 0.01
        for left, rest in map(left_by, (overall, by_covariate))
    )


def tie_to_outcome(values: Floats, levels: bool, outcome: Floats) -> Tie:
    """Return COPY if the values restate the outcome, and STRONG if they nearly do for many."""
    recorded = ~np.isnan(outcome)
    values, outcome = values[recorded], outcome[recorded]
    results, result = np.unique(outcome, return_inverse=True)
    known = ~np.isnan(values)
    distinct, groups = np.unique(values[known], return_inverse=True)
    if len(results) < 2:
        return Tie.NONE
    two_valued = len(results) == 2
    tie = Tie.NONE
    if two_valued and not known.all() and _settles(_cross(known.astype(int), result)):
        tie = Tie.STRONG
    outcome, result = outcome[known], result[known]
    if len(distinct) < 2 or len(outcome) < 10 or result.min() == result.max():
        return tie
    if levels or len(distinct) <= FEW_VALUES:
        share, p_value = _explained(groups, outcome)
        # The test rules out a perfect match that is only a coincidence among a few patients.
        if share > _COPY and result.max() < 1000 and _independence(_cross(groups, result)) < 1e-4:
            return Tie.COPY
        if two_valued and _settles(_cross(groups, result)):
            return Tie.STRONG
    elif two_valued:
        share, p_value = _explained(result, midranks(groups))
        if p_value < _BEYOND_CHANCE and _apart(groups, result == 0):
            return Tie.STRONG
    else:
        linear = correlation(values[known], outcome) ** 2
        ranked = correlation(midranks(groups), midranks(result)) ** 2
        if linear > _COPY or (ranked > 1 - 1e-12 and len(distinct) > 15):
            return Tie.COPY
        share, p_value = max(linear, ranked), 0.0
    most = _MOST_OF_AN_EVENT if two_valued else _MOST_OF_A_MEASUREMENT
    return Tie.STRONG if share > most and p_value < _BEYOND_CHANCE else tie


def correlation(first: Floats, second: Floats) -> float:
    """Return Pearson's correlation over the complete pairs, or 0 if either side is constant."""
    both = ~np.isnan(first) & ~np.isnan(second)
    return float(_unit(first[both]) @ _unit(second[both])) if both.any() else 0.0


def _unit(values: Floats) -> Floats:
    centred = values - values.mean()
    largest = np.abs(centred).max()
    return centred / largest / np.linalg.norm(centred / largest) if largest > 0 else centred


def midranks(groups: Ints) -> Floats:
    """Return each patient's mid-rank, from the codes of their values in rising order."""
    counts = np.bincount(groups)
    return (np.cumsum(counts) - counts / 2)[groups]


def shares_differ(group: Ints, arm: Ints) -> float:
    """Return Pearson's p value, which unlike the likelihood ratio's holds for many small groups."""
    return pearson_p(_cross(group, arm)) if len(group) else 1.0


def pearson_p(table: Ints | Floats) -> float:
    """Return the p value of Pearson's test that a table's rows and columns are independent."""
    if min(table.shape) < 2:
        return 1.0
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    freedom = (table.shape[0] - 1) * (table.shape[1] - 1)
    return float(chdtrc(freedom, np.sum((table - expected) ** 2 / expected)))


def _cross(rows: Ints, columns: Ints) -> Ints:
    """Return the table of counts, without empty rows or columns."""
    width = int(columns.max()) + 1
    table = np.bincount(rows * width + columns, minlength=(int(rows.max()) + 1) * width)
    table = table.reshape(-1, width)
    return table[table.any(axis=1)][:, table.any(axis=0)]


def _independence(table: Ints) -> float:
    """Return the likelihood-ratio test's p value, which a rare level upsets less than Pearson's."""
    if min(table.shape) < 2:
        return 1.0
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    statistic = 2 * np.sum(table * np.log(np.maximum(table, 1) / expected))
    return float(chdtrc((table.shape[0] - 1) * (table.shape[1] - 1), max(statistic, 0.0)))


def _explained(groups: Ints, values: Floats) -> tuple[float, float]:
    """Return the share of variance between groups, and its p value in an analysis of variance."""
    counts, sums = np.bincount(groups), np.bincount(groups, _unit(values))
    share = min(1.0, float(np.sum(sums**2 / np.maximum(counts, 1))))
    between, within = np.count_nonzero(counts) - 1, len(values) - np.count_nonzero(counts)
    if min(between, within) < 1:
        return 0.0, 1.0
    return share, float(fdtrc(between, within, share / between / max(1 - share, 1e-15) * within))


def _apart(values: Floats | Ints, group: np.ndarray) -> bool:
    inside, outside = values[group], values[~group]
    return bool(inside.max() < outside.min() or outside.max() < inside.min())


def _settles(table: Ints) -> bool:
    """Return whether more patients of some level share one outcome than prognosis can explain."""
    sizes = table.sum(axis=1, keepdims=True)
    log_chance = sizes * np.log(table.sum(axis=0) / table.sum())
    return bool(((table >= 0.995 * sizes) & (log_chance < _LOG_IMPOSSIBLE)).any())
