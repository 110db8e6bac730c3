"""The Data page's summary: what is settled, what is still needed, and the way on."""

from collections.abc import Iterator

import streamlit as st

from pages.components.data import questions
from pages.components.data.outcome_form import unfinished
from pages.components.shared import doubts, show
from pages.components.shared.frame import FIT, additions, link
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.cautions import Severity
from rwl_core.trial.trial import Trial


def summary(workspace: Workspace) -> None:
    roles, patients, trial = workspace.analysis.roles, workspace.draft.patients, None
    with st.container():
        if request := unfinished(roles) or roles.still_to_choose():
            show.alert("info", "Still needed", request)
        elif isinstance(patients, str):
            show.alert("error", "This trial cannot be analysed as it stands.", patients)
        else:
            doubts.settle(workspace, trial := patients.trial)
            show.alert("success", _aim(trial))
        for question in questions.unanswered(roles):
            show.warn([f"You ticked “{question.statement}”. Fill in its field, or untick it."])
    link(FIT, "Go on to Fit", primary=True, disabled=trial is None)
    st.markdown(
        "  \n".join(f":small[✓ {show.escape(line)}]" for line in _settled(workspace, trial))
    )
    additions(workspace, "hold_out")
    if trial is not None:
        show.warn(str(caution) for caution in trial.cautions if caution.severity < Severity.GRAVE)
        show.note(trial.endpoint.words.explanation)


def _aim(trial: Trial) -> str:
    return f"The {'regime' if trial.later else 'rule'} will aim for {trial.endpoint.words.goal}."


def _settled(workspace: Workspace, trial: Trial | None) -> Iterator[str]:
    roles, labels = workspace.analysis.roles, workspace.draft.labels
    if trial is None:
        chosen = {"Treatment": roles.treatment, "Outcome": roles.outcome}
        yield from (f"{role}: {column}" for role, column in chosen.items() if column)
    else:
        randomized = trial.cohort.n_used
        with_outcome = f", of whom {trial.n_used:,} have an outcome" * (trial.n_used < randomized)
        yield f"{randomized:,} patients{with_outcome}"
        yield f"Arms: {wording.listing(trial.arm_names, 10)}"
        for number, stage in enumerate(trial.later, 2):
            for part in stage.trials:
                whom = stage.branching.whom(part.arms)
                yield (
                    f"Arms at decision {number}: {wording.listing(part.arm_names, 10)}, from "
                    f"{part.n_used:,} patients{f' with {whom}' if whom else ''}"
                )
        yield f"Results in {trial.endpoint.words.measured}"
    if roles.covariates:
        count = wording.counted(len(roles.covariates), "baseline covariate")
        names = (labels.get(name) or name for name in roles.covariates)
        yield f"{count}: {wording.listing(names, 8)}"
    asked = (*questions.DESIGN, *questions.FURTHER)
    yield from (question.summary(roles) for question in asked if question.in_use(roles))
    if trial is not None:
        plain = {"clusters": roles.cluster, "strata": roles.strata}
        if absent := [name for name, columns in plain.items() if not columns]:
            yield f"No {' or '.join(absent)}"
