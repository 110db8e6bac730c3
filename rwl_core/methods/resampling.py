"""Refits on resampled trials, and what a rule's guidance learns from them.

A resample is a random half of each arm. An estimate from half the patients, drawn without
replacement, varies about the full estimate as much as a bootstrap's does; and as no patient
appears twice, every choice of the fit can honestly be made again.
"""

from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.methods.folds import assign_folds
from rwl_core.methods.problem import prepare
from rwl_core.methods.registry import METHODS
from rwl_core.models.regression import regress, robust_covariance
from rwl_core.monitor import SILENT, Monitor
from rwl_core.parallel import one_thread, run_tasks
from rwl_core.rules.advice_models import (
    AdviceModels,
    ExpectedOutcomes,
    Refit,
    Typicality,
    refit_scores,
)
from rwl_core.rules.centres import Clusterer
from rwl_core.rules.pairwise import PairRule, arm_scores, has_kernel, pairs, used_covariates
from rwl_core.rules.settings import Settings
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.trial import Trial

# Each split gives two refits. A large trial's are slow and vary little, so it has fewer.
_SPLITS, _SPLITS_IF_LARGE, _LARGE = 15, 5, 5000
_TUNING_FOLDS = 3


@dataclass(eq=False)
class DeferredGuidance:
    """A rule's guidance, made when it is first needed, since it costs many fits."""

    trial: Trial
    settings: Settings
    encoding: Encoding
    pair_rules: tuple[PairRule, ...]
    workers: int | None
    _made: AdviceModels | None = field(default=None, init=False)

    def __call__(self, monitor: Monitor = SILENT) -> AdviceModels:
        if self._made is None:
            self._made = self._make(monitor)
        return self._made

    def _make(self, monitor: Monitor) -> AdviceModels:
        trial, rng = self.trial, np.random.default_rng([self.settings.seed, 2])
        splits = [
            assign_folds(trial, 2, rng)
            for _ in range(_SPLITS_IF_LARGE if trial.n_used > _LARGE else _SPLITS)
        ]
        halves = np.array([split == half for split in splits for half in (0, 1)])
        settings = replace(self.settings, folds=min(self.settings.folds, _TUNING_FOLDS))
        tasks = [
            partial(
                _refit,
                trial.take(half),
                replace(settings, seed=int(rng.integers(2**31))),
                self.encoding,
            )
            for half in halves
        ]
        refits = []
        monitor.report("Measuring firmness by refits", 0.0)
        with closing(run_tasks(tasks, self.workers)) as results:
            for refit in results:
                refits.append(refit)
                monitor.report("Measuring firmness by refits", len(refits) / len(tasks))
        everyone = self.encoding.transform(trial.raw)
        if not has_kernel(self.pair_rules):
            # A rule that holds no patient's row must not gain any through its refits.
            with one_thread():
                refits = list(map(Clusterer(everyone).refit, refits))
        scores = arm_scores(
            [contest.scorer(everyone) for contest in self.pair_rules], len(trial.arms)
        )
        varies = bool(np.ptp(scores.argmax(axis=1)))
        # A new patient comes with the rule's covariates only, so the trial's are seen that way too.
        known = np.isin(
            np.arange(len(trial.covariates)), used_covariates(self.pair_rules, self.encoding)
        )
        x = self.encoding.transform(np.where(known, trial.raw, np.nan))
        columns = np.flatnonzero(known[self.encoding.source])
        with one_thread():
            return AdviceModels(
                tuple(refits),
                _expected_outcomes(trial, x, columns, tuple(refits), halves, varies),
                _spread(x, columns),
            )


def _refit(half: Trial, settings: Settings, encoding: Encoding) -> Refit:
    prepared = prepare(half, settings, encoding)
    method = METHODS[settings.method]
    scorers = [
        method.learn(prepared, pair, SILENT, 1).solved.pair_rule.scorer
        for pair in pairs(len(half.arms))
    ]
    sizes = [np.sqrt(np.mean(scorer(prepared.x) ** 2)) or 1.0 for scorer in scorers]
    return Refit(tuple(scorers), np.array(sizes))


def _expected_outcomes(
    trial: Trial,
    x: Floats,
    columns: Ints,
    refits: tuple[Refit, ...],
    halves: Mask,
    uses_score: bool,
) -> ExpectedOutcomes:
    unseen = ~halves[:, None, :]
    score = (np.sum(refit_scores(refits, x) * unseen, axis=0) / unseen.sum(axis=0)).T
    measured, family = (
        trial.outcome.measure(trial.response, trial.arm),
        trial.outcome.measure_family,
    )
    curved = np.array([j for j in columns if len(np.unique(x[:, j])) > 4], dtype=int)
    if family.information(measured.y) < 15 * (len(columns) + len(curved)):
        curved = curved[:0]
    inputs = ExpectedOutcomes.inputs(x, score, columns, curved, uses_score)
    design = ExpectedOutcomes.design(
        inputs, score.shape[1] * uses_score, trial.arm, len(trial.arms)
    )
    weights = 1 / trial.propensity
    model = regress(family, design[:, 1:], measured.y, lambda _: measured.time, weights)
    return ExpectedOutcomes(
        columns,
        curved,
        uses_score,
        inputs.min(axis=0),
        inputs.max(axis=0),
        np.append(model.intercept, model.coefficients),
        robust_covariance(family, model, design[:, 1:], measured.y, measured.time, weights),
    )


def _spread(x: Floats, columns: Ints) -> Typicality:
    values = x[:, columns]
    centred = values - values.mean(axis=0)
    covariance = centred.T @ centred / len(x)
    # The small ridge copes with a category's levels, which always add up to one.
    precision = np.linalg.inv(covariance + np.diag(0.01 * covariance.diagonal() + 1e-100))
    spread = Typicality(columns, values.mean(axis=0), precision, 0.0)
    # New patients lie somewhat further out than those who set the centre.
    inflation = (1 + (len(columns) + 1) / len(x)) ** 2
    return replace(spread, limit=float(1.2 * inflation * np.quantile(spread.distance(x), 0.995)))
