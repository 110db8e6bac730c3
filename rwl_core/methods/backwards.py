"""Learning several decisions, from the last to the first.

Each decision is an ordinary trial, whose outcome v is what the patient would have if all later
decisions followed their rules. With Q its outcome model, d its rule and a the arm received, it
hands the decision before it the augmented pseudo-outcome

    Q(h, d) + w · (v − Q(h, a)),

so that nobody is discarded for having left the regime. To judge a regime, w = [a = d]/(π·p), which
is doubly robust (Liu et al. 2018). To learn one, w = 1/p: that adds to each outcome the modelled
loss from the arm received, with half the variance, and an error in it can cost the rule some gain
but cannot flatter the verdict. p is the chance of having an outcome. Patients who were seen and
then lost before a randomization are carried in the same way, with d = a and π = 1.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rwl_core.arrays import Floats, Mask
from rwl_core.models.response import Response
from rwl_core.rules.pairwise import arm_scores
from rwl_core.rules.scorers import Scorer
from rwl_core.scores.dropout import chance_from
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.trial import Trial

#: From a decision's position and its model, to its rule's score for each pair of arms.
Learner = Callable[[int, OutcomeModel], Sequence[Scorer]]

_RIDGE = 10.0


@dataclass(frozen=True, eq=False)
class Passed:
    """One decision, with a row for each of its cohort.

    `totals` are each arm's doubly robust outcome if the rules are followed from then on, and
    `inverse_probability` is the weight in those of the patient's own outcome.
    """

    scores: Floats
    utility: Floats
    totals: Floats
    inverse_probability: Floats


@dataclass(frozen=True, eq=False)
class Pass:
    """The arrays have a column for the regime, and then one for each fixed sequence."""

    decisions: list[Passed]
    values: Floats
    inverse_probability: Floats


def backwards(
    trial: Trial, training: Mask, scale: bool, learner: Learner, sequences: Sequence[Sequence[int]]
) -> Pass:
    """Nothing is learned from the outcomes of the cohort's patients who are not in `training`."""
    carried = trial.cohort.response.y.copy()
    values = np.tile(carried[:, None], 1 + len(sequences))
    inverse_probability, passed, started = 1.0 * ~np.isnan(values), [], False
    for index, part in _steps(trial):
        at, cohort = trial.places(part), part.cohort
        known, own, arm = training[at], np.arange(len(at)), cohort.arm
        cohort = replace(cohort, response=Response(carried[at], np.ones(len(at))), carried=started)
        chance = chance_from(cohort, known)
        encoding = Encoding.learn(part.covariates, part.raw, scale)
        model = OutcomeModel(cohort.take(known).followed(chance[known]), encoding)
        x, weight = model.columns(cohort), cohort.observed / chance[own, arm]
        base, later = model.expected(x), np.nan_to_num(values[at])
        expected = base[..., None] + _departures(cohort, known, x, later - later[:, :1])
        left = later - expected[own, arm]
        chosen, judged = np.tile(arm[:, None], values.shape[1]), weight
        if index is not None:
            scores = np.array([one(x[:, : len(encoding.source)]) for one in learner(index, model)])
            chosen[:, 0] = arm_scores(list(scores), len(part.arms)).argmax(axis=1)
            chosen[:, 1:] = [sequence[index] for sequence in sequences]
            judged = weight / cohort.propensity
            totals = base.copy()
            totals[own, arm] += judged * left[:, 0]
            passed.append(
                Passed(scores.T, model.utility(x), totals, judged * inverse_probability[at, 0])
            )
        followed = judged[:, None] * (chosen == arm[:, None])
        values[at] = np.take_along_axis(expected, chosen[:, None], 1)[:, 0] + followed * left
        inverse_probability[at] *= followed
        carried[at] = base[own, chosen[:, 0]] + weight * np.nan_to_num(carried[at] - base[own, arm])
        started = True
    return Pass(passed[::-1], values, inverse_probability)


def _steps(trial: Trial) -> Iterator[tuple[int | None, Trial]]:
    """From the last to the first, with each one's position among the trial's `decisions`."""
    index = len(trial.decisions)
    for stage in trial.later[::-1]:
        for part in stage.trials[::-1]:
            index -= 1
            yield index, part
        if stage.returned is not None:
            yield None, stage.returned
    yield 0, trial


def _departures(cohort: Trial, known: Mask, x: Floats, differences: Floats) -> Floats:
    """Patients × arms × policies: how far each policy's outcome is expected from the regime's.

    A policy that is the regime departs by exactly 0, and so has exactly its value.
    """
    found = np.zeros((len(x), len(cohort.arms), differences.shape[1]))
    if not differences.any():
        return found
    columns = (x - x[known].mean(axis=0)) / np.maximum(x[known].std(axis=0), 1e-9)
    for arm in range(len(cohort.arms)):
        members = known & cohort.observed & (cohort.arm == arm)
        if members.any():
            level, own = differences[members].mean(axis=0), columns[members]
            gram = own.T @ own + _RIDGE * x.shape[1] * np.eye(x.shape[1])
            slopes = np.linalg.solve(gram, own.T @ (differences[members] - level))
            found[:, arm] = level + np.clip(columns, -5, 5) @ slopes
    return found
