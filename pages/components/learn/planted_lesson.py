"""The lesson that plants a known modifier in the user's own trial."""

from functools import partial

import pandas as pd
import streamlit as st

from pages.components.shared import ask, progress, show, side_jobs, state
from pages.components.shared.draft import Draft
from pages.components.shared.frame import DATA, link
from pages.components.shared.workspace import sample_draft
from rwl_core import wording
from rwl_core.errors import InputError
from rwl_core.figures.evidence import Row, interval_rows
from rwl_core.figures.teaching import estimates_chart
from rwl_core.methods.cost import seconds_to_evaluate
from rwl_core.rules.settings import Settings
from rwl_core.samples import SAMPLES
from rwl_core.simulation import planting
from rwl_core.trial.trial import Trial

#: At first, the two groups' benefits lie this many standard deviations on either side of 0.
_START = 0.2


def planted() -> None:
    workspace = state.workspace()
    show.say(
        "A modifier is a covariate that changes how much a patient benefits. This lesson takes "
        "your patients, randomizes them afresh, and adds a benefit that you choose. Each such "
        "simulated trial is then analysed by the default method, to see how often it finds the "
        "modifier."
    )
    draft = _draft()
    if (trial := draft.trial) is None or (plant := _ask(trial)) is None:
        return
    count = ask.whole("Simulated trials", ask.passing("planted-count", 20), width=200)
    try:
        planting.check_plant(trial, plant)
    except InputError as error:
        show.alert("error", str(error))
        return
    job = side_jobs.button(
        workspace,
        "lesson",
        (draft.source, trial.roles, plant, count, repeats := draft.analysis.repeats),
        ("Plant it, and run the trials", "Simulating"),
        partial(planting.planted_study, trial, plant, count, repeats),
        (draft.origin[0], True),
        f"This takes {progress.duration(count * seconds_to_evaluate(trial, Settings()))}.",
    )
    side_jobs.follow(workspace, "lesson")
    if job is not None and job.result is not None:
        _draw(trial, plant, job.result)


def _draft() -> Draft:
    """The user's own trial, or else a sample."""
    workspace = state.workspace()
    if (trial := workspace.draft.trial) is not None and not trial.later:
        show.note(f"The patients are those of {workspace.draft.origin[0]}.")
        return workspace.draft
    sample = next(sample for sample in SAMPLES if not sample.simulated)
    why = "This lesson needs a trial with one decision" if trial else "You have no trial ready yet"
    with st.container(horizontal=True, vertical_alignment="center"):
        show.note(f"{why}, so the patients are those of the sample “{sample.title}”.")
        link(DATA, "Use my own trial")
    if "lesson-draft" not in workspace.scratch:
        workspace.scratch["lesson-draft"] = sample_draft(sample)
    draft: Draft = workspace.scratch["lesson-draft"]
    return draft


def _ask(trial: Trial) -> planting.Plant | None:
    key = f"planted-{state.workspace().epoch}-{trial.endpoint.words.measured}"
    titles = {at: covariate.title for at, covariate in enumerate(trial.covariates)}
    others = [arm for arm in range(len(trial.arms)) if arm != trial.reference]
    with st.container(horizontal=True):
        index = ask.select("Modifier", ask.passing(key, 0), titles, titles.__getitem__) or 0
        if not (groups := planting.subgroups_of(trial, index)):
            show.alert("info", "This covariate hardly varies between patients. Choose another.")
            return None
        slot = ask.passing(f"{key}-{list(groups)}", next(iter(groups)))
        subgroup = ask.select("Subgroup", slot, groups)
        arm = others[-1]
        if len(others) > 1:
            slot = ask.passing(f"{key}-{trial.arm_names}-{others}", arm)
            arm = ask.select("Arm that gets the benefit", slot, others, trial.arm_names.__getitem__)
    pair = f"{trial.arm_names[arm]} over {trial.arm_names[trial.reference]}"
    show.note(
        f"Enter the true benefit of {pair}, in {trial.endpoint.words.measured}. A benefit "
        "below 0 is a harm. Enter the same number twice to see how often a modifier is claimed "
        "when there is none."
    )
    start = float(f"{_START * planting.noise_of(trial).std():.2g}")
    with st.container(horizontal=True):
        inside = ask.number("Benefit in the subgroup", ask.passing(f"{key}-inside", start))
        outside = ask.number("Benefit for the other patients", ask.passing(f"{key}-rest", -start))
    return planting.Plant(index, subgroup, arm, inside, outside)


def _draw(trial: Trial, plant: planting.Plant, study: pd.DataFrame) -> None:
    title, words = trial.covariates[plant.covariate].title, trial.endpoint.words
    truth, named = plant.inside - plant.outside, study[study.named]
    often = f"{len(named):,} of {len(study):,} simulated trials of {trial.n_used:,} patients"
    if not truth:
        show.alert("info", f"No modifier was planted, and {often} falsely named {title} as one.")
    else:
        advice = "A trial of this size would usually find a modifier this strong."
        if study.named.mean() < 0.8:
            advice = (
                "A trial of this size can easily miss a modifier this strong. Finding no modifier "
                "in it does not show that there is none."
            )
        show.alert("info", wording.sentence(f"{title} was named as a modifier in {often}."), advice)
    rows: list[Row] = [(name, share, None) for name, share in planting.how_often(study).items()]
    show.panels(
        [
            interval_rows(rows, "Simulated trials, in %").update_xaxes(range=[-3, 103]),
            estimates_chart(study, truth, words.in_unit("Estimated difference in benefit")),
        ],
        "lesson-planted",
        "How often each finding was made",
        "Each simulated trial's estimate of the modifier",
    )
    said = f"The true difference in benefit is {words.amount(f'{truth:g}')}: the dotted line."
    if truth and 0 < len(named) < len(study):
        every, lucky = wording.alike(*(part.estimated_difference.mean() for part in (study, named)))
        said += (
            f" The mean estimate is {every} over all the trials, and {lucky} over those that named "
            f"{title}. A trial that finds a modifier tends to overstate it."
        )
    show.say(said)
    show.note(
        "Bars are 95% intervals, which narrow with more simulated trials. Another covariate can be "
        "named because it is correlated with the planted one. The outcome is simulated as a "
        "measurement with your trial's own noise, so these rates are approximate for events."
    )
    label = "Download each simulated trial's findings as CSV"
    show.csv_button(study.assign(data="simulated"), "planted-trials", label)
