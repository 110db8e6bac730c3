"""What the Data page shows of a file and of the trial made from it."""

import pandas as pd
import streamlit as st

from pages.components.shared import show
from pages.components.shared.guesses import Guesses
from rwl_core import wording
from rwl_core.cautions import Severity
from rwl_core.trial.trial import Trial

_PREVIEW_ROWS = 100


def preview(guesses: Guesses, hidden: bool) -> None:
    source = guesses.source
    rows, columns = source.dataset.table.shape
    first, kinds = st.tabs(
        [f"Preview of {rows:,} rows", f"Its {wording.counted(columns, 'column')}"]
    )
    if hidden:
        first.info("The rows are not shown while the arms are hidden.")
    else:
        shown = show.inert(source.dataset.table.head(_PREVIEW_ROWS))
        first.dataframe(shown, height=212, hide_index=True, placeholder="")
    described = pd.DataFrame(
        {
            "Column": profile.name,
            "Looks like": profile.kind,
            "Missing": profile.n_missing,
            "Distinct": profile.n_distinct,
            "Commonest": ", ".join(map(str, profile.examples)),
            "Likely codes for missing": ", ".join(map(str, profile.missing_codes)),
        }
        for profile in guesses.profiles
    )
    with kinds:
        st.dataframe(show.inert(described), height=212, hide_index=True)
        show.csv_button(described, "columns")


def confirmation(trial: Trial) -> None:
    arms = wording.listing(trial.arm_names, 10)
    later = (
        f"At decision {number} it will choose between {wording.listing(part.arm_names, 10)}, "
        f"from {part.n_used:,} patients{f' with {whom}' if whom else ''}."
        for number, stage in enumerate(trial.later, 2)
        for part in stage.trials
        for whom in [stage.branching.whom(part.arms)]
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
    show.warn(str(caution) for caution in trial.cautions if caution.severity < Severity.GRAVE)
    show.note(wording.paragraph(trial.endpoint.words.explanation, trial.endpoint.words.caveat))
