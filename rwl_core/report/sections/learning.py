"""How the rule was learned: its tuning, its residuals and its matching factor."""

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
from rwl_core.methods.registry import METHODS
from rwl_core.report import statements
from rwl_core.report.blocks import Blocks, Choice, Figure, Table, Text
from rwl_core.report.sections.evidence import each_decision, each_pair, held_out_at
from rwl_core.rules.pairwise import Pair, chance_matching, of_pair


def diagnostics(results: Results, fit: Fit) -> Blocks:
    def decision(at: int) -> Blocks:
        own = fit.decisions[at]
        ending = "converged" if own.rule.converged else "stopped before it converged"
        yield Text(
            f"These describe the fit and are no evidence of benefit. The algorithm {ending}."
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
        "did than expected for someone like them. RWL favours the arm received where it is above "
        "0, and another where it is below."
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
    yield Choice("Along", along, every=False)
    yield from tuning(fit, pair)


def tuning(fit: Fit, pair: Pair) -> Blocks:
    """The comparison that chose the rule for one pair of arms, if there was one."""
    fitted = of_pair(fit.pairs, pair)
    if (tuned := fitted.tuning) is None:
        return
    if len(tuned.names) == 1:
        yield Text(statements.NOTHING_TO_COMPARE)
        return
    known, params = METHODS[fit.rule.method].parameters, of_pair(fit.rule.pair_rules, pair).params
    chosen = [f"{known[name].words.lower()} {params[name]:g}" for name in params if name in known]
    yield Text("The rules compared" if tuned.names else "Cross-validation", "heading")
    yield Figure(
        "tuning",
        partial(tuning_chart, tuned),
        "Each setting's held-out value, with the chosen one starred",
        wording.paragraph(
            "These figures choose the rule's settings, and are not evidence of benefit.",
            f"The chosen settings were {wording.listing(chosen)}." if chosen else "",
            statements.SIMPLEST if tuned.names else "",
        ),
    )
    table = pd.DataFrame(tuned.grid).assign(value=tuned.values)
    yield Table("cross-validation", None, table.assign(rule=tuned.names) if tuned.names else table)


def _matching(fit: Fit, scores: HeldOut | None) -> Blocks:
    own, trial = fit.rule.matching_factor, fit.trial
    factors = {"In training": own}
    held_out = fit.held_out_matching_factor if scores is None else scores.matching_factor
    if held_out is not None:
        factors["Held out in tuning" if scores is None else "Held out"] = held_out
    chance = chance_matching(fit.recommended, trial.arm, trial.propensity)
    reading = "within the grey band that chance explains."
    if abs(own - 1) > chance:
        reading = "outside the grey band that chance usually explains."
        if held_out is not None and abs(own - held_out) < chance / 2:
            reading += " It is much the same held out, so that is the allocation, not the rule."
    yield Text("Treatment-matching factor", "heading")
    yield Text(
        "Where arms are given at random, a sound rule agrees with the arm received only as often "
        "as chance, and this factor is near 1. Well above 1, the rule is copying the "
        f"randomization. It says nothing about benefit. Here it is {own:.2f}, {reading}"
    )
    chart = partial(training.matching_chart, factors, chance)
    yield Figure("matching", chart, "The matching factor against 1")
