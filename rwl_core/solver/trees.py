"""Policy trees: the search for a few yes/no questions whose leaves earn the most reward.

With answers qᵢⱼ ∈ {0, 1} and rewards Γᵢₐ, a tree d earns Σᵢ Γᵢ,d(i), less a price for each split.
The sums Σᵢ qᵢⱼ·qᵢₖ·Γᵢₐ are one matrix product for each arm, and settle every tree of depth two.
So that search is exact, and costs n·m² for m questions.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask

# A deeper tree starts with one of the questions that start this many of the best of depth two.
_DEEP_ROOTS = 16


@dataclass(frozen=True)
class Split:
    """A question, with the tree for those who answer no, and for those who answer yes."""

    question: int
    no: "Tree"
    yes: "Tree"


#: A leaf is the position of its arm.
Tree = Split | int
#: The questions on the way to a leaf, each with its answer.
Path = tuple[tuple[int, bool], ...]


def leaves(tree: Tree, path: Path = ()) -> Iterator[tuple[Path, int]]:
    if isinstance(tree, Split):
        yield from leaves(tree.yes, (*path, (tree.question, True)))
        yield from leaves(tree.no, (*path, (tree.question, False)))
    else:
        yield path, tree


def reaching(path: Path, answers: Mask) -> Mask:
    """Return the patients whose answers lead along a path."""
    members = np.ones(len(answers), dtype=bool)
    for question, answer in path:
        members &= answers[:, question] == answer
    return members


def arms_of(tree: Tree, answers: Mask) -> Ints:
    if isinstance(tree, Split):
        yes, no = arms_of(tree.yes, answers), arms_of(tree.no, answers)
        return np.where(answers[:, tree.question], yes, no)
    return np.full(len(answers), tree)


@dataclass(frozen=True, eq=False)
class TreeSearch:
    """`answers` are rows × questions, and `rewards` rows × arms. A row is `counts` patients.

    A leaf needs at least `least` patients, and a split must earn more than its `price`.
    """

    answers: Mask
    rewards: Floats
    counts: Floats
    least: float
    price: float

    def value(self, tree: Tree) -> float:
        """Return the tree's reward less the price of its splits, or −∞ if a leaf is too small."""
        total = self.price
        for path, arm in leaves(tree):
            members = reaching(path, self.answers)
            if path and self.counts @ members < self.least:
                return -np.inf
            total += float(self.rewards[:, arm] @ members) - self.price
        return total

    def among(self, questions: Mask) -> "TreeSearch":
        """Return the same search with only these questions, and with like rows merged."""
        answers = self.answers & questions
        packed = np.ascontiguousarray(np.packbits(answers, axis=1))
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, row = np.unique(keys, return_index=True, return_inverse=True)
        sums = np.array([np.bincount(row, each) for each in (*self.rewards.T, self.counts)], float)
        return replace(self, answers=answers[first], rewards=sums[:-1].T, counts=sums[-1])

    def best(self, depth: int) -> Tree:
        """Return the best tree of at most this depth; beyond two, of those with a likely root."""
        return self._best(depth, np.arange(len(self.answers)), np.arange(self.answers.shape[1]))[1]

    def _best(self, depth: int, rows: Ints, questions: Ints) -> tuple[float, Tree]:
        # The last of these sums counts the patients, and the others are the arms' rewards.
        amounts = np.vstack([self.rewards[rows].T, self.counts[rows]])
        total, answers = amounts.sum(axis=1), 1.0 * self.answers[np.ix_(rows, questions)]
        leaf = float(total[:-1].max()), int(total[:-1].argmax())
        yes = amounts @ answers
        usable = np.minimum(yes[-1], total[-1] - yes[-1]) >= self.least
        if depth == 0 or not usable.any():
            return leaf
        questions, answers, yes = questions[usable], answers[:, usable], yes[:, usable]
        no = total[:, None] - yes
        if depth == 1:
            values = self._as_leaves(yes, no)
        else:
            both = np.array([answers.T @ (amount[:, None] * answers) for amount in amounts])
            values = self._as_stumps(yes, both) + self._as_stumps(no, yes[:, None] - both)
            values -= self.price
        if depth > 2:
            roots = questions[np.argsort(-values, kind="stable")[:_DEEP_ROOTS]].tolist()
            deep = (self._split(depth, rows, root, questions) for root in roots)
            return max(leaf, *deep, key=lambda found: found[0])
        if values.max() <= leaf[0]:
            return leaf
        return self._split(depth, rows, int(questions[values.argmax()]), questions)

    def _split(self, depth: int, rows: Ints, question: int, questions: Ints) -> tuple[float, Tree]:
        """Return the best tree that starts with this question."""
        answer = self.answers[rows, question]
        no, yes = (self._best(depth - 1, rows[side], questions) for side in (~answer, answer))
        return no[0] + yes[0] - self.price, Split(question, no[1], yes[1])

    def _as_leaves(self, yes: Floats, no: Floats) -> Floats:
        """Return the value of each split whose two sides have these sums, and are leaves."""
        values = yes[:-1].max(axis=0) + no[:-1].max(axis=0) - self.price
        return np.where(np.minimum(yes[-1], no[-1]) >= self.least, values, -np.inf)

    def _as_stumps(self, side: Floats, then_yes: Floats) -> Floats:
        """Return the value of one side of each first question, with the best second one or none."""
        stumps = self._as_leaves(then_yes, side[..., None] - then_yes)
        return np.maximum(stumps.max(axis=1), side[:-1].max(axis=0))


def climb(
    tree: Tree, merit: Callable[[Tree], float], questions: Sequence[int], arms: int, depth: int
) -> Tree:
    """Change one node at a time, while that raises the `merit`. It serves where sums do not."""
    best = merit(tree)
    while True:
        scored = ((merit(other), other) for other in _neighbours(tree, questions, arms, depth))
        value, other = max(scored, key=lambda pair: pair[0])
        if value <= best:
            return tree
        best, tree = value, other


def _neighbours(tree: Tree, questions: Sequence[int], arms: int, depth: int) -> Iterator[Tree]:
    yield from range(arms)
    if isinstance(tree, Split):
        yield from (tree.no, tree.yes, *(replace(tree, question=k) for k in questions))
        for side in ("no", "yes"):
            for other in _neighbours(getattr(tree, side), questions, arms, depth - 1):
                yield Split(**{**vars(tree), side: other})
    elif depth > 0:
        for arm in set(range(arms)) - {tree}:
            yield from (Split(k, *sides) for k in questions for sides in ((tree, arm), (arm, tree)))
