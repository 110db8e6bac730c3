"""Learning a trial's decisions, from the last to the first. Most trials have only one.

Each decision is an ordinary trial, whose outcome v is what the patient would have if all later
decisions followed their rules. With Q its outcome model, d its rule, a the arm received and p the
chance of having an outcome, it hands the decision before it the pseudo-outcome

    Q(h, d) − cost(d) + (v − Q(h, a))/p,

so that nobody is discarded for having left the regime. That has half the variance of a doubly
robust score. An error in Q can cost the rule some gain, but cannot flatter the verdict, which rests
on `scores.policies`. Those seen at a visit, or before a randomization, are carried in the same way,
with d = a, and p the chance of being seen again. If those who left take the reference arm's course,
one more step hands them back with d as the reference arm.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rwl_core.arrays import Ints, Mask
from rwl_core.rules.constraints import constraints_by_decision
from rwl_core.rules.pairwise import arm_scores
from rwl_core.rules.scorers import Scorer
from rwl_core.rules.settings import Settings
from rwl_core.scores.dropout import chance_of_outcome
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.sequences import backward_steps
from rwl_core.trial.trial import Trial

#: From a decision's position and its outcome model, to its rule's score for each pair of arms.
Learner = Callable[[int, OutcomeModel], Sequence[Scorer]]


def backwards(
    trial: Trial,
    training: Mask,
    settings: Settings,
    learner: Learner,
    given: Sequence[Ints] = (),
) -> list[OutcomeModel]:
    """Return the outcome model of each of the `backward_steps`, from the `training` patients.

    For a rule that is not being learned, `given` has each decision's arm for each of its patients.
    """
    carried, models = trial.cohort.response.y.copy(), []
    constraints = constraints_by_decision(trial.decisions, settings)
    measure = trial.endpoint.measure
    for step in backward_steps(trial):
        whole, known = step.cohort, training[step.places]
        # Every fold has the whole trial's encoding, which owes nothing to the outcomes' values.
        encoding = Encoding.learn(whole.covariates, whole.raw[whole.observed], settings.scale)
        cohort = step.with_outcome(carried).take(known)
        # Weighting by the chance of an outcome keeps a method from being misled by who was lost.
        chance = chance_of_outcome(cohort)
        models.append(model := OutcomeModel(cohort.followed(chance), encoding))
        scorers = () if step.decision is None else learner(step.decision, model)
        if step.decision == 0:
            break
        patients, x = np.arange(cohort.n_used), model.columns(cohort)
        expected, chosen = model.expected(x), cohort.arm
        residuals = np.nan_to_num(cohort.response.y - expected[patients, cohort.arm])
        residuals /= chance[patients, cohort.arm]
        if step.jumps:
            chosen = np.where(trial.cohort.observed[known], chosen, trial.reference)
        if step.decision is not None:
            expected -= np.array(constraints[step.decision].costs) / (measure.sign * measure.scale)
            if given:
                chosen = given[step.decision][known]
            else:
                scores = [scorer(x[:, : len(encoding.source)]) for scorer in scorers]
                chosen = arm_scores(scores, len(cohort.arms), cohort.open_arms).argmax(axis=1)
        carried[step.places[known]] = expected[patients, chosen] + residuals
    return models
