"""From a trial and settings to a rule, with a record of how it was reached."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rwl_core.arrays import Ints
from rwl_core.methods.contests import fit_contests
from rwl_core.methods.method import PairFit
from rwl_core.methods.problem import prepare
from rwl_core.methods.registry import check_settings, method_cautions
from rwl_core.methods.resampling import advice_models, expectations
from rwl_core.monitor import SILENT, Monitor
from rwl_core.parallel import one_thread
from rwl_core.prepare import needed_for
from rwl_core.rules.advice_models import Deferred
from rwl_core.rules.pairwise import arm_scores, matching_factor, used_covariates
from rwl_core.rules.provenance import Provenance
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.scores.dropout import allowing_for_dropout
from rwl_core.trial.trial import Trial


@dataclass(frozen=True, eq=False)
class Fit:
    """A rule, with its trial, its arm for each of the trial's patients, and how it was reached."""

    trial: Trial
    rule: Rule
    recommended: Ints
    pairs: tuple[PairFit, ...]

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
        prepared = prepare(allowing_for_dropout(trial), settings)
        found = fit_contests(prepared, monitor, workers)
        said = tuple(map(str, method_cautions(trial, settings)))
        pair_rules = tuple(replace(one, remarks=one.remarks + said) for one in found.pair_rules)
        scores = arm_scores([one.scorer(prepared.x) for one in pair_rules], len(trial.arms))
    recommended = scores.argmax(axis=1)
    rule = Rule(
        arms=trial.arms,
        endpoint=trial.endpoint,
        roles=trial.roles,
        settings=settings,
        encoding=prepared.encoding,
        background=prepared.encoding.background(trial.raw),
        pair_rules=pair_rules,
        matching_factor=matching_factor(recommended, trial.arm, prepared.trial.propensity),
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
    return Fit(trial, rule, recommended, found.fits)
