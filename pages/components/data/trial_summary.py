"""What the Data page shows of a file and of the trial made from it."""

import numpy as np
import pandas as pd
import streamlit as st

from pages.components.shared import doubts, show
from pages.components.shared.state import Source, Workspace
from rwl_core import wording
from rwl_core.errors import InputError
from rwl_core.figures import training
from rwl_core.figures.outcomes import outcome_chart
from rwl_core.methods.registry import check_settings
from rwl_core.report.baseline import baseline_table, exclusion_table, outcome_table
from rwl_core.report.statements import BASELINE_NOTE
from rwl_core.storage.analysis_file import Analysis, analysis_from_bytes, analysis_to_bytes
from rwl_core.trial.build import build_trial
from rwl_core.trial.trial import Trial

_PREVIEW_ROWS = 100


def preview(source: Source) -> None:
    rows, columns = source.file.table.shape
    first, kinds = st.tabs(
        [f"Preview of {rows:,} rows", f"Its {wording.counted(columns, 'column')}"]
    )
    first.dataframe(
        source.file.table.head(_PREVIEW_ROWS), height=212, hide_index=True, placeholder=""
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


def saved_analysis(workspace: Workspace) -> None:
    """Save the roles and settings, or apply saved ones to the file in use."""
    source = workspace.source
    if source is None:
        return
    with st.expander("Save these choices, or apply saved ones"):
        show.note(
            "A saved analysis holds the columns' roles and the fit's settings, and no patient's "
            "data."
        )
        if workspace.trial is not None:
            analysis = Analysis(source.reading, workspace.trial.roles, workspace.settings)
            show.download(
                "Save the analysis",
                "analysis.json",
                lambda: analysis_to_bytes(analysis),
                "application/json",
            )
        file = st.file_uploader("A saved analysis", ["json"], key=f"analysis-{workspace.epoch}")
        if file is None:
            return
        try:
            saved = analysis_from_bytes(file.getvalue(), file.name)
            reread = (
                source
                if saved.reading == source.reading
                else Source.read(source.upload, saved.reading)
            )
            check_settings(build_trial(reread.file.table, saved.roles), saved.settings)
        except InputError as error:
            show.alert("error", "That analysis was not applied.", str(error))
            return
        workspace.use(reread, saved.roles, saved.settings)
        st.rerun()


def confirmation(trial: Trial) -> None:
    arms = wording.listing(map(wording.arm, trial.arms), 10)
    show.alert(
        "success",
        f"The rule will aim for {trial.endpoint.words.goal}.",
        f"It will choose between {arms}, from "
        f"{wording.counted(len(trial.covariates), 'baseline covariate')} of {trial.n_used:,} "
        f"patients, and be valued in {trial.endpoint.words.value}.",
    )
    show.warn(doubts.others(trial))
    show.note(
        " ".join(
            filter(
                None, [*trial.notes, trial.endpoint.words.explanation, trial.endpoint.words.caveat]
            )
        )
    )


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
