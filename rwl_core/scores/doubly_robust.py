"""Doubly robust scores: what each patient says about each arm (paper, section 7).

For patient i and arm k, with an outcome model ρₖ fitted without the patient's fold,

    totalᵢₖ = tᵢ·ρₖ(xᵢ) + [aᵢ = k, with an outcome]/(πᵢ·pᵢ) · (yᵢ − tᵢ·ρₖ(xᵢ)),

and a rule d has the value Σ totalᵢ,d(i) / Σ tᵢ. Follow-up t is 1 except for counts, where this is
a rate, and p is the chance of having an outcome. If no outcome is missing, a randomized trial's
value is unbiased however poor ρ is, so long as t does not depend on the arm; the measure of a count
sees to that. Otherwise either ρ or p must be right.
"""

from dataclasses import replace

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.endpoints.measure import Events, Measure
from rwl_core.scores.dropout import chance_of_outcome
from rwl_core.scores.scores import Scores
from rwl_core.trial.trial import Trial


def doubly_robust_scores(
    cohort: Trial, splits: Ints, expected: Floats, carried: Floats | None = None
) -> Scores:
    """Return the scores, given each split's folds (`splits`) and its ρ (`expected`).

    The models of dropout and of censoring are cross-fitted once, on the first split. Any outcomes
    `carried` back from a later decision replace y, and add a first axis for the policies.
    """
    observed, design = cohort.observed, cohort.design
    seen, inverse = cohort.response.take(observed), observed / design.propensity
    if not observed.all():
        inverse /= chance_of_outcome(cohort, splits[0])[np.arange(len(inverse)), design.arm]

    def by(measure: Measure, check: Scores | None = None) -> Scores:
        measured = measure.completed(
            seen,
            design.arm[observed],
            lambda: cohort.baseline()[observed],
            design.weights[observed],
            splits[0, observed],
        ).among(observed)
        # Those who were lost count as if followed for the average time.
        time = np.where(observed, measured.time, np.nanmean(measured.time))
        y = np.nan_to_num(measured.y if carried is None else carried)[..., None]
        weights = (design.arm[:, None] == np.arange(len(cohort.arms))) * inverse[:, None]
        # Each arm's weighted follow-up is made to add up to everyone's, as in the paper's value.
        # Pooled trials each do so apart.
        whole = design.study_totals(time[:, None])
        weights *= whole / np.maximum(design.study_totals(time[:, None] * weights), 1e-300)
        totals = time[:, None] * expected
        level = design.study_totals(weights * (y - totals)) / whole
        totals += time[:, None] * level * design.shares_level
        totals += weights * (y - totals)
        totals *= measure.sign * measure.scale / time.mean()
        events = events_of(cohort, measure)
        inverse_probability = weights.sum(axis=1) / time.mean()
        return Scores(
            design, measure, totals, time / time.mean(), inverse_probability, events, check
        )

    measure = cohort.endpoint.measure
    other = measure.cross_check(seen)
    return by(measure, by(other) if other else None)


def events_of(cohort: Trial, measure: Measure) -> Events | None:
    """Return the cohort's events, of which a patient with no outcome has none."""
    if (events := measure.events(cohort.response.take(cohort.observed))) is None:
        return None
    amount = np.zeros(cohort.n_used)
    amount[cohort.observed] = events.amount
    return replace(events, amount=amount)
