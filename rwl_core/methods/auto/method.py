"""The default method, which leaves the user no choices to make.

1. The pilot models the outcome as a common effect, a contrast between the arms, and noise.
2. Each residual keeps its part of the contrast and a share of its noise.
3. RWL is fitted to those residuals with each candidate rule, on the covariates that carry the
   contrast. The simplest candidate whose held-out choices are about as good, by the pilot, as
   the best one's is kept.

The pilot has seen every patient, so the figures of step 3 choose a rule and are no evidence for
it. `evaluate` repeats all three steps inside each of its folds.
"""

from dataclasses import dataclass, replace

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.methods import ramp
from rwl_core.methods.auto.candidates import Candidate, candidates
from rwl_core.methods.auto.pilot import Pilot, fit_pilot
from rwl_core.methods.method import Method, PairFit, Tuning
from rwl_core.methods.problem import Prepared, Problem
from rwl_core.methods.tuning import best_setting
from rwl_core.monitor import Monitor
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.scorers import Scorer
from rwl_core.rules.settings import Params
from rwl_core.solver.kernels import Warp

NOISE_KEPT = 0.3
MOST_FOLDS = 5
# Candidates are compared on a sample of this many patients; the chosen one is fitted on all.
_MOST_COMPARED = 1500
_CRITERION = "Modelled gain over one arm for all"


@dataclass(frozen=True, eq=False)
class _Tried:
    """A candidate at its best penalty, with its decision function from each fold."""

    candidate: Candidate
    params: Params
    gain: float
    scorers: list[Scorer]


class Automatic(Method):
    name = "auto"
    label = "Automatic RWL"
    description = (
        "RWL that finds its own residuals, covariates and shape of boundary, and keeps the "
        "simplest rule that does about as well as the best."
    )
    automatic = True
    selects = True

    def seconds(self, patients: float, covariates: int) -> float:
        return 0.4 + min(patients, _MOST_COMPARED) * 1.2e-3 + patients * 1.5e-4

    def learn(
        self, prepared: Prepared, pair: Pair, monitor: Monitor, workers: int | None
    ) -> PairFit:
        trial, settings = prepared.trial, prepared.settings
        problem = prepared.problem(pair)
        warp = Warp.learn(problem.x)
        warped = warp(problem.x)
        extra = Warp.learn(problem.extra)(problem.extra) if problem.extra.size else problem.extra
        source = np.append(problem.source, len(trial.covariates) + prepared.adjusting.source)
        pilot = fit_pilot(problem, np.hstack([warped, extra]), source, monitor.stretch(0, 0.5))
        problem = replace(
            problem,
            residuals=problem.arm * pilot.contrast + NOISE_KEPT * pilot.noise,
            settings=replace(settings, scale=True),
        )
        rng = np.random.default_rng(settings.seed)
        fold_of = trial.folds(min(settings.folds, MOST_FOLDS), rng)
        listed = list(candidates(warped, problem.source, pilot.importance, warp))
        tried, tuning = _compare(
            problem,
            pilot,
            listed,
            fold_of[np.isin(trial.arm, pair)],
            rng,
            monitor.stretch(0.5, 0.95),
        )
        chosen = tried[tuning.best]
        basis = chosen.candidate.basis(problem, final=True)
        names = [
            trial.covariates[k].name for k in np.unique(problem.source[chosen.candidate.columns])
        ]
        basis = replace(basis, remarks=(_reason(tried, chosen, names), *basis.remarks))
        (solved,) = ramp.solve_ramp(problem, basis, [chosen.params], final=True)
        monitor.report("Fitting the rule", 1.0, solved.pair_rule)
        held_out = np.empty(trial.n_used)
        for fold, scorer in enumerate(chosen.scorers):
            held_out[fold_of == fold] = scorer(prepared.x[fold_of == fold])
        return PairFit(solved, pilot.residuals, tuning, held_out)


def _compare(
    problem: Problem,
    pilot: Pilot,
    listed: list[Candidate],
    fold_of: Ints,
    rng: np.random.Generator,
    monitor: Monitor,
) -> tuple[list[_Tried], Tuning]:
    """Try candidates in order, until one is so good that no later one could replace it."""
    n = len(fold_of)
    sampled = rng.permutation(n) < _MOST_COMPARED
    judged = rng.permutation(n) < 4 * _MOST_COMPARED
    weights = problem.design.weights[judged]
    effect = pilot.contrast[judged] * weights / weights.mean()
    one_arm = abs(effect.mean())
    ceiling = np.abs(effect).mean() - one_arm
    # "About as good": within a tenth of the standard error of a value, and half a percent.
    margin = 0.1 * pilot.noise.std() / np.sqrt(n) + 0.005 * ceiling
    folds = [
        (problem.take(sampled & (fold_of != k)), judged & (fold_of == k))
        for k in range(fold_of.max() + 1)
    ]
    tried: list[_Tried] = []
    for done, candidate in enumerate(listed, start=1):
        signs = np.zeros((len(candidate.group), n))
        scorers = []
        for training, held_out in folds:
            basis = candidate.basis(training, final=False, standing_for=n)
            solved = ramp.solve_ramp(training, basis, candidate.group, final=False)
            scorers.append([one.pair_rule.scorer for one in solved])
            signs[:, held_out] = [np.sign(scorer(problem.x[held_out])) for scorer in scorers[-1]]
        gains: Floats = signs[:, judged] @ effect / len(effect) - one_arm
        best = best_setting(gains)
        # One arm for all needs no estimate: its gain is 0, whichever arm a fold happened to pick.
        gain = float(gains[best]) if len(candidate.columns) else 0.0
        tried.append(
            _Tried(candidate, candidate.group[best], gain, [fold[best] for fold in scorers])
        )
        values = np.array([one.gain for one in tried])
        tuning = Tuning(
            tuple(one.params for one in tried),
            values,
            int(np.argmax(values >= values.max() - margin)),
            _CRITERION,
            {},
            solved[-1].pair_rule.objectives,
            tuple(one.candidate.name for one in tried),
        )
        monitor.report("Comparing rules", done / len(listed), tuning)
        if values[tuning.best] >= ceiling - margin:
            break
    return tried, tuning


def _reason(tried: list[_Tried], chosen: _Tried, names: list[str]) -> str:
    if not names:
        return (
            "The same arm was chosen for everyone, because no rule that uses the covariates "
            "promised a gain worth having."
        )
    covariates, those = wording.listing(names, 8), "them" if len(names) > 1 else "it"
    if chosen.candidate.kernel is None:
        return (
            f"A linear rule in {covariates} was chosen, because the difference between the arms "
            f"varies most with {those}, and neither more covariates nor a curved boundary promised "
            "a gain worth having."
        )
    linear = max(one.gain for one in tried if one.candidate.kernel is None)
    return (
        f"A curved boundary in {covariates} was chosen, because the difference between the arms "
        f"varies most with {those}, and the best linear rule promised only "
        f"{min(linear / chosen.gain, 0.99):.0%} of this one's gain."
    )
