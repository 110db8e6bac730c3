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
from rwl_core.options import takes
from rwl_core.rules.settings import DEFAULT_METHOD, Settings
from rwl_core.trial.trial import Trial


@takes(Settings)
def fit(
    trial: Trial,
    method: str = DEFAULT_METHOD,
    *,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    **options: Any,
) -> Rule:
    """Learn a rule from a trial. Every fit yields one, and `evaluate` says whether it is any good.

    Args:
        workers: the number of processes; by default all cores, if the work is long enough.
        progress: called with a `Progress`, which has a `stage` and a `fraction`.
        cancel: once this is set, the fit raises `Cancelled` at its next step.
    """
    settings = Settings(method, **options)
    rule = learn(trial, settings, Monitor(progress, cancel), workers).rule
    cautions.issue(method_cautions(trial, settings), depth=2)
    return public(rule)


@takes(Settings)
def evaluate(
    trial: Trial,
    method: str = DEFAULT_METHOD,
    *,
    repeats: int = REPEATS,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    **options: Any,
) -> Evidence:
    """Say whether the rule that `fit` gives with these arguments beats one arm for everyone.

    The whole fit is made again in each of 5 outer folds, for `repeats` different splits.
    """
    settings, monitor = Settings(method, **options), Monitor(progress, cancel)
    return evaluation.evaluate(trial, settings, repeats, monitor, workers)


def estimate_effects(
    trial: Trial,
    *,
    seed: int = 0,
    repeats: int = REPEATS,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Effects:
    """Say whether each arm beats the reference on average, and whether its benefit varies.

    No rule is learned. The folds are those of `evaluate` with the same seed.
    """
    check_settings(trial, Settings(seed=seed))
    trial.roles.refuse_stages("Estimating one treatment's effects")
    return effects_of(hold_out(trial, seed, None, repeats, Monitor(progress, cancel), workers))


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
    monitor = Monitor(progress, cancel)
    shared = Settings(seed=seed, worthwhile=worthwhile, budget=budget)
    return compare_methods(trial, named, shared, paper_repeats, monitor, workers, repeats)
