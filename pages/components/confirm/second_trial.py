"""Confirming a rule on a second trial, which is uploaded here or is on the Data page."""

from dataclasses import replace
from typing import Any

import streamlit as st

from pages.components.confirm import result_view
from pages.components.data.upload import how_it_was_read, reading_of, uploader
from pages.components.patient.patient_input import rule_uploader
from pages.components.shared import ask, show, side_jobs
from pages.components.shared.draft import Draft
from pages.components.shared.frame import name_source
from pages.components.shared.workspace import Workspace
from rwl_core.analysis.analysis import Analysis
from rwl_core.analysis.source import Source
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.forms import several
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.evidence.matching import Match, likeliest
from rwl_core.evidence.second_trial import matched_columns, second_trial, with_covariates
from rwl_core.evidence.validation import Validation, validate
from rwl_core.monitor import Monitor
from rwl_core.rules.provenance import digest
from rwl_core.rules.rule import Rule
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.arms import read_arms
from rwl_core.trial.build import build_trial

_UPLOADED = "second-trial"


def confirm(workspace: Workspace) -> None:
    if (rule := _choose_rule(workspace)) is None:
        return
    for result in rule.record.failures_first:
        show.alert(
            "success" if result.confirmed else "warning", "On this rule's record", result.in_full
        )
    st.header("The second trial", anchor=False)
    if (draft := _choose_trial(workspace, rule)) is None or (source := draft.source) is None:
        return
    key = f"match-{rule.provenance.digest[:12]}-{source.file.digest[:12]}"
    # A trial on the Data page has its own roles. An uploaded one starts from the rule's.
    own = draft.trial if draft is workspace.draft else None
    given = {} if own else _roles_form(rule, source.dataset, key)
    if None in (*given.values(), *given.get("crossed", ())):
        st.info("Choose the second trial's columns and values above.")
        return
    roles = own.roles if own else replace(rule.roles, **given)
    arms = own.arms if own else _arms(source.dataset, roles)
    match = _match_form(rule, source, roles, arms, key)
    label = "I have checked these columns, and they are correct"
    vouched = ask.several(
        label, ask.saved(f"{key}-vouched"), [*match.columns.values(), roles.outcome]
    )

    def work(monitor: Monitor) -> Validation:
        if own:
            checked = replace(roles, vouched=(*roles.vouched, *vouched))
            checked = with_covariates(checked, match.columns.values())
            second = build_trial(source.dataset, checked, confirming=True)
        else:
            second = second_trial(rule, source.dataset, match, given | {"vouched": tuple(vouched)})
        return validate(rule, second, match, source.name, monitor=monitor)

    subject = source, roles, rule.pair_rules, match, vouched
    labels = "Confirm the rule", "Confirming"
    # The job itself attaches its result, so that a failure counts even if it is never looked at.
    job = side_jobs.button(
        workspace, "confirm", subject, labels, work, draft.origin, then=workspace.attach
    )
    if job is not None and job.result is not None:
        result_view.result(job.result)


def _choose_trial(workspace: Workspace, rule: Rule) -> Draft | None:
    """The file that was uploaded here or, failing that, another trial that is on the Data page."""
    scratch, draft = workspace.scratch, workspace.draft
    for file in uploader("The second trial's file, with a row for each patient", _UPLOADED):
        scratch[_UPLOADED] = Draft.of((file,), Analysis())
        st.rerun()
    if _UPLOADED in scratch:
        with st.container(horizontal=True, vertical_alignment="center"):
            show.origin(*scratch[_UPLOADED].origin)
            if st.button("Remove this file", type="tertiary"):
                del scratch[_UPLOADED]
                st.rerun()
        how_it_was_read(_UPLOADED, scratch[_UPLOADED], reading_of(_UPLOADED))
        return scratch[_UPLOADED]
    if draft.trial is not None and digest(draft.trial) != rule.provenance.digest:
        name_source(draft)
        show.note("This is the trial on the Data page. Upload a file above to use another.")
        return draft
    show.note(
        "Your first trial stays as it is. If the second one needs joining or reshaping, prepare it "
        "on the Data page instead, and come back."
    )
    return None


def _roles_form(rule: Rule, dataset: Dataset, key: str) -> dict[str, Any]:
    """The second trial's column for each of the rule's roles, and what its outcome's codes mean."""
    own, columns, given = rule.roles, list(dataset.table), dict[str, Any]()
    labels = {
        "treatment": "Treatment",
        "outcome": "Outcome",
        "event": "Event",
        "exposure": "Follow-up",
    }
    with st.container(horizontal=True):
        for role in (role for role in labels if getattr(own, role)):
            slot = ask.saved(f"{key}-{role}-column", likeliest(getattr(own, role), columns))
            label = show.escape(f"{labels[role]} column (the rule's is {getattr(own, role)})")
            given[role] = ask.select(label, slot, columns)
        for name in own.crossed:
            slot = ask.saved(f"{key}-factor-{name}", likeliest(name, columns))
            label = show.escape(f"Column of the factor {name}")
            given["crossed"] = (*given.get("crossed", ()), ask.select(label, slot, columns))
    with st.container(horizontal=True):
        if column := given.get("event"):
            levels, slot = _levels(dataset, own, column), ask.saved(f"{key}-{column}-event")
            if slot.value is None:
                slot = replace(slot, value=several(own.event_value))
            label = show.escape(f"Values of {column} that mean that the event happened")
            given["event_value"] = tuple(ask.several(label, slot, levels)) or None
        elif (column := given["outcome"]) and rule.endpoint.words.counted:
            slot = ask.saved(f"{key}-{column}-better", own.better)
            label = show.escape(f"The value of {column} that is the good outcome")
            given["better"] = ask.select(label, slot, _levels(dataset, own, column))
        label, slot = "Groups that were randomized whole", ask.saved(f"{key}-cluster", own.cluster)
        if cluster := ask.select(label, slot, columns, none="None: patients were randomized"):
            given["cluster"] = cluster
    return given


def _levels(dataset: Dataset, roles: Roles, column: str) -> tuple[Label, ...]:
    return cells.read_levels(dataset.in_words([column])[column], roles.codes(column)).labels[:12]


def _arms(dataset: Dataset, roles: Roles) -> tuple[Label, ...]:
    try:
        return read_arms(dataset.in_words(roles.factors), roles).labels[:12]
    except InputError:  # confirming then says what is wrong with the factors
        return ()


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


def _match_form(
    rule: Rule, source: Source, roles: Roles, given_arms: tuple[Label, ...], key: str
) -> Match:
    """Only what is not plainly the same is asked."""
    matched, columns = matched_columns(rule, source.dataset, Match()), list(source.dataset.table)
    arms = _pair_off(given_arms, rule.arms, "Arm", f"{key}-arms")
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
                seen = cells.read_levels(source.dataset.table[column], roles.codes(column))
                levels[name] = _pair_off(seen.labels[:12], own, column, f"{key}-{name}-{column}")
            else:
                label = show.escape(f"Multiply {column} by")
                scales[name] = ask.number(label, ask.saved(f"{key}-{name}-by", 1.0))
    if not rule.endpoint.words.counted and (rule.roles.event or rule.endpoint.model.on_value_scale):
        name, unit = rule.roles.exposure or rule.roles.outcome, rule.endpoint.unit
        label = (
            f"Multiply {roles.exposure or roles.outcome} by this, to get the rule's "
            f"{unit or 'unit'}"
        )
        slot = ask.saved(f"{key}-outcome-by")
        if by := ask.number(show.escape(label), slot, True, placeholder="The unit is the same"):
            scales[name] = by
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
