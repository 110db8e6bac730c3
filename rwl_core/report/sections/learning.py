"""How the rule was learned: its residuals, tuning, d.c. steps, boundary and matching factor."""

from functools import partial

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.analysis.results import Results
from rwl_core.evidence.nested import HeldOut
from rwl_core.figures import style, training
from rwl_core.figures.boundary import leading_covariates
from rwl_core.figures.fitting import tuning_chart
from rwl_core.methods.fitting import Fit
from rwl_core.methods.method import Tuning
from rwl_core.methods.registry import METHODS
from rwl_core.report import statements
from rwl_core.report.blocks import Blocks, Choice, Control, Figure, OnPage, Table, Text
from rwl_core.report.sections.evidence import each_decision, each_pair, held_out_at
from rwl_core.rules.pairwise import Pair, chance_matching, of_pair

TUNING = (
    "Each setting is fitted on most of the patients, and scored on those who were held out. "
    "Those scores choose the setting."
)
TUNING_DESCRIBED = "Each setting's value, with the chosen one starred"
STEPS = (
    "RWL's loss is not convex, but it is a difference of convex (d.c.) functions. Each step "
    "solves an easier, convex problem, and the objective falls until the boundary settles."
)
NO_STEPS = (
    "This rule was not found by the d.c. algorithm, so it has no steps to show. RWL with a linear "
    "or a Gaussian kernel always has them."
)


def diagnostics(results: Results, fit: Fit) -> Blocks:
    def decision(at: int) -> Blocks:
        own = fit.decisions[at]
        ending = "converged" if own.rule.converged else "stopped before it converged"
        yield Text(
            "These pictures show how the rule was fitted. They are not evidence that it helps "
            f"patients. The algorithm {ending}."
        )
        yield each_pair(own.rule, partial(_pair, own))
        yield from _matching(own, held_out_at(results, at))

    yield each_decision(fit.rule, decision)


def _pair(fit: Fit, pair: Pair) -> Blocks:
    trial = fit.trial.take(np.isin(fit.trial.arm, pair))
    residuals = of_pair(fit.pairs, pair).residuals
    yield Text("Outcomes and residuals", "heading")
    yield Text(
        "Outcomes mostly reflect how ill patients were. A residual is how much better a patient "
        "did than expected for someone like them. A residual above 0 argues for the arm that the "
        "patient received, and a residual below 0 argues against that arm."
    )
    censored = trial.endpoint.observed(trial.response).censored is not None
    caption = wording.paragraph(
        "Lines follow each arm's mean.",
        "Hollow marks are censored." if censored else "",
        statements.points_shown(len(residuals), style.MOST_POINTS),
    )
    along = {
        trial.covariates[index].title: [
            Figure("residuals", chart, "Outcomes and residuals by the arm received", caption)
        ]
        for index in leading_covariates(fit.rule, fit.trial.raw)
        for chart in [partial(training.outcomes_and_residuals, trial, residuals, index)]
    }
    yield Choice("Show the residuals along", along, every=False)
    yield from _tuning(fit, pair)
    heading = Text("The d.c. steps and the boundary", "heading")
    if has_steps(fit, pair):
        yield OnPage([heading, Text(STEPS), Control("replay", (fit, pair), [])])
    elif fit.rule.one_arm is None:
        yield OnPage([heading, Text(NO_STEPS), Control("regions", (fit.rule, fit.trial), [])])


def has_steps(fit: Fit, pair: Pair) -> bool:
    """Return whether the d.c. algorithm left steps that are worth showing."""
    path = of_pair(fit.pairs, pair).solved.path
    return len(path) > 1 or bool(path and fit.rule.used)


def tuning_title(tuned: Tuning | None) -> str:
    return "The rules compared" if tuned and tuned.names else "Cross-validation"


def tuning_caption(fit: Fit, pair: Pair) -> str:
    """Return what cross-validation chose for one pair of arms, or why it had nothing to choose."""
    if (tuned := of_pair(fit.pairs, pair).tuning) is None:
        return "This fit had no settings for cross-validation to choose."
    if len(tuned.names) == 1:
        return statements.NOTHING_TO_COMPARE
    known, params = METHODS[fit.rule.method].parameters, of_pair(fit.rule.pair_rules, pair).params
    chosen = [f"{known[name].words.lower()} {params[name]:g}" for name in params if name in known]
    return wording.paragraph(
        "" if tuned.names else TUNING,
        f"The chosen settings were {wording.listing(chosen)}." if chosen else "",
        statements.SIMPLEST if tuned.names else "",
    )


def _tuning(fit: Fit, pair: Pair) -> Blocks:
    tuned, caption = of_pair(fit.pairs, pair).tuning, tuning_caption(fit, pair)
    yield Text(tuning_title(tuned), "heading")
    if tuned is None or len(tuned.names) == 1:
        yield Text(caption)
        return
    yield Figure("tuning", partial(tuning_chart, tuned), TUNING_DESCRIBED, caption)
    table = pd.DataFrame(tuned.grid).assign(value=tuned.values)
    table = table.assign(rule=tuned.names) if tuned.names else table
    yield Table("cross-validation", None, table, title="The value of each setting that was tried")


def _matching(fit: Fit, scores: HeldOut | None) -> Blocks:
    own, trial = fit.rule.matching_factor, fit.trial
    factors = {"In training": own}
    held_out = fit.held_out_matching_factor if scores is None else scores.matching_factor
    if held_out is not None:
        factors["Held out in tuning" if scores is None else "Held out"] = held_out
    chance = chance_matching(fit.recommended, trial.arm, trial.propensity)
    reading = "which is within the grey band that chance explains."
    if abs(own - 1) > chance:
        reading = "which is outside the grey band that chance usually explains."
        if held_out is not None and abs(own - held_out) < chance / 2:
            reading += (
                " The factor is much the same in held-out patients, so the cause is the trial's "
                "allocation, and not the rule."
            )
    yield Text("Treatment-matching factor", "heading")
    yield Text(f"The matching factor is {own:.2f}, {reading}")
    yield Text(
        "Where arms are given at random, a sound rule agrees with the arm received only as often "
        "as chance would, and its factor is near 1. A factor well above 1 means that the rule is "
        "copying the randomization. The factor says nothing about benefit.",
        "note",
    )
    chart = partial(training.matching_chart, factors, chance)
    yield Figure("matching", chart, "The matching factor against 1")
