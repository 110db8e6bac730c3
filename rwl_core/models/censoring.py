"""Doubly robust restricted times: unbiased if the events' model is right, or censoring's.

Let Z be the time without the event up to the horizon, G(t) the chance of being uncensored just
before t, and Qₖ a model's expectation of Z for a patient who is still free of any event at knot tₖ:

    Z* = Q₀ + Σₖ [seen past tₖ]·(Qₖ − Qₖ₋₁)/G(tₖ) + [an event at t]·(Z − the last Q)/G(t).

Without censoring the sum collapses to Z. All models are Cox's, fitted within each arm.
"""

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.models.hazards import RiskSets
from rwl_core.models.regression import POISSON
from rwl_core.models.response import Response
from rwl_core.models.terms import choose_terms

_KNOTS = 40
#: The floor on the chance of being uncensored, so that no patient's weight is above twenty.
LEAST_CHANCE = 0.05


def restricted_times(
    seen: Response, arm: Ints, x: Floats, weights: Floats, horizon: float, fold_of: Ints | None
) -> Floats:
    """Return each patient's Z*, from models fitted without their fold if there are folds."""
    before = seen.time < horizon
    times = np.where((seen.y > 0) & before, seen.time, horizon)
    if (seen.ended | ~before).all():
        return times
    competing = None if seen.competing is None else seen.competing & before
    seen = Response(seen.y * before, np.minimum(seen.time, horizon), competing)
    for fold in [None] if fold_of is None else np.unique(fold_of):
        new = np.ones(len(arm), dtype=bool) if fold_of is None else fold_of == fold
        known = new if fold_of is None else ~new
        pooled = RiskSets(seen.time[known], seen.y[known], weights[known])
        given = np.hstack([x, arm[:, None] == np.unique(arm)[1:]])[known]
        bends = choose_terms(
            POISSON, given, x[known], pooled.event, pooled.exposure, weights[known]
        )
        wider = np.hstack([x, bends(x)])
        for code in np.unique(arm[new]):
            mine = new & (arm == code)
            # A fold can hold all of an arm's outcomes, if nearly all of them are missing.
            like = known & (arm == code) if (known & (arm == code)).any() else mine
            times[mine] = _complete(
                seen.take(like), wider[like], weights[like], horizon, seen.take(mine), wider[mine]
            )
    return times


def _complete(
    known: Response, x: Floats, weights: Floats, horizon: float, new: Response, new_x: Floats
) -> Floats:
    event = RiskSets(known.time, known.y, weights).fit(x)
    censored = (~known.ended & (known.time < horizon)).astype(float)
    leaving = RiskSets(known.time, censored, weights, gone_first=known.ended)
    risk, new_risk = event.linear(x)[:, None], event.linear(new_x)[:, None]
    causes = choose_terms(POISSON, risk, np.hstack([x, risk]), censored, leaving.exposure, weights)
    censoring = leaving.fit(np.hstack([risk, causes(np.hstack([x, risk]))]))
    liable = np.hstack([new_risk, causes(np.hstack([new_x, new_risk]))])

    def inverse(at: Floats) -> Floats:
        return 1 / np.maximum(np.exp(-censoring.cumulative(liable, at, True)), LEAST_CHANCE)

    quantiles = np.quantile(known.time, np.linspace(0, 1, _KNOTS))
    knots = np.unique([*np.linspace(0, horizon, _KNOTS // 2), *quantiles])
    own = every = np.diff(event.cumulative(new_x, knots), axis=1)
    if known.competing is not None:
        other = RiskSets(known.time, known.competing.astype(float), weights).fit(x)
        every = own + np.diff(other.cumulative(new_x, knots), axis=1)
    chance = -np.expm1(-every) * own / np.maximum(every, 1e-300)
    cost = horizon - (knots[1:] + knots[:-1]) / 2
    lost = np.zeros((len(new_x), len(knots)))
    for k in reversed(range(len(cost))):
        lost[:, k] = chance[:, k] * cost[k] + np.exp(-every[:, k]) * lost[:, k + 1]
    expected = horizon - lost

    time = new.time[:, None]
    past = np.where(new.ended[:, None], time > knots[1:], time >= knots[1:])
    revised = np.sum(past * np.diff(expected, axis=1) * inverse(knots[1:]), axis=1)
    last = expected[np.arange(len(past)), past.sum(axis=1)]
    surprise = new.ended * (np.where(new.y > 0, new.time, horizon) - last) * inverse(time)[:, 0]
    return expected[:, 0] + revised + surprise
