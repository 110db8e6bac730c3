"""Speed, as ratios of processor time on one core in one run:  python -m benchmarks.speed"""

import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import TypeVar

import numpy as np

import rwl_core as rwl
from rwl_core.advice.advice import advise
from rwl_core.advice.explanation import contributions, what_if
from rwl_core.methods.problem import prepare
from rwl_core.parallel import one_thread
from rwl_core.rules.settings import Settings
from rwl_core.simulation.study import Run, find_scenario
from tests.oracles import printed

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def against_the_printed_algorithm() -> None:
    """The whole of `fit` against the printed solver alone, at SciPy's default tolerances."""
    trial = Run("2", 5, 400, "", 0).trial()
    problem = prepare(trial, Settings(scale=False)).problem((0, 1))
    ours, theirs, excess = [], [], []
    for sigma in (0.5, 1.0, 2.0):
        kernel = printed.gaussian(problem.x, problem.x, sigma**2)
        for lam in (0.001, 0.01, 0.1):
            params = {"lam": lam, "sigma": sigma}
            seconds, rule = timed(
                partial(rwl.fit, trial, "rwl-gaussian", params=params, scale=False)
            )
            baseline, found = timed(
                partial(
                    printed.dc, kernel, problem.arm, problem.weights, lam, kernel=True, exact=False
                )
            )
            ours.append(seconds)
            theirs.append(baseline)
            excess.append(rule.pair_rules[0].objectives[-1] - found[0])
    ratios = np.divide(theirs, ours)
    print(
        f"Gaussian fits at n = 400, 3 σ × 3 λ: {sum(theirs) / sum(ours):.0f} times the printed "
        f"algorithm's speed ({ratios.min():.0f} to {ratios.max():.0f} by setting; "
        f"{1000 * median(ours):.0f} ms a fit). Largest excess of the objective: {max(excess):.1e}"
    )


def tuned_fits(method: str, p: int) -> None:
    trials = [Run(scenario, p, 400, "", 0).trial() for scenario in "234"]
    own, plain = (
        sum(timed(partial(rwl.fit, trial, name, workers=1))[0] for trial in trials) / len(trials)
        for name in (method, "rwl-gaussian")
    )
    print(
        f"A tuned {method} fit at n = 400, p = {p}: {own / plain:.2f} tuned Gaussian fits "
        f"({own:.2f} s against {plain:.2f} s)"
    )


def explanation() -> None:
    trial = Run("2", 20, 400, "", 0).trial()
    fitting, rule = timed(partial(rwl.fit, trial, "rwl-gaussian", workers=1))
    rule.advice_models()
    patient = find_scenario("2").population(20, 8).patients.head(1).assign(x7=np.nan)

    def explain() -> None:
        raw = advise(rule, patient).raw[0]
        contributions(rule, raw, (0, 1))
        for index in rule.used:
            what_if(rule, raw, index, (0, 1))

    seconds = median(timed(explain)[0] for _ in range(5))
    print(
        f"One patient's whole explanation at 20 covariates: {seconds / fitting:.2f} of a tuned "
        f"fit ({seconds:.2f} s)"
    )


if __name__ == "__main__":
    with one_thread():
        against_the_printed_algorithm()
        tuned_fits("rwl-vs-gaussian", 50)
        tuned_fits("auto", 15)
        explanation()
