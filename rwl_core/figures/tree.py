"""A rule's summary tree, drawn from left to right."""

import plotly.graph_objects as go

from rwl_core.advice.tree import Leaf, Node, leaves
from rwl_core.figures import style
from rwl_core.rules.rule import Rule


def tree_chart(rule: Rule, tree: Node) -> go.Figure:
    found = leaves(tree)
    depth = max(len(path) for path, _ in found)
    figure = style.new_figure(40 + 70 * len(found))
    rows = iter(range(len(found)))

    def draw(node: Node, level: int) -> tuple[int, float]:
        """Draw a subtree, and return where its root is."""
        if isinstance(node, Leaf):
            row = next(rows)
            label = style.text(f"Give {rule.arm_names[node.arm]}", 22)
            figure.add_scatter(
                x=[depth], y=[row], mode="markers", marker=style.marker(node.arm, 15)
            )
            figure.add_annotation(
                x=depth,
                y=row,
                xanchor="left",
                xshift=12,
                align="left",
                showarrow=False,
                text=f"<b>{label}</b><br>rule agrees for {node.agreeing:,} of {node.patients:,}",
            )
            return depth, row
        ends = [draw(side, level + 1) for side in node.sides]
        middle = (ends[0][1] + ends[1][1]) / 2
        for condition, (x, y) in zip(node.conditions, ends, strict=True):
            figure.add_scatter(
                x=[level, level, x],
                y=[middle, y, y],
                mode="lines",
                line={"color": style.NEUTRAL},
                zorder=-1,
            )
            figure.add_annotation(
                x=level,
                y=y,
                xanchor="left",
                yanchor="bottom",
                xshift=4,
                align="left",
                showarrow=False,
                text=style.text(condition, 44 // max(depth, 2)),
            )
        return level, middle

    draw(tree, 0)
    figure.update_xaxes(visible=False, range=[-0.05, max(depth, 1) + 0.1], fixedrange=True)
    figure.update_yaxes(visible=False, range=[len(found) - 0.5, -0.7], fixedrange=True)
    return figure.update_traces(hoverinfo="skip").update_layout(
        showlegend=False, margin={"l": 4, "r": 150, "t": 10}
    )
