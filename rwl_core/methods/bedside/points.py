"""A points score: at most six items with small whole numbers, and one threshold."""

from collections.abc import Sequence

import numpy as np

from rwl_core import wording
from rwl_core.methods.bedside.method import BedsideMethod
from rwl_core.methods.bedside.questions import Questions
from rwl_core.methods.bedside.task import Scorers, Task
from rwl_core.methods.method import Parameter
from rwl_core.rules.scorers import QuestionScorer
from rwl_core.solver.points import PointsSearch, Score

_MOST_ITEMS = 6


class PointsScore(BedsideMethod):
    name = "points"
    label = "Bedside points score"
    description = (
        "At most six yes/no items, worth 1 to 3 points each, and one threshold between two arms. "
        "It prints as a one-page card. The results say how much it gives up against the automatic "
        "method."
    )
    parameters = {"items": Parameter("0 to 6", "Most items", choices=tuple(range(_MOST_ITEMS + 1)))}
    most_arms = 2

    def size_in_words(self, size: int) -> str:
        return f"up to {wording.counted(size, 'item')}"

    def search(self, task: Task, sizes: Sequence[int]) -> list[Scorers]:
        free, shares = task.choosing, task.weights / task.weights.sum()
        rewards, limits = task.rewards + task.charged, (-np.inf, np.inf)
        if task.caps is not None:  # some have the second arm because the first is closed to them
            settled = shares @ (task.given[:, 0] == 1)
            limits = 1 - task.caps[0] - settled - 1e-12, task.caps[1] - settled + 1e-12
        answers, benefit = 1.0 * task.questions.answers[free], (rewards @ [-1, 1])[free]
        scores = PointsSearch(answers, benefit, shares[free], limits, task.price).path(max(sizes))
        return [[_scorer(scores[size], task.questions)] for size in sizes]


def _scorer(score: Score, questions: Questions) -> QuestionScorer:
    """Return total − threshold + ½, with each question turned so that its points are above 0."""
    items = sorted(zip(score.questions, score.weights, strict=True))
    terms = tuple((questions.test(question, weight > 0),) for question, weight in items)
    threshold = score.threshold - sum(min(weight, 0) for weight in score.weights)
    return QuestionScorer(terms, np.abs([1.0 * weight for _, weight in items]), 0.5 - threshold)
