"""Pooled trials whose effects differ: coverage, false modifiers and false rules, power and time.

Trials with older patients have larger effects. Within a trial, age changes nothing. Each set is
also analysed with the trial as a mere stratum.
"""

import argparse
import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import rwl_core as rwl
from benchmarks.common import MONITOR, RUNS, print_table
from rwl_core.arrays import Floats
from rwl_core.evidence.effects import effects_of
from rwl_core.evidence.nested import hold_out
from rwl_core.monitor import SILENT
from rwl_core.simulation.journal import run_journal
from rwl_core.simulation.scenario import Rng

SEED = 290_000
COVARIATES = ["age", "x1", "x2", "x3", "x4"]
_HORIZON = 1.5
_OUTCOMES: dict[str, dict[str, Any]] = {
    "continuous": {"better": "higher"},
    "binary": {"better": 1},
    "survival": {"better": "higher", "event": "event", "event_value": 1, "horizon": _HORIZON},
}


@dataclass(frozen=True)
class Setting:
    """Trials have about `size` patients. Within each, x1 changes the benefit by `slope`."""

    trials: int
    size: int = 250
    kind: str = "continuous"
    uneven: bool = False
    spread: float = 0.25
    slope: float = 0.0
    mean: float = 0.2


SETTINGS = {
    "3 trials": Setting(3),
    "3 trials, uneven sizes": Setting(3, uneven=True),
    "8 trials": Setting(8),
    "8 trials, uneven sizes": Setting(8, uneven=True),
    "8 trials, yes/no": Setting(8, kind="binary"),
    "8 trials, survival": Setting(8, kind="survival"),
    "20 trials": Setting(20, 100),
    "6 trials of 300, a true modifier": Setting(6, 300, spread=0.1, slope=0.35, mean=0.0),
}


@dataclass(frozen=True)
class Case:
    setting: str
    replication: int
    seed: int


def _conditions(setting: Setting, count: int, rng: Rng) -> tuple[Floats, Floats, Floats]:
    """Return each trial's mean age, baseline and effect, in standard deviations."""
    age, other = rng.standard_normal((2, count))
    effect = setting.mean + setting.spread * (0.9 * age + 0.44 * other)
    return age, rng.uniform(-0.6, 0.6, count), effect


def _mean(setting: Setting, linear: Floats) -> Floats:
    """Return the expected outcome, in the units in which the analysis states it."""
    if setting.kind == "survival":
        return np.asarray(-np.expm1(-_HORIZON * np.exp(-linear)) * np.exp(linear))
    return 100 * np.clip(0.4 + 0.25 * linear, 0, 1) if setting.kind == "binary" else linear


def draw(setting: Setting, rng: Rng) -> pd.DataFrame:
    ages, baselines, effects = _conditions(setting, setting.trials, rng)
    sizes = setting.size * np.exp(0.8 * setting.uneven * rng.standard_normal(setting.trials))
    trial = np.repeat(np.arange(setting.trials), np.clip(sizes.astype(int), 40, 1500))
    table = pd.DataFrame(rng.standard_normal((len(trial), 5)), columns=COVARIATES)
    table["trial"], table["age"] = trial, table.age + ages[trial]
    table["arm"] = 1 * (rng.random(len(trial)) < np.where(trial % 3 == 2, 2 / 3, 1 / 2))
    linear = baselines[trial] + table.arm * (effects[trial] + setting.slope * table.x1)
    if setting.kind == "survival":
        ended = rng.exponential(np.exp(linear))
        seen = np.minimum(rng.exponential(3.0 + 3 * (trial % 2)), 4)
        return table.assign(y=np.minimum(ended, seen), event=1 * (ended <= seen))
    if setting.kind == "binary":
        return table.assign(
            y=1 * (100 * rng.random(len(trial)) < _mean(setting, linear.to_numpy()))
        )
    return table.assign(
        y=linear + 0.4 * table.age + 0.4 * table.x2 + rng.standard_normal(len(trial))
    )


def _roles(setting: Setting) -> dict[str, Any]:
    return {"treatment": "arm", "outcome": "y", "covariates": COVARIATES, **_OUTCOMES[setting.kind]}


def measure(case: Case) -> dict[str, float]:
    setting = SETTINGS[case.setting]
    rng = np.random.default_rng([case.seed, list(SETTINGS).index(case.setting), case.replication])
    table, roles = draw(setting, rng), _roles(setting)
    ages, baselines, effects = _conditions(setting, 20_000, rng)
    elsewhere = _mean(setting, baselines + effects) - _mean(setting, baselines)
    with warnings.catch_warnings(action="ignore", category=rwl.DataWarning):
        results = rwl.run(rwl.Analysis(**roles, study="trial"), table, workers=1)
        mixed = rwl.Trial.from_frame(table, **roles, strata=["trial"], vouched=["trial"])
        if setting.slope:
            alone = rwl.run(rwl.Analysis(**roles), table[table.trial == 0], workers=1).evidence
    pooled, as_strata = results.effects, effects_of(hold_out(mixed, 0, None, 1, SILENT, 1))
    expected = pooled and pooled.next_study[1]
    assert pooled and results.evidence and expected
    # Each new patient is in a new trial of their own.
    patients = pd.DataFrame(rng.standard_normal((200, 5)), columns=COVARIATES)
    advice = results.rule.advise(patients.assign(age=patients.age + ages[:200]))
    own = elsewhere[:200] + setting.slope * patients.x1
    row = {
        "next trial covered": np.mean((expected.low < elsewhere) & (elsewhere < expected.high)),
        "patient covered": np.mean((advice.benefit_low < own) & (own < advice.benefit_high)),
        "varies": pooled.varies_p < 0.05,
        "rule claimed": results.evidence.rule_is_better,
        "rule claimed by one trial": alone.rule_is_better if setting.slope and alone else np.nan,
    }
    for name, found in (("", pooled), (", as strata", as_strata)):
        ranking, average = found.modifiers[1], found.average[1]
        false = ranking[(ranking.covariate != "x1") | (setting.slope == 0)]
        row[f"average covered{name}"] = average.low < elsewhere.mean() < average.high
        row[f"false modifier{name}"] = false.p_corrected.min() < 0.05
    return {name: float(value) for name, value in row.items()}


def time_ratio(kind: str, trials: int, size: int) -> float:
    """Return the whole job's processor time for pooled trials, over that for one of their size."""
    setting = Setting(trials, size, kind, slope=0.3)
    table, seconds = draw(setting, np.random.default_rng(SEED)), []
    for design in [{"study": "trial"}, {"vouched": ["trial"]}] * 3:
        start = time.process_time()
        with warnings.catch_warnings(action="ignore", category=rwl.DataWarning):
            analysis = rwl.Analysis(**_roles(setting), **design)
            rwl.run(analysis, table, workers=1).rule.advise(table[:1])
        seconds.append(time.process_time() - start)
    return min(seconds[::2]) / min(seconds[1::2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200, help="replications of each")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--only", nargs="+", choices=SETTINGS, default=SETTINGS, metavar="NAME")
    parser.add_argument("--time", action="store_true", help="time 26 trials of 4,004 patients")
    options = parser.parse_args()
    if options.time:
        ratios = [{"outcome": kind, "ratio": time_ratio(kind, 26, 154)} for kind in _OUTCOMES]
        print_table(pd.DataFrame(ratios).round(2))
        return
    cases = [Case(name, k, options.seed) for k in range(options.trials) for name in options.only]
    results = run_journal(cases, measure, RUNS / "several_trials.csv", MONITOR, options.workers)
    means = (
        results.drop(columns=["data", "replication", "seed"]).groupby("setting", sort=False).mean()
    )
    print_table((100 * means).round(1).reset_index())


if __name__ == "__main__":
    main()
