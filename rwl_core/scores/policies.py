"""The scores of each decision, and of the whole policies that a verdict compares.

Decisions are scored from the last to the first. A policy's doubly robust score at one decision is
the outcome of the decision before it (Liu et al. 2018):

    v ← Q(h, d) − cost(d) + [a = d]/(π·p) · (v − Q(h, a)).

Staying in the trial after a visit is one more such step, with d = a, no cost and π = 1 (Bang and
Robins 2005). With one decision, the arms' scores value every policy.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.scores.doubly_robust import doubly_robust_scores, events_of
from rwl_core.scores.dropout import chance_of_outcome, jump_to_reference, slack_of
from rwl_core.scores.scores import Scores
from rwl_core.trial.sequences import FixedSequence, backward_steps, fixed_sequences
from rwl_core.trial.trial import Trial

_RIDGE, _FEW_LOST = 10.0, 0.05


def policy_scores(
    trial: Trial,
    fold_of: Ints,
    expected: Sequence[Floats],
    chosen: Sequence[Ints],
    costs: Sequence[Sequence[float]] = (),
) -> tuple[list[Scores], Scores]:
    """Return each decision's scores if the later rules are followed, and the policies' scores.

    `expected` has the held-out predictions of each of the `backward_steps`. `chosen` (splits ×
    patients) and `costs` are by decision. A regime's policies are its fixed sequences and, last,
    the regime itself. Their scores are net of all costs, and a decision's of the later costs.
    """
    if not trial.later:
        scores = _arm_scores(trial, fold_of, expected)
        return [scores], scores
    everyone, measure = trial.cohort, trial.endpoint.measure
    sequences, utility = fixed_sequences(trial), measure.sign * measure.scale
    # These two are policies × splits × patients.
    values = np.tile(everyone.response.y, (len(sequences) + 1, len(fold_of), 1))
    follows = np.ones(values.shape, dtype=bool)
    own_weight, propensity = 1.0 * everyone.observed, np.ones(everyone.n_used)
    decisions: list[Scores] = []
    for step, predicted in zip(backward_steps(trial), expected, strict=True):
        at, cohort = step.places, step.with_outcome(values[-1, 0])
        later = np.nan_to_num(values[..., at])
        predicted = predicted + _departures(cohort, fold_of[:, at], later - later[-1])
        if step.decision is None:
            values[..., at], chance = _had_they_stayed(cohort, fold_of[0, at], predicted, later)
            own_weight[at] /= chance
            continue
        scores = doubly_robust_scores(cohort, fold_of[:, at], predicted, later)
        own_weight[at] *= scores.inverse_probability
        propensity[at] *= cohort.propensity
        decisions.append(
            replace(
                scores,
                totals=scores.totals[-1],
                inverse_probability=own_weight[at] * follows[-1].mean(axis=0)[at],
                events=events_of(step.cohort, measure),
            )
        )
        net = scores.net_of(costs[step.decision]) if costs else scores
        measure = measure if net is scores else net.measure
        own = chosen[step.decision]
        fixed = (_arms_at(trial, step.decision, sequence, own) for sequence in sequences)
        arms = np.array(np.broadcast_arrays(*fixed, own))
        values[..., at] = np.take_along_axis(net.totals, arms[..., None], -1)[..., 0] / utility
        follows[..., at] &= arms == cohort.arm
    design = replace(everyone.design, propensity=propensity, paths=np.moveaxis(follows, 0, -1))
    totals, time = np.moveaxis(utility * values, 0, -1), np.ones(everyone.n_used)
    events = events_of(everyone, measure)
    whole = Scores(design, measure, totals, time, own_weight, events, slack=slack_of(trial))
    return decisions[::-1], whole


def _arm_scores(trial: Trial, fold_of: Ints, expected: Sequence[Floats]) -> Scores:
    """Return one decision's scores, with its outcomes carried back through any visits."""
    everyone = trial.cohort
    values, staying = np.tile(everyone.response.y, (len(fold_of), 1)), np.ones(everyone.n_used)
    for step, predicted in zip(backward_steps(trial), expected, strict=True):
        at, cohort = step.places, step.with_outcome(values[0])
        later = np.nan_to_num(values[:, at])
        if trial.follow_up.visits:
            # The outcome model shrinks weak slopes, which would leave some of dropout's bias in.
            left = later - predicted[:, np.arange(len(at)), cohort.arm]
            predicted = predicted + _departures(cohort, fold_of[:, at], left[None])[0]
        if step.jumps or step.decision is not None:
            break
        values[:, at], chance = _had_they_stayed(cohort, fold_of[0, at], predicted, later)
        staying[at] *= chance
    scores = doubly_robust_scores(cohort, fold_of, predicted, values if step.carried else None)
    scores = replace(
        scores,
        inverse_probability=scores.inverse_probability * everyone.observed / staying,
        events=events_of(everyone, scores.measure),
        slack=slack_of(trial),
    )
    if not (step.jumps or _worth_comparing(trial)):
        return scores
    jumped = jump_to_reference(scores, everyone, fold_of, predicted)
    return replace(jumped, otherwise=scores) if step.jumps else replace(scores, otherwise=jumped)


def _worth_comparing(trial: Trial) -> bool:
    """Return whether to score a jump to reference as well, although it was not asked for."""
    roles, lost = trial.roles, np.mean(~trial.cohort.observed)
    able = trial.endpoint.ends_stages and roles.reference is not None
    return bool(able and lost > (0 if roles.visits else _FEW_LOST))


def _had_they_stayed(
    cohort: Trial, fold_of: Ints, predicted: Floats, later: Floats
) -> tuple[Floats, Floats]:
    """Return each patient's doubly robust outcome on their own arm, and their chance of staying."""
    patients = np.arange(cohort.n_used)
    chance = chance_of_outcome(cohort, fold_of)[patients, cohort.arm]
    modelled, design = predicted[..., patients, cohort.arm], cohort.design
    if design.studies is not None:  # the models come from other studies, whose levels differ
        own = design.follows[0] * cohort.observed[:, None]
        left = design.study_totals(own * (later - modelled)[..., None])
        level = left / np.maximum(design.study_totals(own), 1e-300)
        modelled = modelled + level[..., patients, cohort.arm]
    return modelled + cohort.observed / chance * (later - modelled), chance


def _arms_at(trial: Trial, index: int, sequence: FixedSequence, regime: Ints) -> Ints | int:
    """Return a sequence's arms at one decision. Those who must leave it follow the `regime`.

    So the regime earns nothing from a patient for whom the sequence was never a choice.
    """
    decision, arm = trial.decisions[index], sequence.arms[index]
    if not any(each.never for each in trial.decisions):
        return arm
    on_course = decision.cohort.open_arms[:, arm] & sequence.reaches(trial, decision)
    return np.where(on_course, arm, regime)


def _departures(cohort: Trial, fold_of: Ints, differences: Floats) -> Floats:
    """Return how far each policy's outcome is expected to lie from the regime's, on each arm.

    The outcome model is the regime's, and a ridge regression of the `differences` adapts it to
    each fixed sequence. A sequence that is the regime departs by exactly 0, and so has its value.
    """
    departures = np.zeros((*differences.shape, len(cohort.arms)))
    if not differences.any():
        return departures
    x = cohort.baseline()
    x = np.clip((x - x.mean(axis=0)) / np.maximum(x.std(axis=0), 1e-9), -5, 5)
    penalty = _RIDGE * x.shape[1] * np.eye(x.shape[1])
    for arm in np.unique(cohort.arm[cohort.observed]):
        members = cohort.observed & (cohort.arm == arm)
        for split, folds in enumerate(fold_of):
            level = differences[:, split, members].mean(axis=1, keepdims=True)
            for fold in np.unique(folds):
                known, out = members & (folds != fold), folds == fold
                products = (differences[:, split, known] - level) @ x[known]
                slopes = np.linalg.solve(x[known].T @ x[known] + penalty, products.T)
                departures[:, split, out, arm] = level + (x[out] @ slopes).T
    return departures
