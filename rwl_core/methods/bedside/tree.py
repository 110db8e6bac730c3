"""A policy tree that asks a patient at most three questions, about at most three covariates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rwl_core import wording
from rwl_core.methods.bedside.method import BedsideMethod
from rwl_core.methods.bedside.task import Scorers, Task
from rwl_core.methods.method import Parameter
from rwl_core.rules.pairwise import pairs
from rwl_core.rules.scorers import QuestionScorer
from rwl_core.solver.trees import Tree, TreeSearch, arms_of, climb, leaves, reaching

_MOST_COVARIATES = 3


class PolicyTree(BedsideMethod):
    name = "tree"
    label = "Bedside tree"
    description = (
        "At most three yes/no questions, with round cut points, that print as a one-page card. "
        "The results say how much it gives up against the automatic method."
    )
    parameters = {"depth": Parameter("0 to 3", "Most questions asked", choices=(0, 1, 2, 3))}

    def size_in_words(self, size: int) -> str:
        return f"up to {wording.counted(size, 'question')}"

    def search(self, task: Task, sizes: Sequence[int]) -> list[Scorers]:
        questions, trees = task.questions, []
        search = TreeSearch(
            questions.answers, task.rewards, 1.0 * task.choosing, task.least, task.price
        )
        shallow = {depth: search.best(depth) for depth in {min(size, 2) for size in sizes}}
        for depth in sizes:
            tree = shallow[min(depth, 2)]
            asked = [question for path, _ in leaves(tree) for question, _ in path]
            pool = questions.on_leading(_MOST_COVARIATES, task.rewards, asked)
            if depth > 2 and pool.any():
                tree = search.among(pool).best(depth)
            if task.caps is not None:
                tree = _within_budget(tree, task, search, np.flatnonzero(pool).tolist(), depth)
            trees.append(_scorers(tree, task))
        return trees


def _within_budget(tree: Tree, task: Task, search: TreeSearch, pool: list[int], depth: int) -> Tree:
    """Return a tree near this one that keeps every budget, and makes the most of it."""
    unpriced = replace(search, rewards=task.rewards + task.charged)
    # Any overspending costs more than a tree can earn, and more of it costs more.
    fine = 2 * np.abs(unpriced.rewards).sum() + 8 * task.price

    def merit(tree: Tree) -> float:
        excess = task.overspent(arms_of(tree, search.answers))
        return float(unpriced.value(tree) - (excess > 0) * fine * (1 + excess * len(task.weights)))

    starts, arms = (tree, int(np.argmax(np.asarray(task.caps)))), task.rewards.shape[1]
    return max((climb(start, merit, pool, arms, depth) for start in starts), key=merit)


def _scorers(tree: Tree, task: Task) -> Scorers:
    """Return each pair's score: the difference in the arms' mean rewards in the patient's leaf."""
    terms, means = [], []
    for path, arm in leaves(tree):
        members = reaching(path, task.questions.answers) & task.choosing
        mean = task.rewards[members].sum(axis=0) / max(task.weights[members].sum(), 1e-300)
        # Under a budget, a leaf's arm need not be the one with the best mean.
        margin = 1e-3 * np.ptp(mean) or 1e-9 * (np.abs(mean).max() or 1.0)
        mean[arm] = max(mean[arm], np.delete(mean, arm).max() + margin)
        terms.append(tuple(task.questions.test(*step) for step in path))
        means.append(mean)
    by_arm = np.transpose(means)
    return [QuestionScorer(tuple(terms), by_arm[b] - by_arm[a], 0.0) for a, b in pairs(len(by_arm))]
