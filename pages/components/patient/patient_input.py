"""Where the Patient page's rule and patients come from."""

from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import compress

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
from rwl_core.analysis.running import Patients
from rwl_core.columns.cells import plain_label
from rwl_core.columns.picking import pick_columns
from rwl_core.errors import InputError
from rwl_core.rules.inputs import in_order_of_need, ranked
from rwl_core.rules.rule import Rule
from rwl_core.storage.rule_file import rule_from_bytes
from rwl_core.trial.covariates import NOT_MEASURED, Covariate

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


def _keys(whole: Rule, rule: Rule) -> tuple[Covariate, ...]:
    """The columns that show whether a patient faces this one of the `whole` regime's decisions."""
    stage = rule.occasion.stage
    return whole.later[stage - 2].branching.keys if stage > 1 else ()


def picked(whole: Rule, patients: Patients, key: object) -> tuple[int, dict[str, str]]:
    """One of the trial's patients: their row, and their values at every decision as entries."""
    trial, table = patients.trial, patients.table.table
    identifier = trial.roles.patient_id
    rows = trial.rows[:_LISTED_PATIENTS]
    labels = [f"Row {row}" for row in rows]
    if identifier is not None:
        names = pick_columns(table, [identifier])[identifier].iloc[rows - 1].map(plain_label)
        labels = [f"{name} (row {row})" for name, row in zip(names, rows, strict=True)]
    more = f" (the first {_LISTED_PATIENTS:,})" if trial.n_used > _LISTED_PATIENTS else ""
    slot = ask.passing(f"{key}-picked", 0)
    chosen = ask.select(f"Trial patient{more}", slot, range(len(rows)), labels.__getitem__)
    received = trial.arm_names[trial.arm[chosen]]
    show.note(f"This patient received {received} in the trial, and helped to fit the rule.")
    row, entries = int(rows[chosen]), dict[str, str]()
    for rule, decision in zip(whole.decisions, trial.decisions, strict=True):
        known, raw = decision.cohort.known
        for values in raw[decision.cohort.rows == row]:
            gapped = compress(rule.encoding.covariates, rule.encoding.gapped)
            entries = dict.fromkeys((each.name for each in gapped), NOT_MEASURED) | entries
            for covariate, value in zip(known, values, strict=True):
                if (label := covariate.label(value)) is not None:
                    entries[covariate.name] = str(label)
        for settling in _keys(whole, rule):
            cell = pick_columns(table, [settling.name]).iloc[[row - 1], 0]
            if (label := settling.label(settling.parse(cell)[0][0])) is not None:
                entries.setdefault(settling.name, str(label))
    return row, entries


def many_patients(whole: Rule, rule: Rule, key: object) -> None:
    stage, covariates = rule.occasion.stage, rule.encoding.covariates
    used = (covariates[index] for index in ranked(rule))
    needed = list(
        dict.fromkeys(
            covariate.name for covariate in (*_keys(whole, rule), *rule.never.covariates, *used)
        )
    )
    further = [name for k in in_order_of_need(rule) if (name := covariates[k].name) not in needed]
    columns = f", and these columns: {wording.listing(needed, 50)}" if needed else ""
    more = f"The estimated benefits are more precise if it also has {wording.listing(further, 50)}."
    show.say(f"The file needs a row for each patient{columns}. {more if further else ''}")
    scratch, name = state.workspace().scratch, f"patient-list-{key}"
    for file in uploader("A file of patients", "patients"):
        scratch[name] = Draft.of((replace(file, independent=True),), Analysis())
        st.rerun()
    if name not in scratch:
        return
    how_it_was_read(name, scratch[name], reading_of(name))
    if (source := scratch[name].source) is None:
        return
    reasons = ask.check("Add each patient's reasons (slower)", ask.passing(f"{key}-reasons", False))
    try:
        rows = source.file.text
        table = advise_all(whole, stage, source.dataset, rows, source.file.extra_cells, reasons)
    except InputError as error:
        show.alert("error", f"{source.name} does not fit this rule.", str(error))
        return
    counts = Counter(table["status"])
    show.say(
        f"{source.name} has {wording.counted(len(table), 'patient')}. "
        "Their recommendations, by status: "
        + "; ".join(f"{status} {counts[status]:,}" for status in reversed(Status) if counts[status])
        + "."
    )
    # The benefit is of the later arm over the earlier, whichever is recommended, so it comes last.
    if "recommended_name" in table.columns[len(rows.columns) :]:
        table.insert(len(rows.columns) + 1, "recommended_name", table.pop("recommended_name"))
    added = table.columns[len(rows.columns) :]
    last = [name for name in added if name.startswith("benefit")]
    table = table[[*table.columns.drop(last), *last]]
    shown = table.head(_SHOWN_ROWS)[[table.columns[0], *added.drop([*last, "evidence"])]]
    if len(table) > _SHOWN_ROWS:
        show.note(f"The first {_SHOWN_ROWS:,} rows are shown.")
    show.table(
        table,
        "recommendations",
        "Download all the rows with their recommendations, as CSV",
        shown.astype({"recommended": str}),
    )
