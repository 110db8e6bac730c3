"""Refits on resampled trials, and what a rule's advice learns from them.

A resample is a random half of each arm. An estimate from half the patients, drawn without
replacement, varies about the full estimate as much as a bootstrap's does; and as no patient
appears twice, every choice of the fit can honestly be made again.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtri, stdtrit

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.columns.association import correlation
from rwl_core.methods.problem import prepare
from rwl_core.methods.registry import METHODS
from rwl_core.models.regression import regress, robust_covariance
from rwl_core.monitor import SILENT, Monitor
from rwl_core.parallel import one_thread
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
from rwl_core.tasks import gather
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.trial import Trial

# Each split gives two refits. A large trial's are slow and vary little, so it has fewer.
_SPLITS, _SPLITS_IF_LARGE, _LARGE = 15, 5, 5000
_TUNING_FOLDS = 3
# Expected outcomes and typicality each hold a square matrix, so they use at most this many of the
# rule's columns: those that go most with its score.
_MOST_COLUMNS = 100


def advice_models(
    trial: Trial,
    settings: Settings,
    encoding: Encoding,
    pair_rules: tuple[PairRule, ...],
    workers: int | None,
    monitor: Monitor,
) -> AdviceModels:
    # A new patient comes with the rule's covariates only, so the trial's are seen that way too.
    known = np.isin(np.arange(len(trial.covariates)), used_covariates(pair_rules, encoding))
    x, given = encoding.transform(np.where(known, trial.raw, np.nan)), known[encoding.source]
    rng = np.random.default_rng([settings.seed, 2])
    count = _SPLITS_IF_LARGE if trial.n_used > _LARGE else _SPLITS
    splits = [trial.folds(2, rng) for _ in range(count)]
    halves = np.array([split == half for split in splits for half in (0, 1)])
    quick = replace(settings, folds=min(settings.folds, _TUNING_FOLDS))
    tasks = [
        partial(_refit, trial, half, replace(quick, seed=int(rng.integers(2**31))), encoding, given)
        for half in halves
    ]
    refits = gather(tasks, workers, monitor, "Measuring firmness by refits")
    with one_thread():
        if not has_kernel(pair_rules):
            # A rule that holds no patient's row must not gain any through its refits.
            refits = list(map(Clusterer(x).refit, refits))
        scores = arm_scores([pair_rule.scorer(x) for pair_rule in pair_rules], len(trial.arms))
        varies, columns = bool(np.ptp(scores.argmax(axis=1))), np.flatnonzero(given)
        if len(columns) > _MOST_COLUMNS:
            pull = [np.abs(correlation(x[:, j], scores[:, -1])) for j in columns]
            columns = np.sort(columns[np.argsort(pull)[-_MOST_COLUMNS:]])
        expected = _expected_outcomes(trial, x, columns, tuple(refits), halves, varies)
        return AdviceModels(tuple(refits), expected, _typicality(x, columns))


def _refit(trial: Trial, half: Mask, settings: Settings, encoding: Encoding, given: Mask) -> Refit:
    prepared, method = prepare(trial.take(half), settings, encoding), METHODS[settings.method]
    scorers = [
        method.learn(prepared, pair, SILENT, 1).solved.pair_rule.scorer
        for pair in pairs(len(trial.arms))
    ]
    sizes = [np.sqrt(np.mean(scorer(prepared.x) ** 2)) or 1.0 for scorer in scorers]
    typical = encoding.transform(encoding.fill[None])[0]
    return Refit(tuple(scorer.holding(~given, typical) for scorer in scorers), np.array(sizes))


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
    measure, weights = trial.endpoint.measure, trial.design.inverse
    measured = measure.completed(trial.response, trial.arm, trial.baseline, trial.design.weights)
    family = measure.family
    curved = np.array([j for j in columns if len(np.unique(x[:, j])) > 4], dtype=int)
    if family.information(measured.y) < 15 * (len(columns) + len(curved)):
        curved = curved[:0]
    inputs = ExpectedOutcomes.inputs(x, score, columns, curved, uses_score)
    design = ExpectedOutcomes.design(
        inputs, score.shape[1] * uses_score, trial.arm, len(trial.arms)
    )
    model = regress(family, design[:, 1:], measured.y, lambda _: measured.time, weights)
    covariance = robust_covariance(
        family, model, design[:, 1:], measured, weights, trial.design.pooled
    )
    # The intervals are made with the normal quantile, which for few clusters is too small.
    widening = stdtrit(trial.design.freedom(), 0.975) / ndtri(0.975)
    return ExpectedOutcomes(
        columns,
        curved,
        uses_score,
        inputs.min(axis=0),
        inputs.max(axis=0),
        np.append(model.intercept, model.coefficients),
        widening**2 * covariance,
    )


def _typicality(x: Floats, columns: Ints) -> Typicality:
    values = x[:, columns]
    centred = values - values.mean(axis=0)
    covariance = centred.T @ centred / len(x)
    # The small ridge copes with a category's levels, which always add up to one.
    precision = np.linalg.inv(covariance + np.diag(0.01 * covariance.diagonal() + 1e-100))
    spread = Typicality(columns, values.mean(axis=0), precision, 0.0)
    # New patients lie somewhat further out than those who set the centre.
    inflation = (1 + (len(columns) + 1) / len(x)) ** 2
    return replace(spread, limit=float(1.2 * inflation * np.quantile(spread.distance(x), 0.995)))
