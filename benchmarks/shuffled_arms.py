"""Claims on real trials whose arms are shuffled:  python -m benchmarks.shuffled_arms

Shuffling removes every treatment effect, so each claim is false. An interrupted run resumes.
"""

from dataclasses import dataclass, replace

import numpy as np

import rwl_core as rwl
from benchmarks.common import MONITOR, RUNS, print_table
from benchmarks.real_trials import real_trial
from rwl_core.samples import SAMPLES
from rwl_core.simulation.journal import Row, run_journal
from rwl_core.trial.build import build_trial

TRIALS, METHODS, SHUFFLES = (
    ("rhdnase", "actg175", "colon", "indomethacin"),
    ("rwl-linear", "auto"),
    25,
)


@dataclass(frozen=True)
class Shuffle:
    trial: str
    method: str
    seed: int


def measure(shuffle: Shuffle) -> Row:
    sample = next((sample for sample in SAMPLES if sample.path.stem == shuffle.trial), None)
    trial = (
        build_trial(rwl.read_table(sample.path), sample.roles)
        if sample
        else real_trial(shuffle.trial)
    )
    order = np.random.default_rng(shuffle.seed).permutation(trial.cohort.n_used)
    trial = replace(trial.cohort, design=trial.cohort.design.take(order)).followed()
    return {
        "claimed": rwl.evaluate(trial, shuffle.method, seed=shuffle.seed, workers=1).rule_is_better
    }


if __name__ == "__main__":
    shuffles = [Shuffle(t, m, seed) for seed in range(SHUFFLES) for t in TRIALS for m in METHODS]
    results = run_journal(shuffles, measure, RUNS / "shuffled_arms.csv", MONITOR, None)
    claims = results.groupby(["trial", "method"], sort=False).claimed.agg(
        lambda c: f"{c.sum()} of {len(c)}"
    )
    print_table(claims.unstack().fillna("").reset_index())
