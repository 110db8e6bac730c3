"""What a bedside search is given: each patient's answers, and their reward on each arm.

For patient i and arm a, with the outcome model's utility u and the residual r on the arm received,

    Γᵢₐ = tᵢ·(uₐ(xᵢ) − costₐ) + s·[aᵢ = a]/πᵢ · rᵢ.

At s = 1 these are the doubly robust scores. A search over thousands of rules would fit their noise,
so it is given s = `NOISE_KEPT`.
"""

from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.methods.bedside.questions import Questions, least_leaf
from rwl_core.rules.scorers import QuestionScorer
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.scores.scores import or_next_best

NOISE_KEPT = 0.25
# A question must earn this share of a value's standard error, and this of the attainable gain.
_OF_ERROR, _OF_GAIN = 0.1, 0.005

#: A rule, as its score for each pair of arms.
Scorers = list[QuestionScorer]


@dataclass(frozen=True, eq=False)
class Task:
    """`rewards` (patients × arms) are weighted, net of costs, and those of the arm that is `given`.

    That is the arm itself or, for a patient who must not have it, the best of those that are open.
    """

    questions: Questions
    rewards: Floats
    given: Ints
    weights: Floats
    #: What a question or an item must earn.
    price: float
    #: What the budgets' prices took from the rewards, and the budgets, once they are to be kept.
    charged: Floats | float = 0.0
    caps: Floats | None = None

    @classmethod
    def of(cls, model: OutcomeModel, costs: Floats, questions: Questions | None = None) -> "Task":
        trial, measure = model.trial, model.trial.endpoint.measure
        arms, weights = range(len(trial.arms)), trial.design.weights / trial.design.weights.mean()
        utility = model.utility(model.x[:, : len(model.encoding.source)]) - costs
        signal = (weights * model.measured.time)[:, None] * utility
        noise = weights * measure.sign * measure.scale * measure.unit * model.outcome_fit.noise
        own = trial.arm[:, None] == arms
        scores = signal + NOISE_KEPT * own * (noise / trial.propensity)[:, None]
        given = np.column_stack([or_next_best(arm, trial.open_arms, scores) for arm in arms])
        rewards, signal = (np.take_along_axis(each, given, axis=1) for each in (scores, signal))
        attainable = signal.max(axis=1).sum() - signal.sum(axis=0).max()
        price = _OF_ERROR * np.sqrt(trial.n_used) * noise.std() + _OF_GAIN * attainable
        choosing = trial.open_arms.sum(axis=1) > 1
        questions = questions or Questions.of(model.encoding, trial.raw, rewards, choosing)
        # Rounding error must not earn a question, even where outcomes have no noise.
        return cls(questions, rewards, given, weights, price + 1e-12 * np.abs(rewards).sum())

    @property
    def choosing(self) -> Mask:
        return np.asarray(np.ptp(self.given, axis=1) > 0)

    @property
    def least(self) -> int:
        return least_leaf(self.choosing.sum())

    def overspent(self, arms: Ints) -> float:
        """Return the share of the patients by which a rule with these arms exceeds the budgets."""
        if self.caps is None:
            return 0.0
        spent = np.bincount(self.given[np.arange(len(arms)), arms], self.weights, len(self.caps))
        return float(np.maximum(spent / self.weights.sum() - self.caps - 1e-12, 0).sum())
