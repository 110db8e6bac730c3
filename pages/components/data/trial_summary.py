"""What the Data page shows of a file and of the trial made from it."""

import numpy as np
import pandas as pd
import streamlit as st

from pages.components.shared import doubts, show
from pages.components.shared.source import Source
from rwl_core import wording
from rwl_core.figures import training
from rwl_core.figures.flow import FLOW_NOTE, flow_chart, flow_table
from rwl_core.figures.outcomes import outcome_chart
from rwl_core.report.baseline import baseline_table, exclusion_table, outcome_table
from rwl_core.report.statements import BASELINE_NOTE
from rwl_core.trial.trial import Trial

_PREVIEW_ROWS = 100


def preview(source: Source) -> None:
    rows, columns = source.dataset.table.shape
    first, kinds = st.tabs(
        [f"Preview of {rows:,} rows", f"Its {wording.counted(columns, 'column')}"]
    )
    first.dataframe(
        source.dataset.table.head(_PREVIEW_ROWS), height=212, hide_index=True, placeholder=""
    )
    described = pd.DataFrame(
        {
            "Column": profile.name,
            "Looks like": profile.kind,
            "Missing": profile.n_missing,
            "Distinct": profile.n_distinct,
            "Commonest": ", ".join(map(str, profile.examples)),
            "Likely codes for missing": ", ".join(map(str, profile.missing_codes)),
        }
        for profile in source.profiles
    )
    with kinds:
        st.dataframe(described, height=212, hide_index=True)
        show.csv_button(described, "columns")


def confirmation(trial: Trial) -> None:
    arms = wording.listing(trial.arm_names, 10)
    later = (
        f"At decision {number} it will choose between {wording.listing(one.arm_names, 10)}, "
        f"from {one.n_used:,} patients{f' with {whom}' if whom else ''}."
        for number, stage in enumerate(trial.later, 2)
        for one in stage.trials
        for whom in [stage.branching.whom(one.arms)]
    )
    show.alert(
        "success",
        f"The {'regime' if trial.later else 'rule'} will aim for {trial.endpoint.words.goal}.",
        wording.paragraph(
            f"It will choose between {arms}, from "
            f"{wording.counted(len(trial.covariates), 'baseline covariate')} of {trial.n_used:,} "
            f"patients, and be valued in {trial.endpoint.words.measured}.",
            *later,
        ),
    )
    if trial.later:
        flow(trial)
    show.warn(doubts.others(trial))
    show.note(
        " ".join(
            filter(
                None, [*trial.notes, trial.endpoint.words.explanation, trial.endpoint.words.caveat]
            )
        )
    )


def flow(trial: Trial) -> None:
    show.chart(flow_chart(trial), "flow", FLOW_NOTE)
    show.csv_button(flow_table(trial), "paths")


def patients(trial: Trial) -> None:
    st.header("Who is in the analysis", anchor=False)
    if trial.n_excluded:
        show.say(f"{trial.n_used:,} patients are analysed and {trial.n_excluded:,} are excluded.")
        show.table(exclusion_table(trial), "exclusions")
        rows = [(row, left.arm, left.reason) for left in trial.exclusions for row in left.rows]
        show.csv_button(
            pd.DataFrame(rows, columns=["row", "arm", "reason"]),
            "excluded-rows",
            "Download the excluded rows' numbers",
        )
    else:
        show.say(f"All {trial.n_used:,} patients are analysed; none is excluded.")
    st.subheader("Outcome by arm", anchor=False)
    show.table(outcome_table(trial), "outcome")
    if found := outcome_chart(trial):
        show.chart(found[0], "curves", found[1])
        show.note(f"{found[1]} If this looks upside down, check the outcome's coding above.")
    if trial.overlap is not None:
        st.subheader("Overlap of the estimated propensities", anchor=False)
        for arm in np.arange(len(trial.arms))[len(trial.arms) == 2 :].tolist():
            show.chart(
                training.overlap_chart(trial, trial.overlap, arm),
                f"overlap-{arm}",
                "Estimated propensities by arm received",
            )
        show.note("Where only one arm has patients, the data cannot compare the arms.")
    st.subheader("Baseline by arm", anchor=False)
    show.table(baseline_table(trial), "baseline")
    show.note(BASELINE_NOTE)
