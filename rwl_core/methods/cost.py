"""Roughly how long a job will take, to tell the user before it starts.

These are orders of magnitude for one current core. Once a job runs, its own pace is used.
"""

from collections.abc import Iterable, Sequence

from rwl_core.methods.registry import METHODS, REFIT
from rwl_core.parallel import all_cores
from rwl_core.rules.settings import Settings
from rwl_core.trial.trial import Trial

_OUTER_FITS = 15


def _outer_fits(trial: Trial) -> int:
    return len(trial.design.studies.labels) if trial.design.studies else _OUTER_FITS


def _one_core(trial: Trial, method: str, share: float = 1.0) -> float:
    # Each visit has an outcome model, which is most of the automatic method's work.
    one_model = METHODS["auto"].seconds(share * trial.n_used, len(trial.covariates))
    total = len(trial.follow_up.visits) * one_model
    for decision in trial.decisions:
        arms = len(decision.arms)
        structure, own = decision.structure, METHODS[method]
        fits, patients = arms * (arms - 1) / 2, share * decision.n_used * 2 / arms
        if own.automatic or (structure and own.is_rwl):  # each fit has all of the patients
            fits, patients = len(structure.factors) or arms - 1, share * decision.n_used
        total += fits * own.seconds(patients, len(decision.covariates))
    return total


def seconds_to_fit(trial: Trial, settings: Settings) -> float:
    return _one_core(trial, settings.method) / (
        1 if METHODS[settings.method].automatic else all_cores()
    )


def seconds_to_evaluate(trial: Trial, settings: Settings) -> float:
    return _outer_fits(trial) * _one_core(trial, settings.method, 0.8) / all_cores()


def seconds_to_compare(trial: Trial, methods: Sequence[str], paper_repeats: int) -> float:
    """Return the time to compare. A round of the paper's table is ten fits, untuned if named."""
    names = [name.removesuffix(REFIT) for name in methods]
    fits = (
        _outer_fits(trial) + paper_repeats * (10 if METHODS[name].automatic else 0.5)
        for name in names
    )
    each = (_one_core(trial, name, 0.85) for name in names)
    return sum(count * seconds for count, seconds in zip(fits, each, strict=True)) / all_cores()


def seconds_to_study(fits: Iterable[tuple[str, int, int]]) -> float:
    """Return the time for fits that are given as (method, patients, covariates)."""
    return sum(METHODS[method].seconds(n, p) for method, n, p in fits) / all_cores()
