"""A bedside tree, drawn from left to right."""

import plotly.graph_objects as go

from rwl_core.advice.bedside import Leaf, Tree, leaves
from rwl_core.figures import style
from rwl_core.rules.rule import Rule


def tree_chart(rule: Rule, tree: Tree) -> go.Figure:
    tips = list(leaves(tree))
    depth = max(len(path) for path, _ in tips)
    figure = style.new_figure(40 + 70 * len(tips))
    rows = iter(range(len(tips)))

    def draw(node: Tree, level: int) -> tuple[int, float]:
        """Draw a subtree, and return where its root is."""
        if isinstance(node, Leaf):
            row = next(rows)
            label = style.text(rule.arm_names[node.arms[0]], 22)
            style.add_points(figure, [depth], [row], style.marker(node.arms[0], 15))
            caveat = "<br>unless contraindicated" if node.arms[0] in rule.never.arms else ""
            style.add_label(figure, depth, row, f"<b>{label}</b>{caveat}", xshift=12)
            return depth, row
        ends = [draw(side, level + 1) for side in node.sides]
        middle = (ends[0][1] + ends[1][1]) / 2
        for condition, (x, y) in zip(node.words, ends, strict=True):
            style.add_line(
                figure, [level, level, x], [middle, y, y], {"color": style.NEUTRAL}, zorder=-1
            )
            label = style.text(condition, 44 // max(depth, 2))
            style.add_label(figure, level, y, label, yanchor="bottom", xshift=4)
        return level, middle

    draw(tree, 0)
    figure.update_xaxes(visible=False, range=[-0.05, max(depth, 1) + 0.1], fixedrange=True)
    figure.update_yaxes(visible=False, range=[len(tips) - 0.5, -0.7], fixedrange=True)
    return figure.update_traces(hoverinfo="skip").update_layout(
        showlegend=False, margin={"l": 4, "r": 150, "t": 10}
    )
