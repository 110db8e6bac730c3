"""Two arms compared as they were observed, with no covariate."""

from dataclasses import astuple

import numpy as np

from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial


def plain_gain(trial: Trial, arm: int, over: int) -> Interval:
    """Return one arm's gain over another as observed, with no model of the outcome."""
    measure, design = trial.endpoint.measure, trial.design
    seen, totals = measure.measured(trial.response, trial.arm), np.zeros(trial.n_used)
    for code, sign in ((arm, 1), (over, -1)):
        inverse = (trial.arm == code) / trial.propensity
        time = np.average(inverse * seen.time, weights=design.weights)
        value = np.average(inverse * seen.y, weights=design.weights) / time
        totals += sign * (value + inverse * (seen.y - value * seen.time) / time)
    return design.interval(measure.sign * measure.scale * totals[None], np.ones(1), (arm, over))


def plain_ratio(trial: Trial, arm: int, over: int) -> Interval | None:
    """Return the outcome's usual relative effect, or None if an arm has too few events."""
    pair, model = trial.take(np.isin(trial.arm, (arm, over))), trial.endpoint.model
    design, second = pair.design, pair.arm == arm
    if not model.ratio or np.bincount(second, pair.response.y, 2).min() == 0:
        return None
    share = np.bincount(trial.arm)[pair.arm] / trial.n_used
    estimate, influence = model.log_ratio(pair.response, second, design.inverse * share)
    totals = estimate + influence * share / design.propensity * design.weights.sum()
    log_ratio = design.interval(totals[None], np.ones(1), (arm, over))
    return (
        Interval(*np.exp(astuple(log_ratio)).tolist())
        if log_ratio.high - log_ratio.low < 20
        else None
    )
