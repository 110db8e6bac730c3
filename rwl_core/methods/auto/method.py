"""The default method, which leaves the user no choices to make.

1. The outcome model gives each patient's expected outcome on each arm.
2. Each residual keeps its part of the modelled benefit, net of any cost, and a share of its noise.
3. RWL is fitted to those residuals with each candidate rule. The simplest is kept whose choices
   are about as good, by the model, as the best one's. A rule that follows the noise loses by that
   measure, so no patients need to be held out.

The model has seen every patient, so the figures of step 3 choose a rule and are no evidence for
it. `evaluate` repeats all three steps inside each of its folds.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.methods import ramp
from rwl_core.methods.auto.candidates import Candidate, candidates
from rwl_core.methods.method import Method, PairFit, Tuning
from rwl_core.methods.problem import Prepared, Problem
from rwl_core.models.regression import NORMAL
from rwl_core.monitor import Monitor
from rwl_core.rules.pairwise import Pair, PairRule
from rwl_core.trial.trial import Trial, choosing

NOISE_KEPT = 0.1
_PARAMS = {"lam": 0.0001}
# Candidates are compared on a sample of this many patients; the chosen one is fitted on all.
_MOST_COMPARED = 4000
# Relative effects seldom vary, so where a benefit must pay a cost, a rule by risk alone is kept
# unless another promises this share more.
_RISK_CREDIT = 0.25
# To take the better arm from anyone, a rule must add a share of that arm's own modelled gain. The
# share is this times the fourth power of the chance that the benefit does not vary.
_DEPARTURE = 0.5
_CRITERION = "Modelled gain over one arm for all"


class Automatic(Method):
    name = "auto"
    label = "Automatic RWL"
    description = (
        "A Bayesian model of the outcome finds who benefits, and RWL only draws the simplest "
        "boundary that follows that model. It is this software's own method, and usually the most "
        "accurate. Choose one of the paper's RWL methods instead if your protocol names RWL, or if "
        "the rule must not depend on a model of the benefit."
    )
    automatic = True
    selects = True

    def seconds(self, patients: float, covariates: int) -> float:
        return 0.1 + patients * 4e-5

    def learn(
        self, prepared: Prepared, pair: Pair, monitor: Monitor, workers: int | None
    ) -> PairFit:
        trial, model, measure = prepared.trial, prepared.model, prepared.trial.endpoint.measure
        monitor.report("Modelling the outcome", 0.0)
        utility = model.utility(prepared.x) - prepared.costs
        benefit = (utility[:, pair[1]] - utility[:, pair[0]]) * model.measured.time
        signal = np.where(trial.arm == pair[1], benefit, -benefit) / 2
        noise = measure.sign * measure.scale * measure.unit * model.outcome_fit.noise
        problem = prepared.problem(pair, signal + NOISE_KEPT * noise)
        problem = replace(problem, settings=replace(prepared.settings, scale=True))
        benefit, count = benefit[choosing(trial, pair)], len(problem.arm)

        rows = np.sort(
            np.random.default_rng(problem.settings.seed).permutation(count)[:_MOST_COMPARED]
        )
        sample, arms = problem.take(rows), len(trial.arms)
        # With no cost, only the benefit's sign counts, which the link's scale shows more simply.
        costly = prepared.costs[pair[0]] != prepared.costs[pair[1]]
        listed = candidates(
            model.surface.mixed(np.eye(arms)[:, pair]),
            measure.family if costly else NORMAL,
            sample.x,
            sample.source,
            model.surface.mixed(np.full((arms, 1), 1 / arms)),
        )
        if costly and prepared.settings.budget:  # one arm for all cannot be cut down to a share
            listed = iter((every := list(listed))[1:] or every)
        error = float(noise.std() / np.sqrt(count))
        credit = _RISK_CREDIT * (costly and measure.family != NORMAL)
        departure = _DEPARTURE * (1 - model.outcome_fit.posterior.varies) ** 4
        # Under a cost, a constant odds or rate ratio is itself a benefit that varies.
        credits = credit, min(departure, _DEPARTURE / 10) if credit else departure
        comparing = monitor.stretch(0.6, 0.95)
        tried, tuning = _compare(sample, benefit[rows], listed, error, credits, comparing)
        chosen = tried[tuning.best]
        names = [trial.covariates[k].title for k in chosen.covariates]
        basis = replace(chosen.basis(problem.x, benefit), remarks=(_reason(tried, tuning, names),))
        (solved,) = ramp.solve_ramp(problem, basis, [_PARAMS], final=True)
        monitor.report("Fitting the rule", 1.0, solved.pair_rule)
        return PairFit(solved, (signal + noise)[np.isin(trial.arm, pair)] / measure.scale, tuning)


def _compare(
    problem: Problem,
    benefit: Floats,
    listed: Iterable[Candidate],
    error: float,
    credits: tuple[float, float],
    monitor: Monitor,
) -> tuple[list[Candidate], Tuning]:
    """Try candidates in order, until one is so good that no later one could replace it.

    The `credits` are those of a rule by risk, and of one arm for all.
    """
    effect = benefit / 2 * problem.design.weights / problem.design.weights.mean()
    one_arm = abs(effect.mean())
    ceiling = np.abs(effect).mean() - one_arm
    # "About as good": within a fiftieth of the standard error of a value, and half a percent.
    margin = 0.02 * error + 0.005 * ceiling
    tried: list[Candidate] = []
    values = np.zeros(0)
    for candidate in listed:
        basis = candidate.basis(problem.x, benefit)
        fitted = ramp.solve_ramp(problem, basis, [_PARAMS], final=False)[0].pair_rule
        gain = np.mean(np.sign(fitted.scorer(problem.x)) * effect) - one_arm
        tried.append(candidate)
        values = np.append(values, gain if len(candidate.covariates) else 0.0)
        merit = values * [1 + credits[0] * (rule.shape == "by risk") for rule in tried]
        merit += [credits[1] * one_arm * (len(rule.covariates) == 0) for rule in tried]
        tuning = Tuning(
            (_PARAMS,) * len(tried),
            values,
            int(np.argmax(merit >= merit.max() - margin)),
            _CRITERION,
            {},
            fitted.objectives,
            tuple(rule.name for rule in tried),
        )
        monitor.report("Comparing rules", len(tried) / 18, tuning)
        if merit[tuning.best] >= ceiling - margin:
            break
    return tried, tuning


def risk_threshold(trial: Trial, pair: Pair, fit: PairFit, rule: PairRule) -> Iterator[str]:
    """Yield a sentence that gives the threshold, if the fit chose a rule that goes by risk.

    `rule` is the final one, whose threshold any budget has moved.
    """
    tuning, scorer, measure = fit.tuning, rule.scorer, trial.endpoint.measure
    chosen = tuning.names[tuning.best] if tuning and tuning.names else ""
    if chosen.startswith("by risk") and scorer.coef[0]:
        at = measure.scale * measure.unit * measure.family.mean(-scorer.intercept / scorer.coef)[0]
        below, above = (trial.arm_names[arm] for arm in pair[:: 1 if scorer.coef[0] > 0 else -1])
        yield (
            f"The rule prefers {above} to {below} when the predicted outcome is above "
            f"{wording.number(at)}. That outcome is the {trial.endpoint.words.measured}, averaged "
            "over the arms."
        )


def _reason(tried: list[Candidate], tuning: Tuning, names: list[str]) -> str:
    if not names:
        return (
            "The same arm was chosen for everyone, because no rule that uses the covariates "
            "promised a gain worth having."
        )
    covariates, those = wording.listing(names, 8), "them" if len(names) > 1 else "it"
    return {
        "linear": f"A linear rule in {covariates} was chosen, because the difference between the "
        f"arms varies most with {those}, and neither more covariates nor a curved boundary "
        "promised a gain worth having.",
        "by risk": f"A threshold on baseline risk, as modelled from {covariates}, was chosen, "
        "because the benefit follows the risk.",
        "curved": f"A curved boundary in {covariates} was chosen, because the difference between "
        f"the arms varies most with {those}, and no simpler rule promised as much.",
    }[tried[tuning.best].shape]
