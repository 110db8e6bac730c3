"""Counting the pairs of patients that a prediction puts in the right order, in linear time."""

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask

# Predictions and outcomes are put in this many classes, and pairs are counted between classes.
_CLASSES = 200


def _classes(values: Floats) -> Ints:
    """Return the values' order as whole numbers. Neighbours are merged if there are very many."""
    distinct, rank = np.unique(values, return_inverse=True)
    return rank * min(_CLASSES, len(distinct)) // max(len(distinct), 1)


def concordant_pairs(
    outcome: Floats, exact: Mask, expected: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Return the weight of each patient's comparable pairs, and of those in the `expected` order.

    A pair is comparable if its lower outcome is exact. A tie in `expected` counts as half.
    """
    row, column = _classes(outcome), _classes(expected)

    def by_class(own: Floats) -> Floats:
        cells = np.bincount(row * _CLASSES + column, own, _CLASSES**2)
        return cells.astype(float).reshape(_CLASSES, _CLASSES)

    everyone, ended = by_class(weights), by_class(weights * exact)
    higher = everyone.sum(axis=0) - np.cumsum(everyone, axis=0)
    lower = np.cumsum(ended, axis=0) - ended
    above = higher.sum(axis=1, keepdims=True) - np.cumsum(higher, axis=1) + higher / 2
    below = np.cumsum(lower, axis=1) - lower / 2
    pairs = exact * higher.sum(axis=1)[row] + lower.sum(axis=1)[row]
    return pairs, exact * above[row, column] + below[row, column]
