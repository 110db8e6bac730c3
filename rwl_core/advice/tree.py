"""Any rule, summarised as a small decision tree."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.rules.rule import Rule
from rwl_core.trial.covariates import NOT_MEASURED
from rwl_core.trial.encoding import GAP, NUMBER


@dataclass(frozen=True)
class Leaf:
    """An arm, with how many patients reach it and how many of them the rule gives it to."""

    arm: int
    patients: int
    agreeing: int


@dataclass(frozen=True)
class Branch:
    """A question, with the condition that leads to each side."""

    conditions: tuple[str, str]
    sides: tuple["Leaf | Branch", "Leaf | Branch"]


Node = Leaf | Branch


def leaves(node: Node, path: tuple[str, ...] = ()) -> list[tuple[tuple[str, ...], Leaf]]:
    if isinstance(node, Leaf):
        return [(path, node)]
    sides = zip(node.conditions, node.sides, strict=True)
    return [ending for condition, side in sides for ending in leaves(side, (*path, condition))]


def agreement(tree: Node) -> float:
    endings = [leaf for _, leaf in leaves(tree)]
    return sum(leaf.agreeing for leaf in endings) / sum(leaf.patients for leaf in endings)


def tree_table(rule: Rule, tree: Node) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Patients with": " and ".join(path) or "any values",
            "Tree gives": str(rule.arms[leaf.arm]),
            "Patients": leaf.patients,
            "Rule agrees": f"{leaf.agreeing / leaf.patients:.0%}",
        }
        for path, leaf in leaves(tree)
    )


def summarise_as_tree(rule: Rule, raw: Floats, depth: int) -> Node:
    """Grow a tree on the rule's own recommendations for these patients."""
    from sklearn.tree import DecisionTreeClassifier

    encoding = rule.encoding
    arm = rule.arm_scores(raw).argmax(axis=1)

    def leaf(members: Mask) -> Leaf:
        counts = np.bincount(arm[members])
        return Leaf(int(counts.argmax()), int(members.sum()), int(counts.max()))

    if len(np.unique(arm)) == 1:
        return leaf(np.ones(len(arm), dtype=bool))
    columns = np.flatnonzero(np.isin(encoding.source, rule.used))
    x = encoding.transform(raw)
    grown = DecisionTreeClassifier(
        max_depth=depth, min_samples_leaf=max(1, len(arm) // 50), random_state=0
    )
    nodes = grown.fit(x[:, columns], arm).tree_

    def build(node: int, members: Mask) -> Node:
        if nodes.children_left[node] < 0:
            return leaf(members)
        column = columns[nodes.feature[node]]
        left = x[:, column].astype(np.float32) <= nodes.threshold[node]
        sides = (
            build(nodes.children_left[node], members & left),
            build(nodes.children_right[node], members & ~left),
        )
        if (
            isinstance(sides[0], Leaf)
            and isinstance(sides[1], Leaf)
            and sides[0].arm == sides[1].arm
        ):
            return leaf(members)
        values = x[:, column] * encoding.spread[column] + encoding.centre[column]
        return Branch(
            _conditions(rule, column, values[members & left].max(), values[members & ~left].min()),
            sides,
        )

    return build(0, np.ones(len(arm), dtype=bool))


def _conditions(rule: Rule, column: int, below: float, above: float) -> tuple[str, str]:
    index = rule.encoding.source[column]
    covariate = rule.encoding.covariates[index]
    name, level = covariate.title, rule.encoding.level[column]
    if level == GAP:
        return f"{name} measured", f"{name} {NOT_MEASURED}"
    if level != NUMBER:
        this = covariate.show(level)
        two = len(covariate.levels) + rule.encoding.gapped[index] == 2
        other = f"= {covariate.show(1 - level)}" if two else f"≠ {this}"
        return f"{name} {other}", f"{name} = {this}"
    if covariate.choices:
        sides = [f"{name} = {shown}" for shown in covariate.shown_levels]
        return _with_gaps(rule, index, sides, covariate.choices[0])
    # The shortest number that separates the same patients.
    slack = 1e-9 * (above - below)
    rounded = (
        float(f"{value:.{digits}g}")
        for digits in range(1, 18)
        for value in (below, (below + above) / 2)
    )
    cut = next((value for value in rounded if below - slack <= value < above - slack), below)
    written = wording.with_unit(f"{cut:,.15g}", covariate.unit)
    sides = [f"{name} ≤ {written}", f"{name} > {written}"]
    return _with_gaps(rule, index, sides, cut)


def _with_gaps(rule: Rule, index: int, sides: list[str], cut: float) -> tuple[str, str]:
    """A number's two conditions, with its unmeasured patients on the side of its `fill`."""
    if rule.encoding.gapped[index]:
        sides[int(rule.encoding.fill[index] > cut)] += f" or {NOT_MEASURED}"
    return sides[0], sides[1]
