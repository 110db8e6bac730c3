"""From a patient's restricted mean time to the share of such patients who reach the horizon.

A patient's curve is taken to be a power of the arm's, with the area that the outcome model gives.
"""

import numpy as np
import scipy  # which loads each of its parts on first use

from rwl_core.arrays import Floats, Ints
from rwl_core.models.incidence import Curve

_AREAS = np.linspace(0, 1, 41)
_TIMES = (np.arange(200) + 0.5) / 200
_POWERS = np.exp(np.linspace(14, -9, 300))


def shares_by_area(curve: Curve, horizon: float, areas: Floats, weights: Floats) -> Floats:
    """Return the event-free share at evenly spaced areas, from 0 to the whole horizon.

    `areas` are the trial's patients' on this arm, as fractions of the horizon.
    """
    times, count = np.append(_TIMES, 1), curve.at_risk[0]
    shape = curve.share[np.searchsorted(curve.time, horizon * times, "right") - 1]
    # One made-up patient gives a shape to an arm in which nobody had the event, or everybody.
    powered = ((count * shape + 0.5**times) / (count + 1)) ** _POWERS[:, None]
    family = powered[:, :-1].mean(axis=1), powered[:, -1]
    shares = np.interp(_AREAS, np.r_[0, family[0], 1], np.r_[0, family[1], 1])
    # An arm's curve flattens as the frail leave it, which no one patient's does. So the shares are
    # moved until their mean is the arm's.
    whole = np.interp(np.average(areas, weights=weights), _AREAS, shares)

    def excess(power: float) -> float:
        return float(np.average(np.interp(areas, _AREAS, shares**power), weights=weights) - whole)

    return shares ** (scipy.optimize.brentq(excess, 0.2, 5) if excess(0.2) > 0 > excess(5) else 1.0)


def with_doubt(
    shares: Floats, curve: Curve, horizon: float, weights: Floats, unit: Ints, quantile: float
) -> Floats:
    """Return the shares with lower and upper bounds, for the error that the area does not show.

    `weights` and `unit`, which numbers the clusters, are those of the curve's own patients.
    """
    pseudo = np.column_stack([curve.shares_at(horizon), curve.restricted_times(horizon) / horizon])
    share, area = means = np.average(pseudo, axis=0, weights=weights)
    slope = np.interp(area, _AREAS, np.gradient(shares, _AREAS))
    rest = np.bincount(unit, weights * ((pseudo - means) @ [1, -slope])) / weights.sum()
    share = np.clip(share, 1 / (len(weights) + 1), 1 - 1 / (len(weights) + 1))
    error = np.linalg.norm(rest) / -(share * np.log(share))  # of the log of the power
    return shares ** np.exp(np.minimum(quantile * error, 3) * np.array([[0], [1], [-1]]))
