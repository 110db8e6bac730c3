"""Learning a rule without some sites or a later period, and confirming it on them."""

import streamlit as st

from pages.components.confirm import result_view
from pages.components.shared import show
from pages.components.shared.frame import name_source, need_trial
from pages.components.shared.state import kept
from pages.components.shared.workspace import Workspace
from rwl_core.columns import cells
from rwl_core.evidence.evaluation import evaluate
from rwl_core.evidence.matching import Match
from rwl_core.evidence.second_trial import second_trial
from rwl_core.evidence.validation import Validation, validate
from rwl_core.methods.fitting import learn
from rwl_core.monitor import Monitor
from rwl_core.prepare.condition import TESTS
from rwl_core.prepare.splitting import hold_aside
from rwl_core.trial.build import build_trial

_MOST_LEVELS = 300


def confirm(workspace: Workspace) -> None:
    trial, source, settings = need_trial(workspace), workspace.source, workspace.settings
    assert source is not None
    name_source(source, trial)
    table, key = source.dataset.table, f"aside-{workspace.epoch}"
    later = (trial.roles.treatment, trial.roles.outcome, trial.roles.event)
    first, second, third = st.columns(3)
    columns = [name for name in table if name not in later]
    shown = show.options(workspace.labels)
    column = first.selectbox("Hold out the patients whose", columns, None, shown, **kept(key))
    if column is None:
        show.note("Choose a site, a country or a time of entry. Choose it before you see results.")
        return
    tests = ["=", "!=", *([">=", "<"] if cells.holds_numbers(table[column]) else [])]
    test = second.selectbox("Test", tests, format_func=TESTS.__getitem__, **kept(f"{key}-{column}"))
    if test in ("=", "!="):
        levels = cells.read_levels(table[column]).labels[:_MOST_LEVELS]
        shown = show.options(workspace.labels, column)
        values = third.multiselect("Values", levels, None, shown, **kept(f"{key}-{column}-values"))
    else:
        cut = third.number_input("Value", value=None, format="%g", **kept(f"{key}-{column}-cut"))
        values = [] if cut is None else [cut]
    if not values:
        return
    rest, aside, where = hold_aside({"column": column, "test": test, "values": values})

    def work(monitor: Monitor) -> Validation:
        first_trial = build_trial(source.then([rest]).dataset, trial.roles)
        rule = learn(first_trial, settings, monitor.stretch(0, 0.1)).rule
        evidence = evaluate(first_trial, settings, monitor=monitor.stretch(0.1, 0.8), fitted=rule)
        rule = rule.from_source(source.upload.name).with_evidence(evidence)
        given = {"vouched": trial.roles.vouched, "propensity": trial.roles.propensity}
        held = second_trial(rule, source.then([aside]).dataset, Match(), given)
        return validate(rule, held, Match(), where, settings.seed, monitor.stretch(0.8, 1))

    subject, label = (
        (source, trial.roles, settings, aside),
        "Learn on the rest, and confirm on these",
    )
    found = result_view.run_or_result(workspace, "aside", subject, label, work)
    if found is not None and found.rule is not None:
        workspace.unlisted.add((source.file.digest, found.rule.provenance.digest))
        result_view.result(found)
