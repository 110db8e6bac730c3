"""Several methods on the same folds, and the paper's own way of comparing them."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from rwl_core import notebook
from rwl_core.arrays import Ints
from rwl_core.errors import InputError, check_whole
from rwl_core.evidence.evaluation import Evidence, evaluate
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.methods.fitting import learn
from rwl_core.methods.registry import REFIT, check_settings
from rwl_core.monitor import SILENT, Monitor
from rwl_core.parallel import all_cores
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.settings import Settings
from rwl_core.rules.verdict import Verdict
from rwl_core.tasks import gather
from rwl_core.trial.trial import Trial

AnyVerdict = TypeVar("AnyVerdict", bound=Verdict, covariant=True)

_COLUMNS = ["policy", "value", "low", "high", "gain", "gain_low", "gain_high", "rule_is_better"]
PAPER_FOLDS = 10
PICKING_WARNING = (
    "Picking the best of several methods flatters it: some of its lead is luck, and its interval "
    "does not allow for the choice. Name one method before looking, or confirm it in a new trial."
)
PAPER_TEST_WARNING = (
    "The paper's test asks only whether patients who happened to follow a rule did better than "
    "those who did not. It is often significant when one arm is simply better for everyone, and "
    "the methods were tuned on all the patients. It does not show that a rule beats one arm for "
    "all. It also takes patients as independent, and leaves out those without an outcome."
)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Generic[AnyVerdict]):
    """Each method's `evidence` from the same folds, and the paper's Tables 4 and 5."""

    evidence: Mapping[str, AnyVerdict]
    paper_table: pd.DataFrame | None
    paper_repeats: int = 0

    @property
    def table(self) -> pd.DataFrame:
        """A row for each method, then one for each fixed arm. Gains are over the best fixed arm."""
        first, rows = next(iter(self.evidence.values())), []
        for method, verdict in self.evidence.items():
            gain = astuple(verdict.gain[verdict.leader])
            rows.append((method, *astuple(verdict.value), *gain, verdict.rule_is_better))
        for arm, value in first.fixed.items():
            rows.append((first.text.policy(arm), *astuple(value), np.nan, np.nan, np.nan, False))
        return pd.DataFrame(rows, columns=_COLUMNS)

    def __repr__(self) -> str:
        said = (f"{method}: {verdict.text.standing}" for method, verdict in self.evidence.items())
        return f"Comparison({'; '.join(said)})"

    def _repr_html_(self) -> str:
        answer = "Each method's held-out value, and its gain over the best single arm."
        return notebook.display(answer, PICKING_WARNING, table=self.table)


def compare_methods(
    trial: Trial,
    methods: Sequence[str],
    shared: Settings,
    paper_repeats: int,
    monitor: Monitor = SILENT,
    workers: int | None = None,
    repeats: int = REPEATS,
) -> Comparison[Evidence]:
    """Return each method's evidence, with the `shared` seed, worthwhile benefit and budget.

    The paper's table is defined for one decision, so a regime's comparison has none.
    """
    if not methods:
        raise InputError("Choose at least one method to compare.")
    terms: dict[str, Any] = {"worthwhile": shared.worthwhile, "budget": shared.budget}
    every = {
        name: Settings(name.removesuffix(REFIT), shared.seed, refit=name.endswith(REFIT), **terms)
        for name in methods
    }
    for settings in every.values():
        check_settings(trial, settings)
    check_whole("number of the paper's repeats", paper_repeats, 0, 1000)
    paper_repeats = 0 if trial.later else paper_repeats
    nested = 0.6 if paper_repeats else 1.0
    evidence = {
        name: evaluate(
            trial, settings, repeats, monitor.stretch(0, nested).step(k, len(every)), workers
        )
        for k, (name, settings) in enumerate(every.items())
    }
    if not paper_repeats:
        return Comparison(evidence, None)
    table = _paper_table(trial, every, paper_repeats, monitor.stretch(nested, 1), workers)
    return Comparison(evidence, table, paper_repeats)


def _paper_table(
    trial: Trial, every: Mapping[str, Settings], repeats: int, monitor: Monitor, workers: int | None
) -> pd.DataFrame:
    """Return the paper's table (section 6): tune on everyone, then cross-validate that setting."""
    rng = np.random.default_rng([next(iter(every.values())).seed, 3])
    splits = [trial.folds(PAPER_FOLDS, rng) for _ in range(repeats)]
    rows, stage = [], "Repeating the paper's cross-validation"
    for k, (name, settings) in enumerate(every.items()):
        part = monitor.step(k, len(every))
        part.report(stage, 0.0)
        settings = Settings(
            settings.method, settings.seed, tune_on="outcomes", refit=settings.refit
        )
        fit = learn(trial, settings, workers=workers)
        method, own = check_settings(trial, settings), trial
        # The automatic method, and a rule for several pairs, have no one setting to hold.
        if len(fit.pairs) == 1 and not method.automatic:
            if settings.refit and method.refit_with and fit.rule.used:  # the selection is held too
                kept = np.isin(np.arange(len(trial.covariates)), fit.rule.used)
                method = method.refit_with
                own = replace(trial, raw=np.where(kept, trial.raw, np.nan))
            params = fit.rule.pair_rules[0].params
            settings = replace(settings, method=method.name, params=params, refit=False)
        tasks = [partial(_cross_predict, own, settings, split) for split in splits]
        predictions = gather(tasks, all_cores() if workers is None else workers, part, stage)
        rows.append(_paper_row(trial, name, fit.recommended, predictions, splits))
    constraints = Constraints.of_trial(trial, Settings())
    for arm in range(len(trial.arms)):
        # Those who must not have the arm get the first that is open to them.
        same = np.where(trial.open_arms[:, arm], arm, trial.open_arms.argmax(axis=1))
        rows.append(_paper_row(trial, constraints.policy(arm), same, [same] * repeats, splits))
    return pd.DataFrame(rows)


def _cross_predict(trial: Trial, settings: Settings, fold_of: Ints) -> Ints:
    predicted = np.empty(trial.n_used, dtype=int)
    for fold in np.unique(fold_of):
        rule = learn(trial.take(fold_of != fold), settings, workers=1).rule
        predicted[fold_of == fold] = rule.arms_for(trial.take(fold_of == fold))
    return predicted


def _paper_row(
    trial: Trial, policy: str, allocation: Ints, predictions: Sequence[Ints], splits: Sequence[Ints]
) -> dict[str, object]:
    measure = trial.endpoint.measure
    followed = [predicted == trial.arm for predicted in predictions]
    values = pd.Series(
        measure.value(trial.response, (group & (fold_of == fold)) * trial.design.inverse)
        for group, fold_of in zip(followed, splits, strict=True)
        for fold in np.unique(fold_of)
    )
    p_values = pd.Series(measure.p_value(trial.response, group) for group in followed)
    return {
        "policy": policy,
        "allocation": " : ".join(map(str, np.bincount(allocation, minlength=len(trial.arms)))),
        "mean_value": values.mean() / trial.endpoint.factor,
        "sd_value": values.std() / trial.endpoint.factor,
        "share_significant": (p_values < 0.05).mean(),
        "median_p": p_values.median(),
    }
