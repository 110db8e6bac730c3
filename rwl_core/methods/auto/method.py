"""The default method, which leaves the user no choices to make.

1. The outcome model gives each patient's expected outcome on each arm.
2. Each residual keeps its part of the modelled benefit, net of any cost, and a share of its noise.
3. RWL is fitted to those residuals with each candidate rule. The simplest is kept whose choices
   are about as good, by the model, as the best one's. A rule that follows the noise loses by that
   measure, so no patients need to be held out.

With more than two arms, one candidate serves every pair. Candidates are then compared by their
least-squares fits, and RWL is fitted only for the pairs that patients choose between. Each
factor of a factorial trial has a candidate of its own, unless choosing factors together promises a
gain worth having.

The model has seen every patient, so the figures of step 3 choose a rule and are no evidence for
it. `evaluate` repeats all three steps inside each of its folds.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.methods import ramp, related_arms
from rwl_core.methods.auto.candidates import Candidate, Tabulated, candidates
from rwl_core.methods.method import JointMethod, PairFit, Solved, Tuning
from rwl_core.methods.problem import Prepared, Problem
from rwl_core.models.regression import NORMAL
from rwl_core.monitor import Monitor
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.pairwise import Pair, PairRule, arm_scores, pairs
from rwl_core.trial.structure import Margin
from rwl_core.trial.trial import Trial, choosing

NOISE_KEPT = 0.1
_PARAMS = {"lam": 0.0001}
# Candidates are compared on a sample of this many patients; the chosen one is fitted on all.
_MOST_COMPARED = 4000
# Of many arms, RWL refines only the pairs that are the best two for this share of the patients.
_CONTESTED = 0.05
# Relative effects seldom vary, so where a benefit must pay a cost, a rule by risk alone is kept
# unless another promises this share more.
_RISK_CREDIT = 0.25
# To take the better arm from anyone, a rule must add a share of that arm's own modelled gain. The
# share is this times the fourth power of the chance that the benefit does not vary.
_DEPARTURE = 0.5
# Of many arms some always tie, so the rule must also add this share of a value's standard error.
_OF_MANY = 1.0
# Factors are chosen together if that promises this share of a value's standard error.
_JOINING = 0.1
_CRITERION = "Modelled gain over one arm for all"
_JOINED = "The factors share one rule, because the best choice of one depends on another."


class Automatic(JointMethod):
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

    def learn_all(
        self, prepared: Prepared, constraints: Constraints, monitor: Monitor, workers: int | None
    ) -> tuple[PairFit, ...]:
        model, measure = prepared.model, prepared.trial.endpoint.measure
        monitor.report("Modelling the outcome", 0.0)
        utility = (model.utility(prepared.x) - prepared.costs) * model.measured.time[:, None]
        noise = measure.sign * measure.scale * measure.unit * model.outcome_fit.noise
        blocks = _blocks(prepared, utility, float(noise.std() / np.sqrt(len(noise))))

        def choose(own: Prepared, shares: Floats, monitor: Monitor) -> tuple[PairFit, ...]:
            return _Choice(prepared, own, shares, utility @ shares, noise).fits(monitor)

        def learner(own: Prepared, margin: Margin, index: int) -> tuple[PairFit, ...]:
            return choose(own, margin.shares, monitor.step(index, len(blocks)))

        if len(blocks) > 1:
            return related_arms.by_factors(prepared, blocks, learner)
        fits = choose(prepared, np.eye(utility.shape[1]), monitor)
        joined = [_JOINED] * bool(prepared.trial.structure.factors)
        return tuple(
            related_arms.with_remarks(fit, *joined, *fit.solved.pair_rule.remarks) for fit in fits
        )


def _blocks(prepared: Prepared, utility: Floats, error: float) -> related_arms.Blocks:
    """Return the finest division of the factors whose separate choices are about the best."""
    trial, every = prepared.trial, list(range(len(prepared.trial.structure.factors)))
    if not every or prepared.settings.budget:
        return [every]

    def value(scores: Floats) -> float:
        chosen = scores.argmax(axis=1)
        return float(np.average(utility[np.arange(len(chosen)), chosen], 0, trial.design.weights))

    def apart(blocks: related_arms.Blocks) -> float:
        margins = related_arms.margins_of(prepared, blocks)
        own = [utility @ margin.shares for margin in margins]
        leads = [own[k][:, b] - own[k][:, a] for k, a, b in related_arms.deciding(margins)]
        return value(arm_scores(leads, len(trial.arms), trial.open_arms))

    enough = value(np.where(trial.open_arms, utility, -np.inf)) - _JOINING * error
    one_apart = [[[other for other in every if other != k], [k]] for k in every]
    finest = [[[k] for k in every], max(one_apart, key=apart)]
    return next((blocks for blocks in finest if apart(blocks) >= enough), [every])


@dataclass(frozen=True, eq=False)
class _Choice:
    """A choice among the arms of `own`, which are these `shares` of the arms of the `whole` trial.

    `utility` is each patient's on each of them, net of costs, and `noise` is what the model leaves.
    """

    whole: Prepared
    own: Prepared
    shares: Floats
    utility: Floats
    noise: Floats

    def fits(self, monitor: Monitor) -> tuple[PairFit, ...]:
        trial, measure = self.own.trial, self.own.trial.endpoint.measure
        tried, tuning = self._compared(monitor.stretch(0.6, 0.95))
        names = [trial.covariates[k].title for k in tried[tuning.best].covariates]
        remarks, fits = (_reason(tried, tuning, names),), []
        contest = np.sort(np.argsort(np.where(trial.open_arms, self.utility, -np.inf))[:, -2:])
        for pair in pairs(len(trial.arms)):
            faced = len(trial.arms) <= 3 or np.mean((contest == pair).all(axis=1)) > _CONTESTED
            solved = self._solved(pair, tried[tuning.best], bool(faced))
            residuals = (self._signal(pair) + self.noise)[np.isin(trial.arm, pair)] / measure.scale
            fits.append(related_arms.with_remarks(PairFit(solved, residuals, tuning), *remarks))
        monitor.report("Fitting the rule", 1.0, fits[-1].solved.pair_rule)
        return tuple(fits)

    def _signal(self, pair: Pair) -> Floats:
        benefit = self.utility[:, pair[1]] - self.utility[:, pair[0]]
        return np.where(self.own.trial.arm == pair[1], benefit, -benefit) / 2

    def _problem(self, pair: Pair) -> Problem:
        problem = self.own.problem(pair, self._signal(pair) + NOISE_KEPT * self.noise)
        return replace(problem, settings=replace(self.own.settings, scale=True))

    def _solved(self, pair: Pair, candidate: Candidate, refined: bool) -> Solved:
        """Return a pair's least-squares rule, `refined` by RWL or not."""
        problem = self._problem(pair)
        contrast = np.diff(np.eye(self.utility.shape[1])[list(pair)], axis=0)[0]
        benefit = (self.utility @ contrast)[choosing(self.own.trial, pair)]
        basis = candidate.basis(candidate.features(problem.x), benefit, contrast)
        if not refined and basis.start is not None:
            return Solved(PairRule(basis.scorer(basis.start), _PARAMS))
        return ramp.solve_ramp(problem, basis, [_PARAMS], True)[0]

    def _compared(self, monitor: Monitor) -> tuple[list[Candidate], Tuning]:
        trial, model, settings = self.own.trial, self.whole.model, self.whole.settings
        two, family, arms = len(trial.arms) == 2, trial.endpoint.measure.family, len(self.shares)
        free: Mask = choosing(trial, (0, 1)) if two else np.ones(trial.n_used, dtype=bool)
        count = int(free.sum())
        rows = np.sort(np.random.default_rng(settings.seed).permutation(count)[:_MOST_COMPARED])
        at = np.flatnonzero(free)[rows]
        x, utility, closed = self.own.x[at], self.utility[at], ~(trial.open_arms[at] | two)
        weights = trial.design.weights[at] / trial.design.weights[at].sum()
        # With no cost, only the benefit's sign counts, which the link's scale shows more simply.
        costly = bool(np.ptp(self.own.costs))
        by_arm = Tabulated.at(model.surface, x)
        listed = candidates(
            by_arm.mixed(self.shares),
            family if costly else NORMAL,
            x,
            self.own.encoding.source,
            by_arm.mixed(np.full((arms, 1), 1 / arms)),
        )
        if costly and settings.budget:  # one arm for all cannot be cut down to a share
            listed = iter((every := list(listed))[1:] or every)

        def value(scores: Floats) -> float:
            chosen = np.where(closed, -np.inf, scores).argmax(axis=1)
            return float(weights @ utility[np.arange(len(chosen)), chosen])

        means, problem = weights @ utility, self._problem((0, 1)).take(rows) if two else None
        constant = value(means)

        def judge(candidate: Candidate) -> tuple[float, tuple[float, ...]]:
            if not len(candidate.covariates):
                return 0.0, ()
            if problem is None:
                return value(candidate.fitted(utility)) - constant, ()
            contrast = np.array([-1.0, 1.0])
            basis = candidate.basis(candidate.compared, utility @ contrast, contrast)
            (found,) = ramp.minimise(problem, basis, [_PARAMS], False)
            scores = basis.space.evaluate(found.point.coef) + found.point.intercept
            gain = weights @ np.where(scores > 0, utility[:, 1], utility[:, 0]) - constant
            return float(gain), found.objectives

        credit = _RISK_CREDIT * (costly and family != NORMAL)
        doubt = (1 - model.outcome_fit.varies(self.shares)) ** 4
        # Under a cost, a constant odds or rate ratio is itself a benefit that varies.
        doubt = min(doubt, 0.1) if credit else doubt
        error = float(self.noise.std() / np.sqrt(count))
        departure = _DEPARTURE * float(means.max() - means.mean()) + _OF_MANY * error * (arms > 2)
        credits = credit, doubt * departure
        return _compare(listed, judge, value(utility) - constant, error, credits, monitor)


def _compare(
    listed: Iterable[Candidate],
    judge: Callable[[Candidate], tuple[float, tuple[float, ...]]],
    ceiling: float,
    error: float,
    credits: tuple[float, float],
    monitor: Monitor,
) -> tuple[list[Candidate], Tuning]:
    """Try candidates in order, until one is so good that no later one could replace it.

    `judge` gives a candidate's gain over one arm for all, which is at most the `ceiling`, and its
    objectives. The `credits` are a share for a rule by risk, and an amount for one arm for all.
    """
    # "About as good": within a fiftieth of the standard error of a value, and half a percent.
    margin = 0.02 * error + 0.005 * ceiling
    tried: list[Candidate] = []
    values = np.zeros(0)
    for candidate in listed:
        gain, objectives = judge(candidate)
        tried.append(candidate)
        values = np.append(values, gain)
        merit = values * [1 + credits[0] * (rule.shape == "by risk") for rule in tried]
        merit += [credits[1] * (len(rule.covariates) == 0) for rule in tried]
        tuning = Tuning(
            (_PARAMS,) * len(tried),
            values,
            int(np.argmax(merit >= merit.max() - margin)),
            _CRITERION,
            {},
            objectives,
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
            f"{wording.number(at)} ({trial.endpoint.words.measured}). That prediction is "
            "averaged over the arms. It measures the patient's prognosis, and not the benefit."
        )


def _reason(tried: list[Candidate], tuning: Tuning, names: list[str]) -> str:
    if not names:
        return (
            "The same arm was chosen for everyone, because no rule that uses the covariates "
            "was expected to do much better."
        )
    covariates = wording.listing(names, 8)
    those = "those covariates" if len(names) > 1 else "that covariate"
    return {
        "linear": (
            f"A linear rule in {covariates} was chosen. The benefit seems to vary most with "
            f"{those}. More complex rules were not expected to do much better."
        ),
        "by risk": (
            "The rule is a threshold on baseline risk, because the benefit seems to follow the "
            f"risk. The risk is modelled from {covariates}."
        ),
        "curved": (
            f"A curved boundary in {covariates} was chosen. The benefit seems to vary most with "
            f"{those}, and no simpler rule promised as much."
        ),
    }[tried[tuning.best].shape]
