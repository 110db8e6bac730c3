"""The library's functions. docs/library.md lists what is public and will be kept."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from threading import Event
from typing import Any

from rwl_core import cautions
from rwl_core.api.rule import Rule, public
from rwl_core.columns.cells import Label
from rwl_core.evidence import evaluation
from rwl_core.evidence.comparison import Comparison, compare_methods
from rwl_core.evidence.effects import Effects, effects_of
from rwl_core.evidence.evaluation import Evidence
from rwl_core.evidence.nested import hold_out
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.methods.fitting import learn
from rwl_core.methods.registry import check_settings, method_cautions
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
    residuals: Any = None,
    tune_on: str = "residuals",
    folds: int = 10,
    refit: bool = False,
    worthwhile: Mapping[Label, float] | None = None,
    budget: Mapping[Label, float] | None = None,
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
            "forest", "svr", or any scikit-learn regressor, which is cross-fitted.
        tune_on: a named method's criterion: the held-out value of the "residuals", or of the
            "outcomes" as in the paper.
        folds: the number of tuning folds of a named method.
        refit: after variable selection, fit again on the selected covariates without it.
        worthwhile: for any arm, the benefit that it must bring to be worth giving, in the
            outcome's displayed units: {"new": 2} is 2 per 100 for a yes/no outcome.
        budget: for any arm but one, the largest share of the patients who may be given it.
        workers: the number of processes; by default all cores, if the work is long enough.
        progress: called with a `Progress`, which has a `stage` and a `fraction`.
        cancel: once this is set, the fit raises `Cancelled` at its next step.
    """
    settings = Settings(
        method, seed, params, scale, residuals, tune_on, folds, refit, worthwhile, budget
    )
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
    residuals: Any = None,
    tune_on: str = "residuals",
    folds: int = 10,
    refit: bool = False,
    worthwhile: Mapping[Label, float] | None = None,
    budget: Mapping[Label, float] | None = None,
    repeats: int = REPEATS,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Evidence:
    """Say whether the rule that `fit` gives with these arguments beats one arm for everyone.

    The whole fit is made again in each of 5 outer folds, for `repeats` different splits.
    """
    settings = Settings(
        method, seed, params, scale, residuals, tune_on, folds, refit, worthwhile, budget
    )
    return evaluation.evaluate(trial, settings, repeats, Monitor(progress, cancel), workers)


def estimate_effects(
    trial: Trial,
    *,
    seed: int = 0,
    repeats: int = REPEATS,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Effects:
    """Say whether each later arm beats the first on average, and whether its benefit varies.

    No rule is learned. The folds are those of `evaluate` with the same seed.
    """
    check_settings(trial, Settings(seed=seed))
    trial.roles.refuse_stages("Estimating one treatment's effects")
    return effects_of(
        hold_out(trial, seed, None, repeats, Monitor(progress, cancel), workers), seed
    )


def compare(
    trial: Trial,
    methods: Sequence[str],
    *,
    seed: int = 0,
    repeats: int = REPEATS,
    paper_repeats: int = 10,
    worthwhile: Mapping[Label, float] | None = None,
    budget: Mapping[Label, float] | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Comparison[Evidence]:
    """Evaluate several methods on the same folds. Picking the best of them flatters it.

    A selecting method with "+refit", as "rwl-vs-gaussian+refit", is fitted again on what it keeps.

    `paper_repeats` rounds of 10-fold cross-validation make the paper's Tables 4 and 5 (it used
    100); 0 leaves them out. They take no account of `worthwhile` or `budget`.
    """
    several = isinstance(methods, Iterable) and not isinstance(methods, str)
    named = list(map(str, methods)) if several else [str(methods)]
    monitor, shared = (
        Monitor(progress, cancel),
        Settings(seed=seed, worthwhile=worthwhile, budget=budget),
    )
    return compare_methods(trial, named, shared, paper_repeats, monitor, workers, repeats)
