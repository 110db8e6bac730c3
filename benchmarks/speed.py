"""Speed, as ratios of processor time on one core in one run:  python -m benchmarks.speed [CHECKOUT]

Given a checkout of another release, it compares some whole commands with that release's instead.
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import TypeVar

import numpy as np

import rwl_core as rwl
from benchmarks.common import sized
from rwl_core.advice.advice import advise
from rwl_core.advice.explanation import contributions, what_if
from rwl_core.methods.problem import prepare
from rwl_core.parallel import one_thread
from rwl_core.rules.settings import Settings
from rwl_core.simulation.study import Run, find_scenario
from tests import trials
from tests.oracles import printed

T = TypeVar("T")
HERE = Path(__file__).parents[1]
N = sized(400, 40)
TUNING = {"workers": 1, "folds": sized(10, 2)}


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def against_the_printed_algorithm() -> None:
    """The whole of `fit` against the printed solver alone, at SciPy's default tolerances."""
    trial = Run("2", 5, N, "", 0).trial()
    problem = prepare(trial, Settings(scale=False)).problem((0, 1))
    ours, theirs, excess = [], [], []
    for sigma in sized((0.5, 1.0, 2.0), (1.0,)):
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
    drawn = [Run(scenario, sized(p, 5), N, "", 0).trial() for scenario in sized("234", "2")]
    own, plain = (
        sum(timed(partial(rwl.fit, trial, name, **TUNING))[0] for trial in drawn) / len(drawn)
        for name in (method, "rwl-gaussian")
    )
    print(
        f"A tuned {method} fit at n = 400, p = {p}: {own / plain:.2f} tuned Gaussian fits "
        f"({own:.2f} s against {plain:.2f} s)"
    )


def explanation() -> None:
    trial = Run("2", 20, N, "", 0).trial()
    fitting, rule = timed(partial(rwl.fit, trial, "rwl-gaussian", **TUNING))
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


def with_verdict() -> None:
    trial = Run("2", 5, N, "", 0).trial()
    seconds = {
        method: timed(partial(rwl.fit, trial, method, **TUNING))[0]
        + timed(partial(rwl.evaluate, trial, method, repeats=sized(3, 1), **TUNING))[0]
        for method in ("rwl-gaussian", "auto")
    }
    ratio = seconds["rwl-gaussian"] / seconds["auto"]
    print(f"A tuned Gaussian fit and its verdict: {ratio:.1f} times auto's {seconds['auto']:.1f} s")


def process_seconds(*arguments: object, checkout: Path = HERE) -> float:
    """Return the least processor time that Python takes over several runs with these arguments."""

    def once() -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, *map(str, arguments)]
        subprocess.run(command, check=True, capture_output=True, cwd=checkout)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    return min(once() for _ in range(sized(3, 1)))


def new_patients(folder: Path) -> Path:
    new = trials.table(n=sized(100_000, 10), seed=4, gaps=True)[trials.EVERYTHING]
    new.round(3).to_csv(path := folder / "patients.csv", index=False)
    return path


def commands(folder: Path) -> None:
    rule, patients = folder / "rule.json", new_patients(folder)
    rwl.fit(trials.trial(n=N, gaps=True, covariates=trials.EVERYTHING), workers=1).save(rule)
    baseline = process_seconds("-c", "import pandas")
    for what, arguments in {
        "rwl --help": ["-m", "rwl_core.cli", "--help"],
        "import rwl_core": ["-c", "import rwl_core"],
        "from rwl_core import fit": ["-c", "from rwl_core import fit"],
        "rwl predict on 100,000 patients": ["-m", "rwl_core.cli", "predict", rule, patients],
    }.items():
        ratio = process_seconds(*arguments) / baseline
        print(f"{what}: {ratio:.2f} times the {baseline:.2f} s of `import pandas`")


def against_release(folder: Path, other: Path) -> None:
    """Each release predicts with a rule that it has fitted itself, to the same trial."""
    rule, trial, patients = folder / "rule.json", folder / "trial.csv", new_patients(folder)
    trials.table(n=N, gaps=True).to_csv(trial, index=False)
    command = ["-m", "rwl_core.cli"]
    fit = [*command, "fit", trial, "--treatment", "arm", "--outcome", "y", "--better", "higher"]
    fit += ["--covariates", ",".join(trials.EVERYTHING), "--workers", 1]
    seconds = []
    for checkout in (HERE, other):
        run = partial(process_seconds, checkout=checkout)
        run(*fit, "--out", rule)
        seconds.append(
            {
                "rwl --help": run(*command, "--help"),
                "import rwl_core": run("-c", "import rwl_core"),
                "rwl predict on 100,000 patients": run(*command, "predict", rule, patients),
                "rwl-gaussian, tuned and judged": run(*fit, "--method=rwl-gaussian", "--evaluate"),
            }
        )
    for what, theirs in seconds[1].items():
        print(f"{what}: {seconds[0][what] / theirs:.2f} of the other release's {theirs:.1f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary, one_thread():
        if sys.argv[1:]:
            against_release(Path(temporary), Path(sys.argv[1]))
            return
        against_the_printed_algorithm()
        tuned_fits("rwl-vs-gaussian", 50)
        tuned_fits("auto", 15)
        explanation()
        with_verdict()
        commands(Path(temporary))


if __name__ == "__main__":
    main()
