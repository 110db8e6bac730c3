"""Where the Patient page's rule and patients come from."""

import secrets
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from pages.components.data.upload import how_it_was_read, reading_of, uploader
from pages.components.shared import ask, show, state
from pages.components.shared.draft import Draft
from pages.components.shared.frame import FIT, link, offer_earlier
from pages.components.shared.run import Run
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.advice.advice import Status
from rwl_core.advice.routing import advise_all
from rwl_core.analysis.analysis import Analysis
from rwl_core.columns.cells import plain_label
from rwl_core.columns.roles import pick_columns
from rwl_core.errors import InputError
from rwl_core.rules.inputs import in_order_of_need
from rwl_core.rules.rule import Rule
from rwl_core.storage.rule_file import rule_from_bytes
from rwl_core.tables.numbers import respell
from rwl_core.trial.covariates import NOT_MEASURED, to_frame
from rwl_core.trial.trial import Trial

_LISTED_PATIENTS = 5000
_SHOWN_ROWS = 1000


def choose_rule(workspace: Workspace) -> tuple[Rule, Run | None]:
    """The rule that was opened, or the current analysis's with its run. With neither, it stops."""
    run, opened = workspace.current, workspace.opened_rule
    fitted = run.results.rule if run and run.results else None
    if (rule := fitted or opened) is None:
        offer_earlier(workspace)
        st.info(
            "The rule is still being fitted."
            if run is not None and run.job.active
            else "There is no rule yet. Open a saved one, or fit one from a trial."
        )
        rule_uploader(workspace)
        link(FIT, "Go to Fit")
        st.stop()
    title = "Open a saved rule" if opened is None else "Open another saved rule"
    with st.expander(title, expanded="rule-error" in workspace.scratch):
        rule_uploader(workspace)
    with st.container():
        if run is not None and fitted is not None and opened is not None:
            prefer = partial(setattr, workspace, "prefers_opened_rule")
            slot = ask.Slot("which-rule", workspace.prefers_opened_rule, prefer)
            names = {True: "The saved rule", False: f"The rule of the analysis “{run.name}”"}
            if ask.radio("Which rule?", slot, names, horizontal=True):
                return opened, None
    return rule, run if fitted else None


def rule_uploader(workspace: Workspace) -> None:
    for file in uploader("A saved rule (.json)", "rule", json=True):
        try:
            workspace.opened_rule = rule_from_bytes(file.content, file.name)
            workspace.prefers_opened_rule = True
            workspace.scratch.pop("rule-error", None)
            workspace.forms.pop("confirm-rule", None)
        except InputError as error:
            workspace.scratch["rule-error"] = str(error)
        workspace.touch()
        st.rerun()
    if failure := workspace.scratch.get("rule-error"):
        show.alert("error", "That rule was not opened.", failure)


def typed(rule: Rule, key: object) -> pd.DataFrame | None:
    """A field for each covariate that the rule needs; None while all of them are unknown."""
    cleared = ask.passing("forms-cleared", 0)
    values: dict[str, object] = {}
    for position, index in enumerate(in_order_of_need(rule)):
        if position % 3 == 0:
            columns = st.columns(3, vertical_alignment="bottom")
        covariate, column = rule.encoding.covariates[index], columns[position % 3]
        optional = ", optional" if rule.used and index not in rule.used else ""
        label = show.escape(covariate.title + optional)
        slot = ask.passing(f"{key}-{cleared.value}-field-{index}")
        gapped = bool(rule.encoding.gapped[index])
        blank = "Not known yet" if gapped else "Unknown"
        with column:
            if levels := covariate.levels or covariate.choices:
                names = dict(zip(levels, covariate.shown_levels, strict=True))
                names |= {NOT_MEASURED: "Not measured, and will not be"} if gapped else {}
                values[covariate.name] = ask.select(label, slot, names, names.__getitem__, blank)
                continue
            unmeasured = ask.passing(f"{key}-{cleared.value}-unmeasured-{index}", False)
            if gapped:
                said = f"{wording.sentence(covariate.title)} is not measured, and will not be"
                ask.check(show.escape(said), unmeasured)
            # The text is passed on as it is, so that the advice can say what is wrong with it.
            label, off = f"{label} (trial: {show.escape(covariate.range_text)})", unmeasured.value
            entry = ask.text(label, slot, placeholder=blank, autocomplete="off", disabled=off)
            values[covariate.name] = NOT_MEASURED if off else respell(entry) or None
    if rule.asked and all(value is None for value in values.values()):
        return None
    if rule.asked and st.button("Clear for the next patient"):
        cleared.change(secrets.token_hex(4))
        st.rerun()
    return pd.DataFrame([values])


def picked(rule: Rule, trial: Trial, table: pd.DataFrame, key: object) -> pd.DataFrame:
    """One of the trial's patients. The `table` is the one that the trial was built from."""
    identifier = trial.roles.patient_id
    rows = trial.rows[:_LISTED_PATIENTS]
    labels = [f"Row {row}" for row in rows]
    if identifier is not None:
        names = pick_columns(table, [identifier])[identifier].iloc[rows - 1].map(plain_label)
        labels = [f"{name} (row {row})" for name, row in zip(names, rows, strict=True)]
    more = f" (the first {_LISTED_PATIENTS:,})" if trial.n_used > _LISTED_PATIENTS else ""
    slot = ask.passing(f"{key}-picked", 0)
    chosen = ask.select(f"Trial patient{more}", slot, range(len(rows)), labels.__getitem__)
    values = [
        f"{trial.covariates[k].title} = {rule.encoding.show(k, trial.raw[chosen, k])}"
        for k in in_order_of_need(rule)
    ]
    show.note(
        f"Received {trial.arm_names[trial.arm[chosen]]}, and helped to train the rule. "
        f"{', '.join(values)}"
    )
    unmeasured = np.isnan(trial.raw[chosen]) & rule.encoding.gapped
    return (
        to_frame(trial.covariates, trial.raw[[chosen]])
        .astype(object)
        .mask(unmeasured[None], NOT_MEASURED)
    )


def many_patients(whole: Rule, rule: Rule, key: object) -> None:
    names = [rule.encoding.covariates[index].name for index in in_order_of_need(rule)]
    needed, further = names[: len(rule.used)], names[len(rule.used) :]
    columns = f", and these columns: {wording.listing(needed, 50)}" if needed else ""
    more = f" Its benefits are more exact with {wording.listing(further, 50)}." if further else ""
    show.say(f"The file needs a row for each patient{columns}.{more}")
    scratch, name = state.workspace().scratch, f"patient-list-{key}"
    for file in uploader("A file of patients", "patients"):
        scratch[name] = Draft.of((replace(file, independent=True),), Analysis())
        st.rerun()
    if name not in scratch:
        return
    how_it_was_read(name, scratch[name], reading_of(name))
    if (source := scratch[name].source) is None:
        return
    try:
        table = advise_all(
            whole, rule.occasion.stage, source.dataset, source.file.text, source.file.extra_cells
        )
    except InputError as error:
        show.alert("error", f"{source.name} does not fit this rule.", str(error))
        return
    counts = Counter(table["status"])
    show.say(
        f"{source.name} has {wording.counted(len(table), 'patient')}. By status: "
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
