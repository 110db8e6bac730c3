"""Two arms compared as they were observed, with no covariate."""

from dataclasses import astuple, replace

import numpy as np
from scipy.special import ndtri

from rwl_core.arrays import Floats
from rwl_core.models.pooling import Estimates
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial


def plain_scores(trial: Trial, arm: int, over: int) -> Floats:
    """Return 1 × patients, whose mean is one arm's gain over another as observed."""
    measure, design = trial.endpoint.measure, trial.design
    seen, totals = measure.measured(trial.response, design.cell), np.zeros(trial.n_used)
    for code, sign in ((arm, 1), (over, -1)):
        inverse = (trial.arm == code) / trial.propensity
        parts = np.column_stack([inverse * seen.time, inverse * seen.y, np.ones(trial.n_used)])
        time, y, size = design.study_totals(parts).T
        value = y / np.maximum(time, 1e-300)
        totals += sign * (value + inverse * (seen.y - value * seen.time) * size / (time + 1e-300))
    return measure.sign * measure.scale * totals[None]


def plain_gain(trial: Trial, arm: int, over: int) -> Interval:
    """Return one arm's gain over another as observed, with no model of the outcome."""
    return trial.design.interval(plain_scores(trial, arm, over), np.ones(1), (arm, over))


def plain_ratio(trial: Trial, arm: int, over: int) -> Interval | None:
    """Return the outcome's usual relative effect, or None if an arm has too few events."""
    pair, model = trial.take(np.isin(trial.arm, (arm, over))), trial.endpoint.model
    design, second = pair.design, pair.arm == arm
    if not model.ratio or np.bincount(second, pair.response.y, 2).min() == 0:
        return None
    if design.studies is not None:
        own = log_ratios(trial, arm, over)
        log_ratio = design.studies.interval(own) if own else Interval(0.0, -np.inf, np.inf)
    else:
        totals = _log_ratio(trial, arm, over)
        log_ratio = design.interval(totals[None], np.ones(1), (arm, over))
    return Interval(*np.exp(astuple(log_ratio)).tolist()) if log_ratio.margin < 10 else None


def log_ratios(trial: Trial, arm: int, over: int) -> Estimates | None:
    """Return the log ratio in each pooled trial that has both arms and any event on them.

    Where an arm has no event, each arm is given half an event more.
    """
    rows = []
    for own in studies_of(trial).values():
        side, response = 1 * (own.arm == arm) - (own.arm == over), own.response
        events, time = (np.bincount(side + 1, part, 3)[::2] for part in (response.y, response.time))
        if not (time.all() and events.any()):
            continue
        if events.all():
            totals, design = _log_ratio(own, arm, over), own.design.take(side != 0)
            estimate = float(np.average(totals, weights=design.weights))
            errors = design.pooled((totals - estimate) * design.weights / design.weights.sum())
            if abs(estimate) < 10 and 1e-6 < errors @ errors < (10 / ndtri(0.975)) ** 2:
                rows.append((estimate, errors @ errors))
                continue
        rows.append((np.diff(np.log((events + 0.5) / time))[0], np.sum(1 / (events + 0.5))))
    return Estimates.by_precision(*np.array(rows).T) if rows else None


def studies_of(trial: Trial) -> dict[int, Trial]:
    """Return each pooled trial on its own, by its code."""
    alone, study = replace(trial, design=trial.design.unpooled), trial.design.study
    return {} if study is None else {k: alone.take(study == k) for k in np.unique(study).tolist()}


def _log_ratio(trial: Trial, arm: int, over: int) -> Floats:
    """Return a score for each patient on the two arms, whose weighted mean is the log ratio."""
    pair = trial.take(np.isin(trial.arm, (arm, over)))
    design, share = pair.design, np.bincount(trial.arm)[pair.arm] / trial.n_used
    weights = design.inverse * share
    estimate, influence = trial.endpoint.model.log_ratio(pair.response, pair.arm == arm, weights)
    return estimate + influence * share / design.propensity * design.weights.sum()
