"""What a rule's advice learns from the trial: refits, expected outcomes, and who is typical."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri, stdtrit

from rwl_core.arrays import Floats, Ints
from rwl_core.columns.association import correlation
from rwl_core.methods.cross_fitting import OUTER_FOLDS, REPEATS, cross_fit, draw_folds
from rwl_core.models.event_free import shares_by_area, with_doubt
from rwl_core.models.outcome_model.summary import pruned, spread_of
from rwl_core.models.surface import Surface
from rwl_core.monitor import Monitor
from rwl_core.parallel import one_thread
from rwl_core.rules.advice_models import AdviceModels, Refit, Typicality
from rwl_core.rules.centres import Clusterer
from rwl_core.rules.expectations import Modelled
from rwl_core.rules.pairwise import PairRule, has_kernel, used_covariates
from rwl_core.rules.scorers import hold_all
from rwl_core.rules.settings import Settings
from rwl_core.scores.audit import Audit
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.trial.trial import Trial

# A large trial's refits are slow and vary little, so it has fewer.
SPLITS, _LARGE = REPEATS, 5000
# Typicality holds a square matrix, so it uses at most this many of the rule's columns: those that
# go most with its score.
_MOST_COLUMNS = 100
_MOST_PATIENTS = 2000
# The posterior takes the model's shapes as able to fit the truth. This allows for their misfit.
_MISFIT = 1.1


def advice_models(
    model: OutcomeModel,
    settings: Settings,
    pair_rules: tuple[PairRule, ...],
    workers: int | None,
    monitor: Monitor,
    refits: Sequence[Refit] = (),
) -> AdviceModels:
    """`refits` are those that an evaluation with the same settings has made already."""
    trial, encoding = model.trial, model.encoding
    splits = min(SPLITS, 2 + (trial.n_used <= _LARGE))
    # Too few pooled trials give too few refits, if each leaves out a whole trial.
    fold_of = draw_folds(trial.cohort, settings.seed, splits, fewest_studies=OUTER_FOLDS)
    folds = int(fold_of.max()) + 1
    if len(refits) < folds * len(fold_of):
        refits = cross_fit(trial.cohort, fold_of, settings, monitor, workers).refits
    # A new patient comes with the rule's covariates only, so the trial's are seen that way too.
    given = np.isin(encoding.source, used_covariates(pair_rules, encoding, trial.never.arms))
    typical = encoding.transform(encoding.fill[None])[0]
    x = np.where(given, model.x[:, : len(given)], typical)
    refits = [
        Refit(hold_all(refit.scorers, ~given, typical), refit.sizes)
        for refit in refits[: folds * len(fold_of)]
    ]
    with one_thread():
        if not has_kernel(pair_rules):
            # A rule that holds no patient's row must not gain any through its refits.
            refits = list(map(Clusterer(x).refit, refits))
        columns = np.flatnonzero(given)
        if len(columns) > _MOST_COLUMNS:
            score = pair_rules[-1].scorer(x)
            pull = [np.abs(correlation(x[:, j], score)) for j in columns]
            columns = np.sort(columns[np.argsort(pull)[-_MOST_COLUMNS:]])
        # A fit without one of k folds strays from the whole trial's by 1/√(k − 1) standard errors.
        stretch = float(np.sqrt(folds - 1))
        return AdviceModels(tuple(refits), stretch, _typicality(x, columns))


def expectations(
    model: OutcomeModel,
    pair_rules: tuple[PairRule, ...],
    thresholds: tuple[float, ...],
    monitor: Monitor,
) -> Modelled:
    """The audited model, in the covariates that matter and those that the rule asks for anyway."""
    used = used_covariates(pair_rules, model.encoding, model.trial.never.arms)
    asked = np.isin(model.encoding.source, used)
    x = model.x[np.random.default_rng(0).permutation(len(model.x))[:_MOST_PATIENTS]]
    with one_thread():
        mean = pruned(model.surface, x, model.outcome_fit.error, asked)
        spread = spread_of(model.outcome_fit, mean, x)
        if model.outcome_fit.elsewhere is not None:
            spread = _with_errors(spread, model.outcome_fit.elsewhere().ravel() / _MISFIT)
        audit = Audit(model, mean)
        mean, findings = audit.corrected, audit.findings(thresholds, asked)
    # The intervals are made with the normal quantile, which for few clusters is too small.
    quantile, family = (
        stdtrit(model.trial.design.freedom(), 0.975),
        model.trial.endpoint.measure.family,
    )
    widening = _MISFIT * quantile / ndtri(0.975)
    spread = spread.mapped(lambda values: widening * values)
    tables = _event_free(model.trial, lambda: family.mean(mean(model.x)), quantile)
    return Modelled(family, mean.rounded(6), spread.rounded(3), tables, findings)


def _with_errors(spread: Surface, errors: Floats) -> Surface:
    """Return the spread with further errors, which are the same for every patient."""
    wider = spread.mapped(lambda values: np.insert(values, [0] * len(errors), 0.0, axis=-1))
    return replace(wider, constant=np.append(errors, spread.constant))


def _event_free(trial: Trial, areas: Callable[[], Floats], quantile: float) -> Floats | None:
    measure, design, tables = trial.endpoint.measure, trial.design, []
    for arm in range(len(trial.arms)):
        own = (trial.arm == arm) & (design.inverse > 0)
        if (curve := measure.curve(trial.response, design.inverse * own)) is None:
            return None
        shares = shares_by_area(curve, measure.unit, areas()[:, arm], design.weights)
        weights, unit = design.inverse[own], design.unit[own]
        tables.append(with_doubt(shares, curve, measure.unit, weights, unit, quantile))
    return np.round(100 * np.array(tables), 2)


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
