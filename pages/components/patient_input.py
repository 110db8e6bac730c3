"""Where the Patient page's rule and patients come from."""

import pandas as pd
import streamlit as st

from pages.components import show
from pages.components.frame import FIT, link, offer_earlier
from pages.components.state import Run, Source, Workspace
from pages.components.upload import take_upload
from rwl_core import wording
from rwl_core.data.covariates import to_frame
from rwl_core.errors import InputError
from rwl_core.rules.advice import NO_ARM, advice_table, advise
from rwl_core.rules.rule import Rule
from rwl_core.rules.rule_file import rule_from_bytes

_LISTED_PATIENTS = 5000
_SHOWN_ROWS = 1000


def choose_rule(workspace: Workspace) -> tuple[Rule, Run | None]:
    """The rule that was opened, or else the one just fitted with its run. Stops without either."""
    run, opened = workspace.current, workspace.opened_rule
    if error := st.session_state.get("rule-error"):
        show.alert("error", "That rule was not opened.", error)
    if run is None and opened is None:
        offer_earlier(workspace)
        fitting = workspace.latest is not None and workspace.latest.fitting.active
        st.info(
            "The rule is still being fitted."
            if fitting
            else "There is no rule yet. Open a saved one, or fit one from a trial."
        )
        _rule_uploader(workspace)
        link(FIT, "Go to Fit")
        st.stop()
    with st.expander("Open a saved rule" if opened is None else "Open another saved rule"):
        _rule_uploader(workspace)
    if run is not None and opened is not None:
        which = st.radio(
            "Which rule?",
            ("The saved rule", "The rule fitted here"),
            horizontal=True,
            key=f"which-{id(opened)}",
            persist_state="session",
        )
        opened = opened if which == "The saved rule" else None
    if opened is not None:
        return opened, None
    assert run is not None
    return run.rule, run


def _rule_uploader(workspace: Workspace) -> None:
    count = st.session_state.get("rules-uploaded", 0)
    file = st.file_uploader("A saved rule (.json)", ["json"], key=f"rule-upload-{count}")
    if file is None:
        return
    st.session_state["rules-uploaded"] = count + 1
    try:
        workspace.opened_rule = rule_from_bytes(file.getvalue(), file.name)
        st.session_state["rule-error"] = ""
    except InputError as error:
        st.session_state["rule-error"] = str(error)
    st.rerun()


def typed(rule: Rule, key: object) -> pd.DataFrame | None:
    """A field for each covariate that the rule needs; None while all of them are unknown."""
    cleared = st.session_state.get("forms-cleared", 0)
    values: dict[str, object] = {}
    for position, index in enumerate(rule.used):
        if position % 3 == 0:
            columns = st.columns(3, vertical_alignment="bottom")
        covariate, column = rule.encoding.covariates[index], columns[position % 3]
        label, widget = show.escape(covariate.name), f"{key}-{cleared}-field-{index}"
        if covariate.is_category or covariate.choices:
            values[covariate.name] = column.selectbox(
                label,
                covariate.levels or covariate.choices,
                None,
                key=widget,
                placeholder="Unknown",
                persist_state="session",
                format_func=lambda level: f"{level:g}" if isinstance(level, float) else str(level),
            )
        else:
            # No bounds: a value beyond them would silently leave the previous one in use.
            values[covariate.name] = column.number_input(
                f"{label} (trial: {show.escape(covariate.range_text)})",
                value=None,
                format="%g",
                key=widget,
                step=_step(covariate.high - covariate.low),
                placeholder="Unknown",
                persist_state="session",
            )
    if rule.used and all(value is None for value in values.values()):
        return None
    if rule.used and st.button("Clear for the next patient", type="tertiary"):
        st.session_state["forms-cleared"] = cleared + 1
        st.rerun()
    return pd.DataFrame([values])


def _step(span: float) -> float:
    return 1.0 if span > 5 else 0.1 if span > 0.5 else 0.01


def picked(rule: Rule, run: Run, key: object) -> pd.DataFrame:
    trial, identifier = run.trial, run.trial.roles.patient_id
    rows = trial.rows[:_LISTED_PATIENTS]
    labels = [f"Row {row}" for row in rows]
    if identifier is not None:
        labels = [
            f"{name} (row {row})"
            for name, row in zip(run.source.file.text[identifier].iloc[rows - 1], rows, strict=True)
        ]
    more = f" (the first {_LISTED_PATIENTS:,})" * (trial.n_used > _LISTED_PATIENTS)
    chosen = st.selectbox(
        f"Trial patient{more}",
        range(len(rows)),
        format_func=labels.__getitem__,
        key=f"{key}-picked",
        persist_state="session",
    )
    values = [
        f"{trial.covariates[k].name} = {trial.covariates[k].show(trial.raw[chosen, k])}"
        for k in rule.used
    ]
    show.note(
        f"Received {wording.arm(trial.arms[trial.arm[chosen]])}, and helped to train the rule. "
        f"{', '.join(values)}"
    )
    return to_frame(trial.covariates, trial.raw[[chosen]])


def many_patients(rule: Rule) -> None:
    show.say(
        "The file needs a row for each patient and these columns: "
        f"{wording.listing(rule.selected, 50) or 'any'}."
    )
    source: Source | None = st.session_state.get("patient-list")
    if (fresh := take_upload("patients", "A file of patients", source)) is not None:
        st.session_state["patient-list"] = fresh
        st.rerun()
    if source is None:
        return
    try:
        advice = advise(rule, source.file.table)
    except InputError as error:
        show.alert("error", f"{source.upload.name} does not fit this rule.", str(error))
        return
    table = advice_table(rule, advice, source.file.text)
    show.say(
        f"{source.upload.name} has {wording.counted(len(table), 'patient')}: "
        f"{advice.too_close.sum():,} too close to call, {sum(map(bool, advice.warnings)):,} with "
        f"a warning, and {(advice.arm == NO_ARM).sum():,} with no recommendation."
    )
    added = list(table.columns[-4:-1])
    shown = table.head(_SHOWN_ROWS)[[table.columns[0], *added, *table.columns[1:-4]]]
    st.dataframe(shown.astype({"recommended": str}), hide_index=True, placeholder="")
    show.csv_button(table, "recommendations", "Download all the rows with their recommendations")
