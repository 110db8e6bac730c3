"""From a trial and settings to a rule, with a record of how it was reached."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from rwl_core.arrays import Ints
from rwl_core.methods.backwards import backwards
from rwl_core.methods.cross_fitting import OUTER_FOLDS, REPEATS
from rwl_core.methods.cross_fitting_stages import CrossFitStages, cross_fit_stages
from rwl_core.methods.method import PairFit
from rwl_core.methods.pairwise_rules import fit_pairwise_rules
from rwl_core.methods.problem import Prepared, prepare
from rwl_core.methods.registry import check_settings, method_cautions
from rwl_core.methods.resampling import advice_models, expectations
from rwl_core.monitor import SILENT, Monitor
from rwl_core.parallel import one_thread
from rwl_core.prepare import needed_for
from rwl_core.rules.advice_models import AdviceModels, Deferred, Refit
from rwl_core.rules.pairwise import arm_scores, matching_factor, pairs, used_covariates
from rwl_core.rules.provenance import Provenance
from rwl_core.rules.rule import LaterRules, Rule
from rwl_core.rules.scorers import Scorer
from rwl_core.rules.settings import Settings
from rwl_core.scores.dropout import allowing_for_dropout
from rwl_core.scores.outcome_model import OutcomeModel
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
        recommended = arm_scores(scores, len(self.rule.arms)).argmax(axis=1)
        return matching_factor(recommended, self.trial.arm, self.trial.propensity)


def learn(
    trial: Trial, settings: Settings, monitor: Monitor = SILENT, workers: int | None = None
) -> Fit:
    check_settings(trial, settings)
    with one_thread():
        monitor.report("Finding the residuals", 0.0)
        if trial.later:
            return _learn_stages(trial, settings, monitor, workers)
        return _learn(trial, prepare(allowing_for_dropout(trial), settings), monitor, workers)


def _learn(trial: Trial, prepared: Prepared, monitor: Monitor, workers: int | None) -> Fit:
    settings, found = prepared.settings, fit_pairwise_rules(prepared, monitor, workers)
    said = tuple(map(str, method_cautions(trial, settings)))
    pair_rules = tuple(replace(one, remarks=one.remarks + said) for one in found.pair_rules)
    scores = arm_scores([one.scorer(prepared.x) for one in pair_rules], len(trial.arms))
    recommended, learning = scores.argmax(axis=1), prepared.trial
    rule = Rule(
        arms=trial.arms,
        endpoint=trial.endpoint,
        roles=trial.roles,
        settings=settings,
        encoding=prepared.encoding,
        background=prepared.encoding.background(trial.raw),
        pair_rules=pair_rules,
        matching_factor=matching_factor(recommended, learning.arm, learning.propensity),
        provenance=Provenance.of(trial, used_covariates(pair_rules, prepared.encoding)),
        advice_models=Deferred(
            partial(advice_models, prepared.model, settings, pair_rules, workers)
        ),
        expectations=Deferred(partial(expectations, prepared.model, pair_rules)),
        thresholds=found.thresholds,
        one_arm=None if np.ptp(recommended) else trial.arms[recommended[0]],
    )
    if trial.steps:
        rule = replace(rule, steps=needed_for(trial.steps, rule.asked_names))
    fits = found.fits
    if learning.n_used != trial.n_used:  # some who were lost had an outcome carried back to them
        shown = np.isin(learning.rows, trial.rows)
        recommended, fits = (
            recommended[shown],
            tuple(
                replace(
                    one,
                    residuals=one.residuals[shown[np.isin(learning.arm, pair)]],
                    held_out=None if one.held_out is None else one.held_out[shown],
                )
                for one, pair in zip(fits, pairs(len(trial.arms)), strict=True)
            ),
        )
    return Fit(trial, rule, recommended, fits)


def _learn_stages(trial: Trial, settings: Settings, monitor: Monitor, workers: int | None) -> Fit:
    parts, fits = trial.decisions, list[Fit]()
    folds: Deferred[CrossFitStages] = Deferred(
        partial(cross_fit_stages, trial, settings, REPEATS, workers=workers)
    )

    def learner(index: int, model: OutcomeModel) -> list[Scorer]:
        step = monitor.step(len(fits), len(parts))
        fit = _learn(parts[index], Prepared(model, settings), step, workers)
        advice = fit.rule.advice_models
        advice.source = partial(_advice_at, index, advice.source, folds)
        fits.insert(0, fit)
        return [one.scorer for one in fit.rule.pair_rules]

    backwards(trial, np.ones(trial.cohort.n_used, dtype=bool), settings.scale, learner, ())
    remaining, later = iter(fit.rule for fit in fits[1:]), []
    for stage in trial.later:
        rules, keys = tuple(islice(remaining, len(stage.trials))), stage.branching.keys
        names = [key.name for key in keys] + [
            n for one in rules if one.steps for n in one.asked_names
        ]
        later.append(LaterRules(stage.branching, rules, needed_for(trial.steps, names)))
    return replace(fits[0], rule=replace(fits[0].rule, later=tuple(later)), later=tuple(fits[1:]))


def _advice_at(
    index: int,
    make: Any,
    folds: Deferred[CrossFitStages],
    monitor: Monitor,
    refits: Sequence[Refit] = (),
) -> AdviceModels:
    """A decision's refits learn the later decisions again too."""
    enough = len(refits) >= OUTER_FOLDS * REPEATS
    return make(monitor, refits if enough else folds(monitor).refits[index])
