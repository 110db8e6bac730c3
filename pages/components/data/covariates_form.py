"""The Data page's choice of baseline covariates, with the evidence on each column's timing."""

from collections.abc import Callable, Sequence

import streamlit as st

from pages.components.data.fields import Fields
from pages.components.shared import show, state
from rwl_core import wording
from rwl_core.guess.column import Group

_PAGE, _SHOWN_WHOLE, _HEIGHT = 50, 8, 330
_ADVICE = {
    Group.UNSURE: "Tick those that you know were recorded before randomization.",
    Group.LATER: "These seem to be from after randomization. Leave them out unless that is wrong.",
}
_NO_ROLE = "was suggested for another role"


def covariates_form(
    fields: Fields, free: list[str], treatment: str, outcome: str
) -> tuple[str, ...]:
    suggested = fields.source.suggest(treatment, outcome)
    edited = f"{fields.epoch}-edited-covariates"
    ticks, start = state.workspace().scratch.get(
        edited, (0, (fields.preset or suggested).covariates)
    )
    # A tick starts the box afresh, since its value may not be set from outside.
    name = ["covariates", treatment, outcome, ticks]

    def remember() -> None:
        state.workspace().scratch[edited] = ticks, st.session_state[fields.key(name)["key"]]

    chosen = fields.several("Baseline covariates", name, free, start, on_change=remember)
    show.note(
        "Keep only what was known before randomization. Anything measured later can make a "
        "rule look far better than it is, and no check can be sure to notice."
    )

    def switch(columns: Sequence[str]) -> None:
        wanted = set(chosen) ^ set(columns)
        state.workspace().scratch[edited] = (
            ticks + 1,
            [column for column in free if column in wanted],
        )

    group_of = {name: group for group, names in suggested.groups().items() for name in names}
    if late := [column for column in chosen if group_of.get(column) is Group.LATER]:
        show.warn([f"Chosen, but probably from after randomization: {wording.quoted(late)}."])
    labels = fields.labels
    for group in Group:
        lines = {
            column: _line(column, labels.get(column), suggested.reasons.get(column, _NO_ROLE))
            for column in free
            if group_of.get(column, Group.UNUSABLE) is group
        }
        if lines:
            _group(fields, group, lines, set(chosen), switch)
    return chosen


def _line(column: str, label: str | None, reason: str) -> str:
    described = f" ({show.escape(label)})" if label and label != column else ""
    return f"**{show.escape(column)}**{described} :gray[{show.escape(reason)}]"


def _group(
    fields: Fields,
    group: Group,
    lines: dict[str, str],
    chosen: set[str],
    switch: Callable[[Sequence[str]], None],
) -> None:
    columns, key = list(lines), f"{fields.epoch}-{group.name}"
    open_at_first = group is Group.UNSURE and fields.preset is None
    with st.expander(f"{group.value} ({len(columns):,})", expanded=open_at_first):
        if group in _ADVICE:
            with st.container(horizontal=True, vertical_alignment="center"):
                show.note(_ADVICE[group])
                if group is Group.UNSURE and len(columns) > 1:
                    rest = [column for column in columns if column not in chosen]
                    st.button("Take all", on_click=switch, args=(rest,), disabled=not rest)
        rows = st.container(
            height=_HEIGHT if len(columns) > _SHOWN_WHOLE else "content", border=False, gap="xsmall"
        )
        pages = -(-len(columns) // _PAGE)
        page = st.pagination(pages, key=f"{key}-page-of-{pages}") if pages > 1 else 1
        for column in columns[(page - 1) * _PAGE : page * _PAGE]:
            box = f"{key}-tick-{column}"
            st.session_state[box] = column in chosen
            rows.checkbox(lines[column], key=box, on_change=switch, args=([column],))
