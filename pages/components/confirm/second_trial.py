"""Confirming a rule on a second trial, which is uploaded here or is on the Data page."""

import json
from dataclasses import replace
from typing import Any

import streamlit as st

from pages.components.confirm import result_view
from pages.components.data import matching_form, preparing_view
from pages.components.data.step_fields import Step, StepFields
from pages.components.data.upload import how_it_was_read, reading_of, uploader
from pages.components.patient.patient_input import rule_uploader
from pages.components.shared import ask, show, side_jobs
from pages.components.shared.draft import Draft
from pages.components.shared.frame import name_source
from pages.components.shared.guesses import Guesses
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.analysis.analysis import Analysis
from rwl_core.analysis.source import Source
from rwl_core.columns.cells import Label
from rwl_core.columns.forms import several
from rwl_core.columns.side_by_side import ABSENT
from rwl_core.errors import InputError
from rwl_core.evidence.beside import Beside, beside
from rwl_core.evidence.matching import Match, likeliest
from rwl_core.evidence.second_trial import second_trial, stated_roles
from rwl_core.evidence.validation import Validation, validate
from rwl_core.monitor import Monitor
from rwl_core.prepare import describe
from rwl_core.prepare.align import alignments
from rwl_core.rules.provenance import digest
from rwl_core.rules.rule import Rule

_UPLOADED = "second-trial"


def confirm(workspace: Workspace) -> None:
    if (rule := _choose_rule(workspace)) is None:
        return
    for result in rule.record.failures_first:
        show.alert(
            "success" if result.confirmed else "warning", "On this rule's record", result.in_full
        )
    st.header("The second trial", anchor=False)
    if (draft := _choose_trial(workspace, rule)) is None or draft.source is None:
        return
    key = f"match-{rule.provenance.digest[:12]}-{draft.source.file.digest[:12]}"
    steps = ask.saved(f"{key}-steps", [])
    undone = ask.passing(f"{key}-undone", 0)
    source = _matched(draft.source, steps, undone)
    guesses, added = Guesses(source), source.steps[len(draft.source.steps) :]
    # A trial on the Data page has its own roles. An uploaded one starts from the rule's.
    own = draft.trial if draft is workspace.draft else None
    above, below = st.container(), st.container()
    with below:
        given = stated_roles(own.roles, alignments(added)) if own else _meaning(rule, guesses, key)
    columns = beside(rule, source.dataset, given)
    with above:
        patients: dict[Label, int] = {"The rule's trial": sum(rule.provenance.randomized)}
        patients["The second trial"] = len(source.dataset.table)
        matching_form.side_by_side({name: row.compared for name, row in columns.items()}, patients)
        later = "Summaries for a later decision cover only the patients who reached it."
        rough = "A rule holds no patient's row, so its trial's covariates are summarised roughly."
        show.note(wording.paragraph(rough, later * bool(rule.later)))
        fields = StepFields(guesses, f"{key}-{len(added)}-{undone.value}")
        marked = (name for name, row in columns.items() if row.compared.odd)
        name = fields.pick("Column to match", columns, next(marked, None))
        if pending := name and _align(fields, name, columns):
            roles, action = own.roles if own else rule.roles, matching_form.ACTION
            if made := preparing_view.offer_step(fields, roles, lambda _: pending, action):
                steps.change([json.dumps(step) for step in made.steps[len(draft.source.steps) :]])
                st.rerun()
    if pending:
        st.info(f"Press “{action}” to apply the match above, or put its fields back as they were.")
        return
    lacking = [name for name, row in columns.items() if row.compared.odd.get(1) == ABSENT]
    if lacking or (None in given.values() and not own):
        needed = f"Match {wording.quoted(lacking)} to the second trial's columns above."
        st.info(show.escape(needed) if lacking else "Say what the outcome's values mean above.")
        return
    label = "I have checked these columns, and they are correct"
    present = [row.column for row in columns.values() if row.column]
    vouched = ask.several(label, ask.saved(f"{key}-vouched"), present)
    given["vouched"] = (*given.get("vouched", ()), *vouched)

    def work(monitor: Monitor) -> Validation:
        second = second_trial(rule, source.dataset, Match(), given)
        return validate(rule, second, Match(), source.name, monitor=monitor)

    subject = draft.source, added, given, rule.pair_rules
    labels = "Confirm the rule", "Confirming"
    # The job itself attaches its result, so that a failure counts even if it is never looked at.
    job = side_jobs.button(
        workspace, "confirm", subject, labels, work, draft.origin, then=workspace.attach
    )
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


def _matched(source: Source, steps: ask.Slot, undone: ask.Slot) -> Source:
    """List the steps that match the trial to the rule, which a project keeps, and apply them."""
    if not (kept := steps.value):
        return source
    with st.container(border=True, gap="xsmall"):
        try:
            made = source.then(map(json.loads, kept))
            for number, step in enumerate(made.steps[len(source.steps) :], 1):
                show.say(f"{number}. {describe(step)}")
        except (InputError, ValueError, TypeError, KeyError) as error:
            made = source
            show.alert("error", "The matching no longer fits this table.", str(error))
        if st.button("Undo the last step", type="tertiary", icon=":material/undo:"):
            steps.change(kept[:-1])
            undone.change(undone.value + 1)  # which clears the form
            st.rerun()
    return made


def _align(fields: StepFields, name: str, columns: dict[str, Beside]) -> Step:
    """Return the step that puts one of the second trial's columns in the rule's terms."""
    row, taken = columns[name], {row.column for row in columns.values()}
    spare = [column for column in fields.table if column == row.column or column not in taken]
    start = row.column or likeliest(name, spare)
    if (source := fields.pick("The second trial calls it", spare, start, name)) is None:
        return None
    step: dict[str, object] = (
        {"column": source} if source == row.column else {"column": name, "source": source}
    )
    return matching_form.recode(fields, step, fields.table[source], row.levels)


def _meaning(rule: Rule, guesses: Guesses, key: str) -> dict[str, Any]:
    """Ask what the outcome's codes mean in the second trial, and how that trial was randomized."""
    own, given = rule.roles, dict[str, Any]()
    column = own.event or own.outcome
    levels = guesses.levels(column, own.codes(column))[:12]
    with st.container(horizontal=True):
        if own.event and levels:
            label = show.escape(f"Values of {column} that mean that the event happened")
            slot = ask.saved(f"{key}-event", several(own.event_value))
            given["event_value"] = tuple(ask.several(label, slot, levels)) or None
        elif rule.endpoint.words.counted and levels:
            label = show.escape(f"The value of {column} that is the good outcome")
            given["better"] = ask.select(label, ask.saved(f"{key}-better", own.better), levels)
        label, slot = "Groups that were randomized whole", ask.saved(f"{key}-cluster", own.cluster)
        none = "None: patients were randomized"
        if cluster := ask.select(label, slot, guesses.columns, none=none):
            given["cluster"] = cluster
    return given
