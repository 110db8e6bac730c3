"""The library's functions. docs/library.md lists what is public and will be kept."""

from collections.abc import Callable, Iterable, Sequence
from threading import Event

from rwl_core import cautions
from rwl_core.api.rule import Rule, public
from rwl_core.evidence.comparison import Comparison, compare_methods
from rwl_core.evidence.nested import REPEATS
from rwl_core.evidence.verdict import Evidence, weigh
from rwl_core.methods.fitting import learn
from rwl_core.methods.registry import method_cautions
from rwl_core.monitor import Monitor, Progress
from rwl_core.rules.settings import DEFAULT_METHOD, Params, Settings
from rwl_core.trial.trial import Trial


def fit(
    trial: Trial,
    method: str = DEFAULT_METHOD,
    *,
    seed: int = 0,
    params: Params | None = None,
    scale: bool = True,
    residuals: str | None = None,
    tune_on: str = "residuals",
    folds: int = 10,
    refit: bool = False,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Rule:
    """Learn a rule from a trial. Every fit yields one: `evaluate` says whether it is any good.

    Args:
        method: "auto", or a named method such as "rwl-linear" or "rwl-gaussian".
        seed: the same seed gives the same rule, whatever the number of workers.
        params: a named method's parameters, such as {"lam": 0.1, "sigma": 1.0}; tuned if absent.
        scale: put covariates on [−1, 1] and residuals at unit spread. With False, `params` are
            exactly the paper's.
        residuals: a named method's residual model: "main-effects" (the default), "null",
            "forest" or "svr".
        tune_on: a named method's criterion: the held-out value of the "residuals", or of the
            "outcomes" as in the paper.
        folds: the number of tuning folds; "auto" uses at most 5.
        refit: after variable selection, fit again on the selected covariates without it.
        workers: the number of processes; by default all cores, if the work is long enough.
        progress: called with a `Progress`, which has a `stage` and a `fraction`.
        cancel: once this is set, the fit raises `Cancelled` at its next step.
    """
    settings = Settings(method, seed, params, scale, residuals, tune_on, folds, refit)
    rule = learn(trial, settings, Monitor(progress, cancel), workers).rule
    cautions.issue(method_cautions(trial, settings))
    return public(rule)


def evaluate(
    trial: Trial,
    method: str = DEFAULT_METHOD,
    *,
    seed: int = 0,
    params: Params | None = None,
    scale: bool = True,
    residuals: str | None = None,
    tune_on: str = "residuals",
    folds: int = 10,
    refit: bool = False,
    repeats: int = REPEATS,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Evidence:
    """Say whether the rule that `fit` gives with these arguments beats one arm for everyone.

    The whole fit is made again in each of 5 outer folds, for `repeats` different splits.
    """
    settings = Settings(method, seed, params, scale, residuals, tune_on, folds, refit)
    return weigh(trial, settings, repeats, Monitor(progress, cancel), workers)


def compare(
    trial: Trial,
    methods: Sequence[str],
    *,
    seed: int = 0,
    repeats: int = REPEATS,
    paper_repeats: int = 10,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Comparison:
    """Evaluate several methods on the same folds. Picking the best of them flatters it.

    `paper_repeats` rounds of 10-fold cross-validation make the paper's Tables 4 and 5 (it used
    100); 0 leaves them out.
    """
    several = isinstance(methods, Iterable) and not isinstance(methods, str)
    named = list(map(str, methods)) if several else [str(methods)]
    monitor = Monitor(progress, cancel)
    return compare_methods(trial, named, seed, paper_repeats, monitor, workers, repeats)
