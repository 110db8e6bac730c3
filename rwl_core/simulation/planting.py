"""Planting a known modifier in a real trial, to see how often a trial of its size finds one.

Each patient keeps their covariates and their outcome, less their own arm's mean. The arms are then
allocated afresh under the trial's design, which leaves no true effect, and a known benefit is added
on one arm. Every outcome is taken as a measurement on the scale of the results, such as events per
100 patients, so that the planted benefit is exact and the noise is the trial's own.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.endpoints import OUTCOME_TYPES
from rwl_core.errors import InputError, check_whole
from rwl_core.evidence.evaluation import evaluate
from rwl_core.evidence.modifiers import claimed, modifier_table
from rwl_core.evidence.variation import varies_p
from rwl_core.models.response import Response
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.settings import Settings
from rwl_core.tasks import gather
from rwl_core.trial.design import Design
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial

#: What an analysis of a planted trial can conclude, by the column that records it.
FINDINGS = {
    "varies": "The benefit is shown to differ",
    "named": "The planted covariate is named",
    "other_named": "Another covariate is named",
    "rule_is_better": "The rule beats one arm for all",
}
_FEWEST = 10


@dataclass(frozen=True)
class Plant:
    """The benefit of `arm` over every other arm, `inside` and `outside` one of `subgroups_of`."""

    covariate: int
    subgroup: str
    arm: int
    inside: float
    outside: float


def subgroups_of(trial: Trial, index: int) -> dict[str, Mask]:
    """Return a covariate's levels, or its halves, that leave some patients on either side."""
    covariate, raw = trial.covariates[index], trial.raw[:, index]
    if covariate.shown_levels:
        values = covariate.choices or range(len(covariate.levels))
        levels = zip(covariate.shown_levels, values, strict=True)
        groups = {f"{covariate.title} = {name}": raw == value for name, value in levels}
    else:
        # The cut is rounded, so that it can be read and is exactly the one that is stated.
        median = round(float(np.nanmedian(raw)), 1 - math.floor(math.log10(np.nanstd(raw) or 1)))
        shown = covariate.show(median)
        groups = {
            f"{covariate.title} above {shown}": raw > median,
            f"{covariate.title} below {shown}": raw < median,
        }
    return {name: own for name, own in groups.items() if min(own.sum(), (~own).sum()) >= _FEWEST}


def noise_of(trial: Trial) -> Floats:
    """Return how much better each patient did than their arm's mean, on the scale of the results.

    A censored time is completed first, and a count is set against the patient's follow-up.
    """
    measure, weights = trial.endpoint.measure, trial.design.weights
    outcome = measure.completed(trial.response, trial.arm, trial.baseline, weights)
    totals = (np.bincount(trial.arm, weights * part) for part in (outcome.y, outcome.time))
    left = outcome.y - np.divide(*totals)[trial.arm] * outcome.time
    return measure.sign * measure.scale * left / np.average(outcome.time, weights=weights)


def check_plant(trial: Trial, plant: Plant) -> None:
    """Raise an `InputError` for a benefit that would take the outcome beyond its limits."""
    measure, words = trial.endpoint.measure, trial.endpoint.words
    members = subgroups_of(trial, plant.covariate)[plant.subgroup]
    for benefit, group in ((plant.inside, members), (plant.outside, ~members)):
        value = measure.value(trial.response, trial.design.weights * group)
        if not measure.limits[0] <= value + measure.sign * benefit <= measure.limits[1]:
            raise InputError(
                f"A benefit of {words.amount(f'{benefit:g}')} is impossible in a group whose "
                f"result is {wording.number(value)} ({words.measured}). Enter a number nearer to 0."
            )


def planted_trial(trial: Trial, noise: Floats, plant: Plant, seed: int) -> Trial:
    design, members = trial.design, subgroups_of(trial, plant.covariate)[plant.subgroup]
    donor = _donors(design, np.random.default_rng([seed, 21]))
    design = replace(design, arm=design.arm[donor], propensity=design.propensity[donor])
    y = noise + (design.arm == plant.arm) * np.where(members, plant.inside, plant.outside)
    return replace(
        trial.take(np.arange(trial.n_used)),
        design=design,
        endpoint=OUTCOME_TYPES["continuous"](trial.endpoint.name, True),
        response=Response(y, np.ones(len(y))),
        cautions=(),
    )


def _donors(design: Design, rng: np.random.Generator) -> Ints:
    """Return whose arm each patient takes: by whole clusters, and within strata and trials."""
    unit, blocks = design.unit, [np.zeros_like(design.arm), design.stratum, design.study]
    if pd.Series(design.arm).groupby(unit).nunique().max() > 1:  # as in a crossover trial
        unit, blocks = np.arange(len(unit)), [*blocks, unit]
    first = np.unique(unit, return_index=True)[1]
    within = [block[first] for block in blocks if block is not None]
    return pd.Series(first).groupby(within).transform(rng.permutation).to_numpy()[unit]


def _analyse(
    trial: Trial, noise: Floats, plant: Plant, repeats: int, seed: int
) -> dict[str, float]:
    planted = planted_trial(trial, noise, plant, seed)
    evidence = evaluate(planted, Settings(seed=seed), repeats, workers=1)
    held_out, pair = evidence.held_out, (plant.arm, trial.reference)
    named = set(claimed(modifier_table(held_out, *pair)).covariate)
    own, members = trial.covariates[plant.covariate], subgroups_of(trial, plant.covariate)
    inside, outside = (
        held_out.scores.gain(*pair, group).estimate
        for group in (members[plant.subgroup], ~members[plant.subgroup])
    )
    return {
        "varies": varies_p(held_out, seed) < 0.05,
        "named": own.name in named,
        "other_named": bool(named - {own.name}),
        "rule_is_better": evidence.rule_is_better,
        "estimated_difference": inside - outside,
    }


def planted_study(
    trial: Trial, plant: Plant, count: int, repeats: int, monitor: Monitor = SILENT
) -> pd.DataFrame:
    """Return a row for each of `count` planted trials, analysed by the default method."""
    trial.roles.refuse_stages("Planting a modifier")
    check_whole("number of simulated trials", count, 5, 1000)
    check_plant(trial, plant)
    analyse = partial(_analyse, trial, noise_of(trial), plant, repeats)
    tasks = [partial(analyse, seed) for seed in range(count)]
    return pd.DataFrame(gather(tasks, None, monitor, "Analysing the simulated trials"))


def how_often(study: pd.DataFrame) -> dict[str, Interval]:
    """Return the percentage of trials with each of the `FINDINGS`, with Wilson's interval."""
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    def share(count: int) -> Interval:
        bounds = proportion_confint(count, len(study), method="wilson")
        return Interval(count / len(study), *bounds).times(100)

    return {words: share(int(study[name].sum())) for name, words in FINDINGS.items()}
