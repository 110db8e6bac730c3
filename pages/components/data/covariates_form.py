"""The Data page's choice of baseline covariates, with the evidence on each column's timing."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from pages.components.shared import ask, show, state
from pages.components.shared.guesses import Guesses
from rwl_core import wording
from rwl_core.columns.roles import Roles
from rwl_core.guess.column import Group

_PAGE, _SHOWN_WHOLE, _HEIGHT = 50, 8, 330
_ADVICE = {
    Group.UNSURE: "Tick those that you know were recorded before randomization.",
    Group.LATER: "These seem to be from after randomization. Leave them out unless that is wrong.",
}
_MISSING = {"impute": "Keep them, as not measured", "exclude": "Exclude them"}
_NO_ROLE = "was suggested for another role"


def covariates_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    suggested, labels = (
        guesses.suggest(roles.treatment, roles.outcome),
        state.workspace().draft.labels,
    )
    chosen = ask.several(
        "Baseline covariates", ask.option("covariates"), free, show.options(labels)
    )
    show.needed(not chosen and not roles.study)
    show.note(
        "A column that was measured after randomization can make a rule look far better than it "
        "is. No check is sure to notice, so look over this list."
    )

    group_of = {name: group for group, names in suggested.groups().items() for name in names}
    with st.container():
        if late := [column for column in chosen if group_of.get(column) is Group.LATER]:
            show.warn([f"Chosen, but probably from after randomization: {wording.quoted(late)}."])
    for group in Group:
        lines = {
            column: _line(column, labels.get(column), suggested.reasons.get(column, _NO_ROLE))
            for column in free
            if group_of.get(column, Group.UNUSABLE) is group
        }
        if lines:
            untouched = set(chosen) == set(suggested.covariates)
            _group(group, lines, set(chosen), guesses.columns, untouched)
    gapped = {profile.name for profile in guesses.profiles if profile.n_missing}
    used = {*roles.baseline, *roles.after(1)}
    if roles.missing != "impute" or roles.missing_codes or gapped & used:
        label = "Patients with a missing covariate"
        ask.radio(label, ask.option("missing"), _MISSING, horizontal=True)


def _line(column: str, label: str | None, reason: str) -> str:
    described = f" ({show.escape(label)})" if label and label != column else ""
    return f"**{show.escape(column)}**{described} :gray[{show.escape(reason)}]"


def _group(
    group: Group, lines: dict[str, str], chosen: set[str], order: list[str], untouched: bool
) -> None:
    workspace, columns = state.workspace(), list(lines)

    def tick(names: Sequence[str], wanted: bool) -> None:
        now = set(workspace.analysis.covariates)
        now = now | set(names) if wanted else now - set(names)
        workspace.edit(covariates=[name for name in dict.fromkeys([*order, *now]) if name in now])

    title = f"{group.value} ({len(columns):,})"
    with show.fold(title, group is Group.UNSURE and untouched, compact=True):
        if group in _ADVICE:
            with st.container(horizontal=True, vertical_alignment="center"):
                show.note(_ADVICE[group])
                several = group is Group.UNSURE and len(columns) > 1
                if several and st.button("Take all", disabled=chosen >= set(columns)):
                    tick(columns, True)
                    st.rerun()
        height = _HEIGHT if len(columns) > _SHOWN_WHOLE else "content"
        rows = st.container(height=height, border=False, gap="xsmall")  # type: ignore[arg-type]
        for column in show.page_of(columns, _PAGE, group.name):
            with rows:
                slot = ask.Slot(f"tick-{column}", column in chosen, partial(tick, [column]))
                ask.check(lines[column], slot)
