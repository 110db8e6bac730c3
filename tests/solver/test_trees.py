"""The tree search against brute force."""

from itertools import product

import numpy as np
import pytest

from rwl_core.solver.trees import Split, TreeSearch, arms_of, leaves


def draw(seed, patients, questions):
    rng = np.random.default_rng(seed)
    answers = rng.random((patients, questions)) < rng.uniform(0.1, 0.9, questions)
    answers[:, -1] = answers[:, 0]
    rewards = rng.integers(-3, 4, (patients, 2 + seed % 2)) * 1.0  # whole, so that some trees tie
    return TreeSearch(answers, rewards, np.ones(patients), 1 + seed % 4, seed % 3 * 0.75)


def earned(search, tree):
    """Walk each patient down the tree, with none of the search's own code."""
    total, sizes = 0.0, {path: 0 for path, _ in leaves(tree)}
    for answers, rewards in zip(search.answers.tolist(), search.rewards.tolist(), strict=True):
        node, path = tree, ()
        while isinstance(node, Split):
            path += ((node.question, answers[node.question]),)
            node = node.yes if answers[node.question] else node.no
        total, sizes[path] = total + rewards[node], sizes[path] + 1
    return total - search.price * (len(sizes) - 1) if min(sizes.values()) >= search.least else -1e9


@pytest.mark.parametrize("seed", range(12))
def test_depth_two_matches_the_best_of_every_tree(seed):
    search, trees = draw(seed, 24, 4 - seed % 2), []
    for _ in range(3):
        splits = product(range(search.answers.shape[1]), trees, trees)
        trees = [*range(search.rewards.shape[1]), *(Split(*parts) for parts in splits)]
    assert earned(search, search.best(2)) == max(earned(search, tree) for tree in trees)


@pytest.mark.parametrize("seed", range(6))
def test_depth_three_on_merged_rows_matches_plain_recursion(seed):
    search = draw(seed, 60, 5)

    def best(rows, depth):
        if len(rows) < search.least:
            return -np.inf
        splits = [
            best(rows[column[rows]], depth - 1)
            + best(rows[~column[rows]], depth - 1)
            - search.price
            for column in (search.answers.T if depth else ())
        ]
        return max([search.rewards[rows].sum(axis=0).max(), *splits])

    tree = search.among(np.ones(5, dtype=bool)).best(3)
    assert earned(search, tree) == search.value(tree) == best(np.arange(60), 3)


def test_identical_patients_get_one_arm():
    search = TreeSearch(np.ones((8, 3), bool), np.tile([0.0, 1.0], (8, 1)), np.ones(8), 1, 0.0)
    assert arms_of(search.best(2), search.answers).tolist() == [1] * 8
