"""Where the Patient page's rule and patients come from."""

from collections import Counter

import pandas as pd
import streamlit as st

from pages.components.data.upload import forget_failure, take_upload
from pages.components.shared import show, state
from pages.components.shared.frame import FIT, link, offer_earlier
from pages.components.shared.run import Run
from pages.components.shared.state import kept
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.advice.advice import Status
from rwl_core.advice.routing import advise_all
from rwl_core.columns.cells import plain_label
from rwl_core.errors import InputError
from rwl_core.rules.rule import Rule
from rwl_core.storage.rule_file import rule_from_bytes
from rwl_core.tables.numbers import respell
from rwl_core.trial.covariates import to_frame

_LISTED_PATIENTS = 5000
_SHOWN_ROWS = 1000


def choose_rule(workspace: Workspace) -> tuple[Rule, Run | None]:
    """The rule that was opened, or else the one just fitted with its run. Stops without either."""
    run, opened = workspace.current, workspace.opened_rule
    if workspace.summary is not None and opened is None:
        opened = workspace.summary.rule
    if error := state.workspace().scratch.get("rule-error"):
        show.alert("error", "That rule was not opened.", error)
    if run is None and opened is None:
        offer_earlier(workspace)
        fitting = workspace.latest is not None and workspace.latest.fitting.active
        st.info(
            "The rule is still being fitted."
            if fitting
            else "There is no rule yet. Open a saved one, or fit one from a trial."
        )
        rule_uploader(workspace)
        link(FIT, "Go to Fit")
        st.stop()
    with st.expander("Open a saved rule" if opened is None else "Open another saved rule"):
        rule_uploader(workspace)
    if run is not None and opened is not None:
        which = st.radio(
            "Which rule?",
            ("The saved rule", "The rule fitted here"),
            horizontal=True,
            **kept(f"which-{id(opened)}"),
        )
        opened = opened if which == "The saved rule" else None
    if opened is not None:
        return opened, None
    assert run is not None
    return run.rule, run


def rule_uploader(workspace: Workspace) -> None:
    count = state.workspace().scratch.get("rules-uploaded", 0)
    file = st.file_uploader("A saved rule (.json)", ["json"], key=f"rule-upload-{count}")
    if file is None:
        return
    state.workspace().scratch["rules-uploaded"] = count + 1
    try:
        workspace.opened_rule = rule_from_bytes(file.getvalue(), file.name)
        state.workspace().scratch["rule-error"] = ""
    except InputError as error:
        state.workspace().scratch["rule-error"] = str(error)
    st.rerun()


def typed(rule: Rule, key: object) -> pd.DataFrame | None:
    """A field for each covariate that the rule needs; None while all of them are unknown."""
    cleared = state.workspace().scratch.get("forms-cleared", 0)
    values: dict[str, object] = {}
    for position, index in enumerate(rule.in_order_of_need):
        if position % 3 == 0:
            columns = st.columns(3, vertical_alignment="bottom")
        covariate, column = rule.encoding.covariates[index], columns[position % 3]
        optional = ", optional" if rule.used and index not in rule.used else ""
        label, widget = show.escape(covariate.title + optional), f"{key}-{cleared}-field-{index}"
        if covariate.is_category or covariate.choices:
            values[covariate.name] = column.selectbox(
                label,
                covariate.levels or covariate.choices,
                None,
                placeholder="Unknown",
                **kept(widget),
                format_func=dict(
                    zip(covariate.levels or covariate.choices, covariate.shown_levels, strict=True)
                ).__getitem__,
            )
        else:
            # A number field would drop the comma of "1,2" and read 12.
            entry = column.text_input(
                f"{label} (trial: {show.escape(covariate.range_text)})",
                placeholder="Unknown",
                autocomplete="off",
                **kept(widget),
            )
            values[covariate.name] = respell(entry) or None
    if rule.asked and all(value is None for value in values.values()):
        return None
    if rule.asked and st.button("Clear for the next patient"):
        state.workspace().scratch["forms-cleared"] = cleared + 1
        st.rerun()
    return pd.DataFrame([values])


def picked(rule: Rule, run: Run, decision: int, key: object) -> pd.DataFrame:
    trial, identifier = run.trial.decisions[decision], run.trial.roles.patient_id
    rows = trial.rows[:_LISTED_PATIENTS]
    labels = [f"Row {row}" for row in rows]
    if identifier is not None:
        names = run.source.dataset.table[identifier].iloc[rows - 1].map(plain_label)
        labels = [f"{name} (row {row})" for name, row in zip(names, rows, strict=True)]
    more = f" (the first {_LISTED_PATIENTS:,})" if trial.n_used > _LISTED_PATIENTS else ""
    chosen = st.selectbox(
        f"Trial patient{more}",
        range(len(rows)),
        format_func=labels.__getitem__,
        **kept(f"{key}-picked"),
    )
    values = [
        f"{trial.covariates[k].title} = {trial.covariates[k].show(trial.raw[chosen, k])}"
        for k in rule.asked
    ]
    show.note(
        f"Received {trial.arm_names[trial.arm[chosen]]}, and helped to train the rule. "
        f"{', '.join(values)}"
    )
    return to_frame(trial.covariates, trial.raw[[chosen]])


def many_patients(whole: Rule, rule: Rule, key: object) -> None:
    columns = f", and these columns: {wording.listing(rule.selected, 50)}" if rule.used else ""
    further = [name for name in rule.asked_names if name not in rule.selected]
    more = f" Its benefits are more exact with {wording.listing(further, 50)}." if further else ""
    show.say(f"The file needs a row for each patient{columns}.{more}")
    owner, source = state.workspace().scratch.get("patient-list", (key, None))
    if owner != key:  # the list was uploaded for another rule
        source = None
        del state.workspace().scratch["patient-list"]
        forget_failure("patients")
    fresh = take_upload("patients", "A file of patients", source, independent=True)
    if fresh is not None:
        state.workspace().scratch["patient-list"] = key, fresh
        st.rerun()
    if source is None:
        return
    try:
        table = advise_all(
            whole, rule.stage, source.dataset, source.file.text, source.file.extra_cells
        )
    except InputError as error:
        show.alert("error", f"{source.upload.name} does not fit this rule.", str(error))
        return
    counts = Counter(table["status"])
    show.say(
        f"{source.upload.name} has {wording.counted(len(table), 'patient')}. By status: "
        + "; ".join(f"{status} {counts[status]:,}" for status in reversed(Status) if counts[status])
        + "."
    )
    given = len(source.file.text.columns)
    shown = table.head(_SHOWN_ROWS)[[table.columns[0], *table.columns[given:]]]
    shown = shown.drop(columns="evidence")
    if len(table) > _SHOWN_ROWS:
        show.note(f"The first {_SHOWN_ROWS:,} rows are shown.")
    show.table(
        table,
        "recommendations",
        shown.astype({"recommended": str}),
        "Download all the rows with their recommendations",
    )
