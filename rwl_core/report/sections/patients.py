"""Who is in the analysis, and how the arms compare."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from rwl_core.analysis.flow import LeftOut
from rwl_core.figures.flow import FLOW_NOTE, consort_chart, flow_chart, flow_table
from rwl_core.figures.outcomes import outcome_chart
from rwl_core.figures.training import overlap_chart
from rwl_core.prepare import describe
from rwl_core.report.baseline import (
    accounted_for,
    all_losses,
    baseline_table,
    flow_counts,
    outcome_table,
)
from rwl_core.report.blocks import Blocks, Figure, Fold, OnPage, Table, Text
from rwl_core.report.statements import BASELINE_NOTE
from rwl_core.trial.trial import Trial

# The boxes of more arms than this do not fit side by side.
_MOST_BOXES = 4


def who(trial: Trial, earlier: Sequence[LeftOut] = ()) -> Blocks:
    """The `earlier` patients were in the files, but left before the trial's table was made."""
    counts, drawn = flow_counts(trial, earlier), len(trial.arms) <= _MOST_BOXES and not trial.later
    yield Text(accounted_for(trial, earlier))
    if drawn:
        chart = partial(consort_chart, counts, len(trial.arms))
        yield Figure("wide-patients", chart, "The flow of patients into the analysis")
    shown = counts if all_losses(trial, earlier) or not drawn else None
    yield Table("patients", shown, counts, title="The flow of patients, by arm")
    if trial.n_excluded:
        rows = [(row, left.arm, left.reason) for left in trial.exclusions for row in left.rows]
        listed = pd.DataFrame(rows, columns=["row", "arm", "reason"])
        title = "The rows that are left out or have no outcome"
        yield Table(
            "excluded-rows",
            None,
            listed,
            "Download the rows that are left out or have no outcome",
            title,
        )
    if trial.later:
        yield Figure("flow", partial(flow_chart, trial), "The patients' paths", FLOW_NOTE)
        yield Table("paths", None, flow_table(trial), title="The patients on each path")
    yield Table("baseline", baseline_table(trial), title="Baseline characteristics, by arm")
    yield Text(BASELINE_NOTE, "note")
    yield Table("outcome", outcome_table(trial), title="The outcome as observed, by arm")
    yield Figure("curves", partial(outcome_chart, trial), "The outcome on each arm")
    yield OnPage([Text("If the outcomes look upside down, check the outcome's coding.", "note")])
    if trial.overlap is not None:
        yield Text("Overlap of the estimated propensities", "heading")
        for arm in range(len(trial.arms))[len(trial.arms) == 2 :]:
            chart = partial(overlap_chart, trial, trial.overlap, arm)
            yield Figure(f"overlap-{arm}", chart, "Estimated propensities by arm received")
        yield Text("Where only one arm has patients, the data cannot compare the arms.", "note")
    if trial.steps or trial.notes:
        steps = (f"Preparing step {k}: {describe(step)}" for k, step in enumerate(trial.steps, 1))
        yield Fold("How the data were read and prepared", map(Text, [*steps, *trial.notes]))
