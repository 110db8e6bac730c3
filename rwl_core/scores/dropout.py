"""Patients without an outcome: the chance of being one, and what is assumed of them."""

from dataclasses import replace

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.models.censoring import LEAST_CHANCE
from rwl_core.models.regression import LOGISTIC, NORMAL, regress
from rwl_core.models.terms import choose_terms
from rwl_core.scores.scores import Scores
from rwl_core.trial.trial import Trial

# With fewer lost than this in an arm, no model can say who they were.
_FEWEST_LOST = 10
# An extrapolated outcome is allowed to be wrong by this many standard deviations.
_SLACK = 1.5


def chance_of_outcome(cohort: Trial, fold_of: Ints | None = None) -> Floats:
    """Return patients × arms, from models fitted without each patient's fold or else on all."""
    if fold_of is None:
        return _chance_from(cohort, np.ones(cohort.n_used, dtype=bool))
    chance = np.empty((cohort.n_used, len(cohort.arms)))
    for fold in np.unique(fold_of):
        chance[fold_of == fold] = _chance_from(cohort, fold_of != fold)[fold_of == fold]
    return chance


def _chance_from(cohort: Trial, known: Mask) -> Floats:
    """Return everyone's chance on each arm, as the `known` patients show it.

    Each arm has a logistic regression on prognosis, and on any other terms that the data demand.
    """
    observed, arms = cohort.observed, len(cohort.arms)
    share = np.bincount(cohort.arm, observed, arms) / np.bincount(cohort.arm, None, arms).clip(1)
    chance = np.tile(share, (cohort.n_used, 1))
    if np.bincount(cohort.arm, known & ~observed).max() < _FEWEST_LOST:
        return chance
    x = cohort.baseline()
    wider = np.column_stack([_prognosis(cohort, x, known & observed), x])
    for code in range(len(cohort.arms)):
        members = known & (cohort.arm == code)
        seen, ones = observed[members].astype(float), np.ones(members.sum())
        if LOGISTIC.information(seen) < _FEWEST_LOST:
            continue
        terms = choose_terms(LOGISTIC, wider[members, :1], wider[members], seen, np.ones_like, ones)
        columns = np.hstack([wider[:, :1], terms(wider)])
        model = regress(LOGISTIC, columns[members], seen, np.ones_like, ones, shrink=True)
        chance[:, code] = LOGISTIC.mean(model.predict(columns))
    return np.maximum(chance, LEAST_CHANCE * chance.mean(axis=0))


def _prognosis(cohort: Trial, x: Floats, known: Mask) -> Floats:
    """Return everyone's expected outcome, whatever the arm, as the `known` patients show it."""
    measured = cohort.endpoint.measure.measured(cohort.response.take(known), cohort.arm[known])
    y, time = measured.y / measured.time, measured.time / measured.time.mean()
    arms = 1.0 * (cohort.arm[known, None] == np.arange(1, len(cohort.arms)))
    terms = choose_terms(NORMAL, np.hstack([x[known], arms]), x[known], y, np.ones_like, time)
    wider = np.hstack([x, terms(x)])
    model = regress(NORMAL, np.hstack([wider[known], arms]), y, np.ones_like, time, shrink=True)
    return wider @ model.coefficients[: wider.shape[1]]


def slack_of(trial: Trial) -> Floats | None:
    """Return how far each lost patient's outcome could be from its extrapolation, if any could.

    Its unit is the outcome's standard deviation or, if it is more, the root mean square of the
    distance from the trial's mean among the patients of that kind, on any arm, who have an outcome.
    """
    if not trial.follow_up.unsupported:
        return None
    measure, observed = trial.endpoint.measure, trial.cohort.observed
    reward = measure.scale * measure.reward(trial.response)
    squares, slack = (reward - reward.mean()) ** 2, np.zeros(len(observed))
    for kind in trial.follow_up.unsupported:
        alike = squares[kind.members[observed]]
        slack[kind.lost] = _SLACK * np.sqrt(max(squares.mean(), alike.sum() / max(len(alike), 1)))
    return slack


def jump_to_reference(scores: Scores, cohort: Trial, fold_of: Ints, expected: Floats) -> Scores:
    """Return the scores if those who left lost their arm's effect over the reference arm r.

    They keep their own departure from their arm's course, as in Carpenter, Roger and Kenward's
    (2013) jump to reference. With s the chance of having an outcome, arm k's mean is then
    μᵣ(x) + sₖ(x)·τₖ(x), where τₖ = μₖ − μᵣ. From the `scores` φ, its influence function is

        φᵣ + sₖ·(φₖ − φᵣ) + τₖ·[a = k]/π·([has an outcome] − sₖ),

    which is unbiased if either s or τ is right. The `expected` outcomes give τ.
    """
    design, measure, over = scores.design, scores.measure, [cohort.reference]
    chance, benefit = (
        chance_of_outcome(cohort, fold_of[0]),
        scores.totals - scores.totals[..., over],
    )
    modelled = measure.sign * measure.scale * (expected - expected[..., over])
    modelled += design.study_totals(benefit - modelled) / design.study_totals(scores.time[:, None])
    surprise = design.follows * (cohort.observed[:, None] - chance) / design.propensity[:, None]
    return replace(scores, totals=scores.totals[..., over] + chance * benefit + modelled * surprise)
