"""Doubly robust scores: what each patient says about each arm (paper, section 7).

For patient i and arm k, with an outcome model ρₖ fitted without the patient's fold,

    totalᵢₖ = tᵢ·ρₖ(xᵢ) + [aᵢ = k]/πᵢ · (yᵢ − tᵢ·ρₖ(xᵢ)),

and a rule d has the value Σ totalᵢ,d(i) / Σ tᵢ. Follow-up t is 1 except for counts, where this
is a rate. In a randomized trial the value is unbiased however poor the outcome model is, so long
as t does not depend on the arm; the measure of a count sees to that.
"""

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.endpoints.measure import Measure
from rwl_core.models.regression import regress
from rwl_core.models.response import Response
from rwl_core.scores.scores import Scores
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.trial import Trial

# Interactions with the arm are left out of an outcome model that they would make wider than this.
_MOST_COLUMNS = 400


def doubly_robust_scores(trial: Trial, splits: Ints) -> Scores:
    """`splits` has a row of the patients' folds for each split."""

    def by(measure: Measure, check: Scores | None) -> Scores:
        measured = measure.measured(trial.response, trial.arm)
        totals = np.array([_totals(trial, measure, measured, fold_of) for fold_of in splits])
        mean = measured.time.mean()
        return Scores(trial.design, measure, totals / mean, measured.time / mean, check)

    measure = trial.endpoint.measure
    other = measure.cross_check(trial.response)
    return by(measure, by(other, None) if other else None)


def _totals(trial: Trial, measure: Measure, measured: Response, fold_of: Ints) -> Floats:
    rate = np.empty((trial.n_used, len(trial.arms)))
    for fold in np.unique(fold_of):
        held_out = fold_of == fold
        rate[held_out] = _outcome_model(
            trial.take(~held_out), measured.take(~held_out), trial.raw[held_out]
        )
    received = trial.arm[:, None] == np.arange(len(trial.arms))
    weights = received / trial.propensity[:, None]
    # Each arm's weighted follow-up is made to add up to everyone's, as in the paper's value.
    weights *= measured.time.sum() / (measured.time @ weights)
    expected = measured.time[:, None] * rate
    return measure.sign * measure.scale * (expected + weights * (measured.y[:, None] - expected))


def _outcome_model(training: Trial, measured: Response, raw: Floats) -> Floats:
    """New patients' expected outcome on each arm, by ridge regression with interactions."""
    encoding = Encoding.learn(training.covariates, training.raw)
    x, arms = encoding.transform(training.raw), len(training.arms)
    centre = x.mean(axis=0)
    # Two arms need one contrast; with more, each gets its own so that none is special.
    contrasts = (np.eye(arms) - 1 / arms)[:, : 1 if arms == 2 else arms]

    def design(x: Floats, arm: Ints) -> Floats:
        columns = [x, contrasts[arm]]
        if x.shape[1] * (1 + contrasts.shape[1]) <= _MOST_COLUMNS:
            columns += [(x - centre) * contrast[:, None] for contrast in contrasts[arm].T]
        return np.hstack(columns)

    family = training.endpoint.measure.family
    model = regress(
        family,
        design(x, training.arm),
        measured.y,
        lambda _: measured.time,
        1 / training.propensity,
        shrink=True,
    )
    new = encoding.transform(raw)
    linear = [model.predict(design(new, np.full(len(new), arm))) for arm in range(arms)]
    return family.mean(np.column_stack(linear))
