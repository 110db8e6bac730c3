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

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.endpoints.measure import Measure
from rwl_core.models.regression import Family, regress
from rwl_core.models.response import Response
from rwl_core.models.terms import choose_terms
from rwl_core.scores.dropout import chance_of_outcome
from rwl_core.scores.scores import Scores
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.trial import Trial

# Interactions with the arm are left out of an outcome model that they would make wider than this.
_MOST_COLUMNS = 400
_FEW_CLUSTERS = 60


def doubly_robust_scores(cohort: Trial, splits: Ints) -> Scores:
    """`splits` has a row of the patients' folds for each split.

    The models of dropout and of censoring are cross-fitted once, on the first.
    """
    observed, design = cohort.observed, cohort.design
    seen, inverse = cohort.response.take(observed), observed / design.propensity
    if not observed.all():
        inverse /= chance_of_outcome(cohort, splits[0])[np.arange(len(inverse)), design.arm]

    def by(measure: Measure, response: Response, check: Scores | None = None) -> Scores:
        measured = measure.completed(
            response,
            design.arm[observed],
            lambda: cohort.baseline()[observed],
            design.weights[observed],
            splits[0, observed],
        ).among(observed)
        # Those who were lost count as if followed for the average time.
        time = np.where(observed, measured.time, np.nanmean(measured.time))
        measured = Response(np.nan_to_num(measured.y), time)
        weights = (design.arm[:, None] == np.arange(len(cohort.arms))) * inverse[:, None]
        # Each arm's weighted follow-up is made to add up to everyone's, as in the paper's value.
        weights *= (design.weights @ time) / ((design.weights * time) @ weights)
        totals = np.empty((*splits.shape, len(cohort.arms)))
        for split, fold_of in zip(totals, splits, strict=True):
            for held_out in (fold_of == fold for fold in np.unique(fold_of)):
                rate = _outcome_model(
                    cohort, measure.family, measured, ~held_out & observed, held_out
                )
                split[held_out] = time[held_out, None] * rate
        if design.cluster is not None:
            # Each arm's level comes from all its clusters. A fold's few would add their noise.
            left = design.weights @ (weights * (measured.y[:, None] - totals))
            totals += time[:, None] * left[:, None, :] / (design.weights @ time)
        totals += weights * (measured.y[:, None] - totals)
        totals *= measure.sign * measure.scale / time.mean()
        if (events := measure.events(response)) is not None:
            amount = np.zeros(len(time))
            amount[observed] = events.amount
            events = replace(events, amount=amount)
        reach = weights.sum(axis=1) / time.mean()
        return Scores(design, measure, totals, time / time.mean(), reach, events, check)

    measure = cohort.endpoint.measure
    other, competitor = measure.cross_check(seen), measure.competitor(seen)
    scores = by(measure, seen, by(other, seen) if other else None)
    return replace(scores, competing=by(measure, competitor)) if competitor else scores


def _outcome_model(
    cohort: Trial, family: Family, measured: Response, training: Mask, new: Mask
) -> Floats:
    """New patients' expected outcome on each arm, by ridge regression with interactions.

    With clusters, it is given as the difference from that arm's average.
    """
    (covariates, raw), arms, arm = cohort.known, len(cohort.arms), cohort.arm[training]
    encoding = Encoding.learn(covariates, raw[training])
    x, new_x = encoding.transform(raw[training]), encoding.transform(raw[new])
    y, time, weights = (
        measured.y[training],
        measured.time[training],
        cohort.design.inverse[training],
    )
    # Two arms need one contrast; with more, each gets its own so that none is special.
    contrasts = (np.eye(arms) - 1 / arms)[:, : 1 if arms == 2 else arms]
    # Only where a chance had to be estimated can a straight model of a curve bias the values.
    if cohort.roles.estimate_propensity or not cohort.observed.all():
        terms = choose_terms(family, np.hstack([x, contrasts[arm]]), x, y, lambda _: time, weights)
        x, new_x = np.hstack([x, terms(x)]), np.hstack([new_x, terms(new_x)])
    centre = x.mean(axis=0)

    def design(x: Floats, arm: Ints) -> Floats:
        columns = [x, contrasts[arm]]
        if x.shape[1] * (1 + contrasts.shape[1]) <= _MOST_COLUMNS:
            columns += [(x - centre) * contrast[:, None] for contrast in contrasts[arm].T]
        return np.hstack(columns)

    columns, unit = design(x, arm), cohort.design.unit[training]
    clustered, width = cohort.design.cluster is not None, columns.shape[1]
    if clustered and len(units := np.unique(unit)) <= _FEW_CLUSTERS:
        # Without effects of their own, few clusters would lend their noise to what describes them.
        columns = np.hstack([columns, unit[:, None] == units])
    model = regress(family, columns, y, lambda _: time, weights, shrink=True)

    def expected(x: Floats) -> Floats:
        rest = np.tile(columns[:, width:].mean(axis=0), (len(x), 1))
        rows = (np.hstack([design(x, np.full(len(x), code)), rest]) for code in range(arms))
        return family.mean(np.column_stack(list(map(model.predict, rows))))

    return expected(new_x) - expected(x).mean(axis=0) if clustered else expected(new_x)
