"""From a trial and settings to a rule, with a record of how it was reached."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from rwl_core.arrays import Ints
from rwl_core.methods import resampling
from rwl_core.methods.auto.method import risk_threshold
from rwl_core.methods.backwards import backwards
from rwl_core.methods.cross_fitting import OUTER_FOLDS, CrossFit, cross_fit, draw_folds
from rwl_core.methods.method import PairFit
from rwl_core.methods.pairwise_rules import fit_pairwise_rules
from rwl_core.methods.problem import Prepared
from rwl_core.methods.registry import check_settings, method_cautions
from rwl_core.methods.resampling import advice_models, expectations
from rwl_core.monitor import SILENT, Monitor
from rwl_core.parallel import one_thread
from rwl_core.prepare import needed_for
from rwl_core.rules.advice_models import AdviceModels, Deferred, Refit
from rwl_core.rules.inputs import asked_names
from rwl_core.rules.pairwise import (
    Pair,
    PairRule,
    arm_scores,
    matching_factor,
    pairs,
    used_covariates,
)
from rwl_core.rules.provenance import Provenance
from rwl_core.rules.rule import FurtherOutcome, LaterRules, Rule
from rwl_core.rules.scorers import Scorer, score_all
from rwl_core.rules.settings import Settings
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.trial.covariates import to_frame
from rwl_core.trial.sequences import backward_steps, is_one_arm
from rwl_core.trial.trial import Trial


@dataclass(frozen=True, eq=False)
class Fit:
    """A rule, with its trial, its arm for each of the trial's patients, and how it was reached."""

    trial: Trial
    rule: Rule
    recommended: Ints
    pairs: tuple[PairFit, ...]
    later: tuple["Fit", ...] = ()

    @property
    def decisions(self) -> list["Fit"]:
        """This fit and any later decisions', each with its rule as `Rule.decisions` gives it."""
        both = zip([self, *self.later], self.rule.decisions, strict=True)
        return [replace(fit, rule=rule, later=()) for fit, rule in both]

    @property
    def held_out_matching_factor(self) -> float | None:
        """The matching factor of the tuning folds' held-out recommendations, if it was tuned."""
        scores = [pair.held_out for pair in self.pairs if pair.held_out is not None]
        if not scores:
            return None
        recommended = arm_scores(scores, len(self.rule.arms), self.trial.open_arms).argmax(axis=1)
        return matching_factor(recommended, self.trial.arm, self.trial.propensity)


def learn(
    trial: Trial, settings: Settings, monitor: Monitor = SILENT, workers: int | None = None
) -> Fit:
    """Return the fit of every decision, which are learned from the last to the first."""
    check_settings(trial, settings)
    decisions, fits = trial.decisions, list[Fit]()
    refitted: Deferred[CrossFit] = Deferred(partial(_refit_regime, trial, settings, workers))

    def learner(index: int, model: OutcomeModel) -> list[Scorer]:
        step = monitor.step(len(fits), len(decisions))
        fits.insert(0, _learn(decisions[index], Prepared(model, settings), step, workers))
        if trial.later:
            advice = fits[0].rule.advice_models
            assert callable(advice.source)
            advice.source = partial(_advice_at, index, advice.source, refitted)
        return [pair_rule.scorer for pair_rule in fits[0].rule.pair_rules]

    with one_thread():
        monitor.report("Finding the residuals", 0.0)
        backwards(trial, np.ones(trial.cohort.n_used, dtype=bool), settings, learner)
    fits = _with_further_outcomes(fits, trial, settings)
    if trial.steps:
        fits = [
            _with_rule(fit, steps=needed_for(trial.steps, asked_names(fit.rule))) for fit in fits
        ]
    remaining, later = iter(fit.rule for fit in fits[1:]), []
    for stage in trial.later:
        rules = tuple(islice(remaining, len(stage.trials)))
        names = [key.name for key in stage.branching.keys]
        names += [name for rule in rules if rule.steps for name in asked_names(rule)]
        later.append(LaterRules(stage.branching, rules, needed_for(trial.steps, names)))
    return replace(_with_rule(fits[0], later=tuple(later)), later=tuple(fits[1:]))


def _learn(trial: Trial, prepared: Prepared, monitor: Monitor, workers: int | None) -> Fit:
    settings, fitted = prepared.settings, fit_pairwise_rules(prepared, monitor, workers)
    said = tuple(map(str, method_cautions(trial, settings)))
    if prepared.trial.carried and any((settings.worthwhile or {}).values()):
        said += ("Expected outcomes are net of the worthwhile benefit of any later arm.",)
    scorers, learning = [rule.scorer for rule in fitted.pair_rules], prepared.trial
    scores = arm_scores(score_all(scorers, prepared.x), len(trial.arms), learning.open_arms)
    recommended, best_two = scores.argmax(axis=1), {*map(tuple, scores.argsort()[:, -2:].tolist())}

    def described(rule: PairRule, fit: PairFit, pair: Pair) -> PairRule:
        # Of many arms' thresholds, only those at which the recommendation changes are stated.
        stated = len(trial.arms) <= 3 or {pair, pair[::-1]} <= best_two
        threshold = risk_threshold(trial, pair, fit, rule) if stated else ()
        return replace(rule, remarks=(*rule.remarks, *threshold, *said))

    pair_rules = tuple(map(described, fitted.pair_rules, fitted.fits, pairs(len(trial.arms))))
    to_all = (k for k in range(len(trial.arms)) if is_one_arm(recommended, k, learning.open_arms))
    used = used_covariates(pair_rules, prepared.encoding, trial.never.arms)
    rule = Rule(
        arms=trial.arms,
        endpoint=trial.endpoint,
        roles=trial.roles,
        settings=settings,
        encoding=prepared.encoding,
        background=prepared.encoding.background(trial.raw),
        pair_rules=pair_rules,
        matching_factor=matching_factor(recommended, learning.arm, learning.propensity),
        provenance=Provenance.of(trial, used),
        advice_models=Deferred(
            partial(advice_models, prepared.model, settings, pair_rules, workers)
        ),
        expectations=Deferred(partial(expectations, prepared.model, pair_rules, fitted.thresholds)),
        thresholds=fitted.thresholds,
        one_arm=next((trial.arms[arm] for arm in to_all), None),
        never=trial.never,
    )
    # Some who were lost may have had an outcome carried back to them. They are not shown.
    shown = np.isin(learning.rows, trial.rows)
    fits = tuple(
        replace(
            fit,
            residuals=fit.residuals[shown[np.isin(learning.arm, pair)]],
            held_out=None if fit.held_out is None else fit.held_out[shown],
        )
        for fit, pair in zip(fitted.fits, pairs(len(trial.arms)), strict=True)
    )
    return Fit(trial, rule, recommended[shown], fits)


def _with_rule(fit: Fit, **changes: Any) -> Fit:
    return replace(fit, rule=replace(fit.rule, **changes))


def _with_further_outcomes(fits: list[Fit], trial: Trial, settings: Settings) -> list[Fit]:
    """Return the fits with a model of each further outcome, if any later rules are followed."""
    for other in trial.others:
        both = zip(fits, trial.decisions, strict=True)
        chosen = [fit.rule.arms_for(decision.cohort) for fit, decision in both]
        everyone, costless = np.ones(other.cohort.n_used, bool), Settings(scale=settings.scale)
        with one_thread():
            models = backwards(other, everyone, costless, lambda *_: (), chosen)
        for step, model in zip(backward_steps(other), models, strict=True):
            if step.decision is not None:
                rule = fits[step.decision].rule
                outcomes = (*rule.other_outcomes, _further_outcome(rule, model.trial))
                fits[step.decision] = _with_rule(fits[step.decision], other_outcomes=outcomes)
    return fits


def _further_outcome(rule: Rule, trial: Trial) -> FurtherOutcome:
    # Other patients can lack this outcome, and so its trial can have other levels than the rule.
    raw = rule.encoding.parse(to_frame(trial.covariates, trial.raw))
    model = OutcomeModel(
        replace(trial, covariates=rule.encoding.covariates, raw=raw), rule.encoding
    )
    make = partial(expectations, model, rule.pair_rules, (0.0,) * len(rule.arms))
    return FurtherOutcome(trial.endpoint, Deferred(make))


def _refit_regime(
    trial: Trial, settings: Settings, workers: int | None, monitor: Monitor
) -> CrossFit:
    return cross_fit(
        trial, draw_folds(trial, settings.seed, resampling.SPLITS), settings, monitor, workers
    )


def _advice_at(
    index: int,
    make: Callable[..., AdviceModels],
    refitted: Deferred[CrossFit],
    monitor: Monitor,
    refits: Sequence[Refit] = (),
) -> AdviceModels:
    """Return a decision's advice models, whose refits learn the later decisions again too."""
    enough = len(refits) >= OUTER_FOLDS * resampling.SPLITS
    return make(monitor, refits if enough else refitted(monitor).refits_by_decision[index])
