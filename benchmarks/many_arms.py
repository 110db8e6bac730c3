"""Pairwise rules against one multi-category loss:  python -m benchmarks.many_arms

Both are linear, with the same residuals, folds and grid of penalties. The multi-category rule
has a score fₖ for each arm, and minimises Σ wᵢ · mean over k ≠ aᵢ of T(f_aᵢ − fₖ), from the
convex start. An interrupted run resumes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

import rwl_core as rwl
from benchmarks.common import MONITOR, RUNS, print_table
from rwl_core.arrays import Floats, Ints
from rwl_core.methods.problem import Prepared, prepare
from rwl_core.methods.ramp import linear_penalty_grid
from rwl_core.rules.settings import Settings
from rwl_core.simulation.journal import Row, run_journal
from rwl_core.simulation.wider import THREE_ARMS
from rwl_core.solver import loss

SCENARIOS = {
    "wedges": THREE_ARMS,
    "bands": replace(
        THREE_ARMS, contrast=lambda x: np.outer(x[:, 0], [-1.5, 0, 1.5]) + np.array([0, 0.5, 0])
    ),
    "one poor arm": replace(
        THREE_ARMS, contrast=lambda x: np.outer(x[:, 0], [-0.7, 0.7, 0]) + np.array([0, 0, -1.5])
    ),
}
Loss = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Case:
    scenario: str
    replication: int


def _solve(prepared: Prepared, lam: float) -> Callable[[Floats], Ints]:
    trial, residuals = prepared.trial, prepared.residuals_of(prepared.trial)
    design = np.column_stack([prepared.x, np.ones(trial.n_used)])
    received = np.eye(3)[trial.arm]
    weights = residuals / residuals.std() / (trial.n_used * trial.propensity)
    costs, sign = np.abs(weights)[:, None] * (1 - received) / 2, np.sign(weights)[:, None]

    def objective(flat: Floats, value: Loss, slope: Loss) -> tuple[float, Floats]:
        coef = flat.reshape(-1, 3)
        scores = design @ coef
        margins = sign * (np.sum(scores * received, axis=1, keepdims=True) - scores)
        pull = costs * sign * slope(margins)
        gradient = design.T @ (received * pull.sum(axis=1, keepdims=True) - pull)
        gradient[:-1] += 2 * lam * coef[:-1]
        return np.sum(costs * value(margins)) + lam * np.sum(coef[:-1] ** 2), gradient.ravel()

    flat = np.zeros(3 * design.shape[1])
    for pair in (
        (loss.convex_part, loss.convex_part_slope),
        (loss.smoothed_ramp, loss.smoothed_ramp_slope),
    ):
        flat = minimize(objective, flat, pair, "L-BFGS-B", jac=True, tol=1e-6).x
    coef = flat.reshape(-1, 3)
    return lambda raw: np.argmax(prepared.encoding.transform(raw) @ coef[:-1] + coef[-1], axis=1)


def multi_category(trial: rwl.Trial, seed: int) -> Callable[[Floats], Ints]:
    whole = prepare(trial, Settings())
    grid = linear_penalty_grid(whole.problem((0, 1)))
    fold_of, values = trial.folds(10, np.random.default_rng(seed)), np.zeros(len(grid))
    for fold in range(10):
        training, held = (
            prepare(trial.take(fold_of != fold), Settings()),
            trial.take(fold_of == fold),
        )
        residuals = training.residuals_of(held)
        values += [residuals @ (_solve(training, lam)(held.raw) == held.arm) for lam in grid]
    return _solve(whole, grid[values.argmax()])


def measure(case: Case) -> Row:
    scenario = SCENARIOS[case.scenario]
    trial, population = (
        scenario.trial(600, 5, np.random.default_rng([6, case.replication])),
        scenario.population(5, 4096),
    )

    def pairwise(trial: rwl.Trial, method: str) -> Ints:
        rule = rwl.fit(trial, method, seed=case.replication, workers=1)
        return rule.recommend(population.patients)

    chosen = {
        "pairwise": pairwise(trial, "rwl-linear"),
        "multi-category": multi_category(trial, case.replication)(population.patients.to_numpy()),
        "auto": pairwise(trial, "auto"),
    }
    return {
        name: 1 - population.judge(arms).regret / population.single_arm_regret
        for name, arms in chosen.items()
    }


if __name__ == "__main__":
    cases = [Case(name, replication) for name in SCENARIOS for replication in range(20)]
    results = run_journal(cases, measure, RUNS / "many_arms.csv", MONITOR, None)
    won = results.groupby("scenario", sort=False)[list(results.loc[:, "pairwise":])]
    print("Share of the attainable gain won (standard error), at n = 600\n")
    print_table((won.mean().map("{:.1%}".format) + won.sem().map(" ({:.1%})".format)).reset_index())
