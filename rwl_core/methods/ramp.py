"""The functions that a rule is built from, and the d.c. fit over them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.methods.method import Solved
from rwl_core.methods.problem import Problem
from rwl_core.rules.pairwise import PairRule
from rwl_core.rules.scorers import KernelScorer, LinearScorer, Scorer, products
from rwl_core.rules.settings import Params
from rwl_core.solver import dc
from rwl_core.solver.kernels import Gaussian, Kernel
from rwl_core.solver.low_rank import choose_centres, nystrom_map
from rwl_core.solver.spaces import FeatureSpace, KernelSpace, Space

#: Above this many patients, a kernel is replaced by its low-rank (Nyström) form.
MOST_EXACT_PATIENTS = 1500
FINAL_CENTRES = 700
# Tuning needs only to rank the settings. That takes more centres where patients are fewer, since
# too few would then tip it towards a smooth kernel.
_FEWEST_CENTRES, _MOST_CENTRES = 200, 400
# A free column is stretched by this much, which divides its lasso penalty by the same and its
# ridge penalty by the square. With no penalty at all, the ramp loss could have no minimum.
_FREED = 300.0


@dataclass(frozen=True, eq=False)
class Basis:
    """A space for the solver, and the way from its solution back to a decision function."""

    space: Space
    scorer: Callable[[dc.Point], Scorer]
    remarks: tuple[str, ...] = ()
    start: dc.Point | None = None


def linear_basis(problem: Problem, terms: Ints | None = None, sparse: bool = False) -> Basis:
    """Return the basis of the columns themselves, or of the listed products of them."""
    x = problem.x
    listed = np.arange(x.shape[1])[:, None] if terms is None else terms
    stretch = np.where(np.append(problem.free, True)[listed].all(axis=1), _FREED, 1.0)
    features = products(x, listed)
    features *= stretch
    if sparse or features.shape[1] <= len(x) / 2:
        return Basis(
            FeatureSpace(features), lambda at: LinearScorer(listed, at.coef * stretch, at.intercept)
        )
    return Basis(
        KernelSpace(features @ features.T),
        lambda at: LinearScorer(listed, at.coef @ features * stretch, at.intercept),
    )


def kernel_basis(problem: Problem, kernel: Kernel, final: bool) -> Basis:
    x, patients = problem.x, len(problem.x)
    if patients <= MOST_EXACT_PATIENTS:
        return Basis(
            KernelSpace(kernel(x, x)),
            lambda at: KernelScorer(kernel, x, at.coef, at.intercept),
        )
    effect = problem.arm * problem.weights
    tuning = int(np.clip(600_000 // patients, _FEWEST_CENTRES, _MOST_CENTRES))
    count = min(FINAL_CENTRES if final else tuning, len(x))
    centres = choose_centres(x, effect, kernel, count, problem.settings.seed)
    mapping = nystrom_map(kernel, centres)
    return Basis(
        FeatureSpace(kernel(x, centres) @ mapping),
        lambda at: KernelScorer(kernel, centres, mapping @ at.coef, at.intercept),
        (
            f"With more than {MOST_EXACT_PATIENTS:,} patients, the kernel is in low-rank "
            f"(Nyström) form, on {count} centres.",
        ),
    )


def kernel_seconds(patients: float) -> float:
    """Return a rough time for one tuned kernel fit: quadratic while exact, and then linear."""
    return 0.25 + (7e-6 * patients**2 if patients <= MOST_EXACT_PATIENTS else 5 + 1e-3 * patients)


def plain_gaussian(problem: Problem, sigma: float) -> Gaussian:
    """Return the kernel with one scale for all columns, or a larger one for the free columns.

    A kernel's penalty cannot be lifted from single columns. Instead, the free ones get at least
    half of the distance between patients, so that a boundary along them costs much less.
    """
    scales = sigma**2 * (np.ptp(problem.x, axis=0) > 0)
    variances = problem.x.var(axis=0)
    if 0 < (share := variances @ problem.free / (variances.sum() or 1)) < 0.5:
        scales *= np.where(problem.free, 0.5 / share, 0.5 / (1 - share))
    return Gaussian(scales)


def sharpness_grid(x: Floats) -> list[float]:
    """Return values of σ that put K between e^−0.2 and e^−3 at two patients' typical distance."""
    typical = max(2 * x.var(axis=0).sum(), 1e-12)
    return [float(f"{np.sqrt(exponent / typical):.2g}") for exponent in (0.2, 0.5, 1.2, 3.0)]


def penalty_grid(problem: Problem, at_400: Sequence[float]) -> list[float]:
    """Return penalties given for 400 patients, scaled to the noise in this trial's loss, 1/√n."""
    unit = 1.0 if problem.settings.scale else problem.residuals.std() or 1.0
    return [float(f"{lam * unit * np.sqrt(400 / len(problem.arm)):.2g}") for lam in at_400]


def linear_penalty_grid(problem: Problem) -> list[float]:
    """Return a linear rule's penalties, which grow with the covariates' total variance."""
    variance = max(problem.x.var(axis=0).sum(), 1e-12)
    return penalty_grid(problem, [variance * lam for lam in (0.6, 0.2, 0.06, 0.02, 0.006, 0.002)])


def crossed(**values: Sequence[float]) -> list[list[Params]]:
    """Return the grid of two parameters, with a group of settings for each value of the second."""
    (first, within), (second, between) = values.items()
    return [[{first: own, second: shared} for own in within] for shared in between]


def minimise(
    problem: Problem,
    basis: Basis,
    group: Sequence[Params],
    final: bool,
    ridge: str = "lam",
    lasso: str | None = None,
) -> list[dc.Solution]:
    """Run the d.c. algorithm for each setting, whose penalties go by these names."""
    return dc.minimise(
        basis.space,
        problem.arm,
        problem.weights,
        [params[ridge] for params in group],
        [params[lasso] for params in group] if lasso else None,
        tolerance=dc.EXACT if final else dc.ROUGH,
        keep_path=final,
        start=basis.start,
    )


def solve_ramp(
    problem: Problem, basis: Basis, group: Sequence[Params], final: bool, **penalties: str
) -> list[Solved]:
    """Return the rule that `minimise` finds for each setting."""
    solutions = minimise(problem, basis, group, final, **penalties)
    return [
        Solved(
            PairRule(
                basis.scorer(solution.point),
                params,
                solution.objectives,
                solution.converged,
                basis.remarks,
            ),
            tuple(map(basis.scorer, solution.path)),
        )
        for params, solution in zip(group, solutions, strict=True)
    ]
