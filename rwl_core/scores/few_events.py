"""Intervals that keep their coverage when events are few.

The usual variance comes from the events that were seen, and so is 0 where there were none. A
difference of weighted counts gets Wilson's bounds for each side, joined by Newcombe's method.
"""

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.endpoints.measure import Events

#: An arm with this many patients with an event needs no more than the usual interval.
ENOUGH = 20
# A binomial with room for this many events in each patient is as good as a Poisson.
_REPEATS = 1e6


def margins(events: Events, coefficients: Floats) -> tuple[float, float]:
    """Return how far below and above Σ coefficient × outcome its true value may lie."""
    (less, more), (less_against, more_against) = (
        _side(events, np.maximum(sign * coefficients, 0)) for sign in (1, -1)
    )
    fewer, further = float(np.hypot(less, more_against)), float(np.hypot(more, less_against))
    return (fewer, further) if events.step > 0 else (further, fewer)


def _side(events: Events, coefficients: Floats) -> tuple[float, float]:
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    if not coefficients.any():
        return 0.0, 0.0
    splits, parts = len(coefficients), coefficients * events.amount
    total = parts.sum() / splits
    # Events differ in weight. Their typical one counts a further event, of the largest kind.
    unseen = abs(events.step) * np.sum(coefficients**2) / coefficients.sum()
    size = (np.sum(parts**2) / splits + unseen**2) / (total + unseen)
    room = abs(events.step) * coefficients.sum() / splits * (_REPEATS if events.repeats else 1)
    low, high = proportion_confint(min(total, room) / size, room / size, method="wilson")
    return max(total - room * low, 0.0), max(room * high - total, 0.0)
