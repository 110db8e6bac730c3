"""Confirming a rule on the trial that is on the Data page."""

from dataclasses import replace

import streamlit as st

from pages.components.confirm import result_view
from pages.components.patient.patient_input import rule_uploader
from pages.components.shared import show
from pages.components.shared.frame import DATA, link, name_source, need_one_decision
from pages.components.shared.run import Run
from pages.components.shared.source import Source
from pages.components.shared.state import kept
from pages.components.shared.workspace import Workspace
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.evidence.matching import Match, likeliest
from rwl_core.evidence.second_trial import matched_columns, with_covariates
from rwl_core.evidence.validation import Validation, validate
from rwl_core.monitor import Monitor
from rwl_core.rules.provenance import digest
from rwl_core.rules.rule import Rule
from rwl_core.trial.build import build_trial
from rwl_core.trial.trial import Trial


def confirm(workspace: Workspace) -> None:
    rule, source, trial = _choose_rule(workspace), workspace.source, workspace.trial
    if rule is None:
        return
    need_one_decision(rule.roles, "Confirming a rule")
    if source is None or trial is None or digest(trial) == rule.provenance.digest:
        st.info("Now load the second trial on the Data page, and come back. It needs no fit.")
        link(DATA, "Go to Data")
        return
    st.header("The second trial", anchor=False)
    name_source(source, trial)
    link(DATA, "Load another on the Data page")
    key = f"match-{id(rule.pair_rules)}-{workspace.epoch}"
    match = _match_form(rule, source, trial, key)
    names = [*match.columns.values(), trial.roles.outcome]
    label = "Columns that a check doubts, and that you know to be matched rightly"
    vouched = st.multiselect(label, names, placeholder="None", **kept(f"{key}-vouched-{names}"))

    def work(monitor: Monitor) -> Validation:
        roles = replace(trial.roles, vouched=(*trial.roles.vouched, *vouched))
        second = build_trial(source.dataset, with_covariates(roles, match.columns.values()))
        return validate(rule, second, match, source.upload.name, monitor=monitor)

    subject = rule.pair_rules, source, trial.roles, match, vouched
    if found := result_view.run_or_result(workspace, "confirm", subject, "Confirm the rule", work):
        result_view.result(found)
        if not found.void:
            workspace.attach(found)


def _choose_rule(workspace: Workspace) -> Rule | None:
    fitted = (one for one in workspace.analyses if not isinstance(one, Run) or one.fitting.result)
    rules = {one.name: one.rule for one in reversed(list(fitted))}
    if workspace.opened_rule is not None:
        rules = {"The saved rule": workspace.opened_rule, **rules}
    if error := workspace.scratch.get("rule-error"):
        show.alert("error", "That rule was not opened.", error)
    if not rules:
        st.info("There is no rule yet. Open a saved one, or fit one from a trial.")
    with st.expander("Open a saved rule", expanded=not rules):
        rule_uploader(workspace)
    return (
        rules[st.selectbox("The rule", list(rules), **kept(f"confirm-{[*rules]}"))]
        if rules
        else None
    )


def _match_form(rule: Rule, source: Source, trial: Trial, key: str) -> Match:
    """Only what is not plainly the same is asked."""
    found, columns = matched_columns(rule, source.dataset, Match()), list(source.dataset.table)
    arms = _pair_off(trial.arms, rule.arms, "Arm", f"{key}-arms")
    levels, scales = {}, {}
    for index in rule.used:
        covariate, (left, right) = rule.encoding.covariates[index], st.columns(2, gap="large")
        name = covariate.name
        start = found.get(name) or likeliest(name, columns)
        label = show.escape(f"{covariate.title} ({covariate.range_text}) is the column")
        at = None if start is None else columns.index(start)
        if (column := left.selectbox(label, columns, at, **kept(f"{key}-{name}"))) is None:
            continue
        found[name] = column
        with right:
            if own := covariate.levels or covariate.choices:
                seen = cells.read_levels(source.dataset.table[column], trial.roles.codes(column))
                levels[name] = _pair_off(seen.labels[:12], own, column, f"{key}-{name}-{column}")
            else:
                label = show.escape(f"Multiply {column} by")
                scales[name] = st.number_input(
                    label, 0.0, value=1.0, format="%g", **kept(f"{key}-{name}-by")
                )
    return Match(found, arms, levels, scales)


def _pair_off(
    new: tuple[Label, ...], own: tuple[Label, ...], what: str, key: str
) -> dict[Label, Label]:
    keys, chosen = [cells.label_key(one) for one in own], {}
    same = all(cells.label_key(one) in keys for one in new)
    title = show.escape(f"{what}: the rule's name for each value")
    with st.expander(title, expanded=not same), st.container(horizontal=True):
        for one in new:
            guess = likeliest(one, own)
            at = keys.index(key_) if (key_ := cells.label_key(one)) in keys else None
            at = own.index(guess) if at is None and guess is not None else at
            label = show.escape(f"{what} {one} is")
            if (picked := st.selectbox(label, own, at, **kept(f"{key}-{one}"))) is not None:
                chosen[one] = picked
    return chosen
