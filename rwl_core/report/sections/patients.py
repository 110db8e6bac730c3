"""Who is in the analysis, and how the arms compare."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from rwl_core.analysis.flow import LeftOut
from rwl_core.figures.flow import FLOW_NOTE, flow_chart, flow_table
from rwl_core.figures.outcomes import outcome_chart
from rwl_core.figures.training import overlap_chart
from rwl_core.prepare import describe
from rwl_core.report.baseline import accounted_for, baseline_table, flow_counts, outcome_table
from rwl_core.report.blocks import Blocks, Figure, Table, Text
from rwl_core.report.statements import BASELINE_NOTE
from rwl_core.trial.trial import Trial


def who(trial: Trial, earlier: Sequence[LeftOut] = ()) -> Blocks:
    """The `earlier` patients were in the files, but left before the trial's table was made."""
    for number, step in enumerate(trial.steps, 1):
        yield Text(f"Preparing step {number}: {describe(step)}")
    if earlier or trial.n_excluded:
        yield Text(accounted_for(trial, earlier))
        yield Table("exclusions", flow_counts(trial, earlier))
    else:
        yield Text(f"All {trial.n_used:,} patients are analysed; none is excluded.")
    if trial.n_excluded:
        rows = [(row, left.arm, left.reason) for left in trial.exclusions for row in left.rows]
        listed = pd.DataFrame(rows, columns=["row", "arm", "reason"])
        yield Table("excluded-rows", None, listed, "Download the excluded rows' numbers")
    yield Text(" ".join(trial.notes), "note")
    if trial.later:
        yield Figure("flow", partial(flow_chart, trial), "The patients' paths", FLOW_NOTE)
        yield Table("paths", None, flow_table(trial))
    yield Text("Outcome by arm", "heading")
    yield Table("outcome", outcome_table(trial))
    caption = "If this looks upside down, check the outcome's coding."
    yield Figure("curves", partial(outcome_chart, trial), "The outcome on each arm", caption)
    if trial.overlap is not None:
        yield Text("Overlap of the estimated propensities", "heading")
        for arm in range(len(trial.arms))[len(trial.arms) == 2 :]:
            chart = partial(overlap_chart, trial, trial.overlap, arm)
            yield Figure(f"overlap-{arm}", chart, "Estimated propensities by arm received")
        yield Text("Where only one arm has patients, the data cannot compare the arms.", "note")
    yield Text("Baseline by arm", "heading")
    yield Table("baseline", baseline_table(trial))
    yield Text(BASELINE_NOTE, "note")
