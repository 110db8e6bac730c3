"""Confirming a rule on the trial that is on the Data page."""

from dataclasses import replace

import streamlit as st

from pages.components.confirm import result_view
from pages.components.patient.patient_input import rule_uploader
from pages.components.shared import ask, show, side_jobs
from pages.components.shared.frame import DATA, link, name_source
from pages.components.shared.workspace import Workspace
from rwl_core.analysis.source import Source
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
    rule, draft = _choose_rule(workspace), workspace.draft
    source, trial = draft.source, draft.trial
    if rule is None:
        return
    if source is None or trial is None or digest(trial) == rule.provenance.digest:
        st.info("Now load the second trial on the Data page, and come back. It needs no fit.")
        link(DATA, "Go to Data")
        return
    st.header("The second trial", anchor=False)
    name_source(draft)
    link(DATA, "Load another on the Data page")
    key = f"match-{rule.provenance.digest[:12]}-{source.file.digest[:12]}"
    match = _match_form(rule, source, trial, key)
    label = "I have checked these columns, and they are correct"
    vouched = ask.several(
        label, ask.saved(f"{key}-vouched"), [*match.columns.values(), trial.roles.outcome]
    )

    def work(monitor: Monitor) -> Validation:
        roles = replace(trial.roles, vouched=(*trial.roles.vouched, *vouched))
        roles = with_covariates(roles, match.columns.values())
        second = build_trial(source.dataset, roles, confirming=True)
        judged = validate(rule, second, match, source.name, monitor=monitor)
        monitor.report("Finishing", 1.0)
        workspace.attach(judged)  # here, so that a failure counts even if it is never looked at
        return judged

    subject, labels = (
        (source, trial.roles, rule.pair_rules, match, vouched),
        ("Confirm the rule", "Confirming"),
    )
    job = side_jobs.button(workspace, "confirm", subject, labels, work, draft.origin)
    if job is not None and job.result is not None:
        result_view.result(job.result)


def _choose_rule(workspace: Workspace) -> Rule | None:
    ended = (run for run in reversed(workspace.runs) if not run.job.active)
    rules = {run.name: run.results.rule for run in ended if run.results}
    if workspace.opened_rule is not None:
        rules = {"The saved rule": workspace.opened_rule, **rules}
    with st.expander("Open a saved rule", expanded=not rules or "rule-error" in workspace.scratch):
        rule_uploader(workspace)
    if not rules:
        st.info("There is no rule yet. Open a saved one, or fit one from a trial.")
        return None
    slot = ask.saved("confirm-rule")
    slot = slot if slot.value in rules else replace(slot, value=next(iter(rules)))
    return rules[ask.select("The rule", slot, rules)]


def _match_form(rule: Rule, source: Source, trial: Trial, key: str) -> Match:
    """Only what is not plainly the same is asked."""
    matched, columns = matched_columns(rule, source.dataset, Match()), list(source.dataset.table)
    arms = _pair_off(trial.arms, rule.arms, "Arm", f"{key}-arms")
    levels, scales = {}, {}
    needed = (*(rule.encoding.covariates[index] for index in rule.used), *rule.never.covariates)
    for name, covariate in {covariate.name: covariate for covariate in needed}.items():
        left, right = st.columns(2, gap="large")
        start = matched.get(name) or likeliest(name, columns)
        label = show.escape(f"{covariate.title} ({covariate.range_text}) is the column")
        with left:
            column = ask.select(label, ask.saved(f"{key}-{name}", start), columns)
        if column is None:
            continue
        matched[name] = column
        with right:
            if own := covariate.levels or covariate.choices:
                seen = cells.read_levels(source.dataset.table[column], trial.roles.codes(column))
                levels[name] = _pair_off(seen.labels[:12], own, column, f"{key}-{name}-{column}")
            else:
                label = show.escape(f"Multiply {column} by")
                scales[name] = ask.number(label, ask.saved(f"{key}-{name}-by", 1.0))
    return Match(matched, arms, levels, scales)


def _pair_off(
    new: tuple[Label, ...], own: tuple[Label, ...], what: str, key: str
) -> dict[Label, Label]:
    known = {cells.label_key(level): level for level in own}
    same = all(cells.label_key(level) in known for level in new)
    title, chosen = show.escape(f"{what}: the rule's name for each value"), {}
    with st.expander(title, expanded=not same), st.container(horizontal=True):
        for level in new:
            slot = ask.saved(
                f"{key}-{level}", known.get(cells.label_key(level), likeliest(level, own))
            )
            if (picked := ask.select(show.escape(f"{what} {level} is"), slot, own)) is not None:
                chosen[level] = picked
    return chosen
