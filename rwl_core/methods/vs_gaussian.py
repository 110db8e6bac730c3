"""Gaussian RWL with a penalised scale for each covariate (paper, section 4.2)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rwl_core.methods import ramp
from rwl_core.methods.gaussian import GaussianKernel
from rwl_core.methods.method import Parameter, Solved
from rwl_core.methods.problem import Problem
from rwl_core.methods.tuning import TunedMethod
from rwl_core.rules.pairwise import PairRule
from rwl_core.rules.scorers import KernelScorer
from rwl_core.rules.settings import Params
from rwl_core.solver.kernels import Gaussian
from rwl_core.solver.scales import minimise_scales, starting_scales


class SelectingGaussian(TunedMethod):
    name = "rwl-vs-gaussian"
    label = "RWL, Gaussian with variable selection"
    description = "A curved boundary in only the covariates that matter to the choice. Slower."
    parameters = {
        "lam1": Parameter("λ₁", "Selection penalty"),
        "lam2": Parameter("λ₂", "Smoothness penalty"),
    }
    selects = True
    refit_with = GaussianKernel()

    def seconds(self, patients: float, covariates: int) -> float:
        return 2.5 * ramp.kernel_seconds(patients)

    def grid(self, problem: Problem) -> list[list[Params]]:
        selection = ramp.penalty_grid(problem, (0.25, 0.08, 0.025))
        return ramp.crossed(lam1=selection, lam2=ramp.penalty_grid(problem, (0.04, 0.012)))

    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        large = len(problem.arm) > ramp.MOST_EXACT_PATIENTS
        sample = problem
        if large:
            rng = np.random.default_rng(problem.settings.seed)
            sample = problem.take(rng.permutation(len(problem.arm))[: ramp.MOST_EXACT_PATIENTS])
        start = starting_scales(problem.x, problem.arm * problem.weights)
        start[problem.free & (start > 0)] = start.max(initial=0)
        results = []
        for params in group:
            lam1 = params["lam1"] * ~problem.free
            solution = minimise_scales(
                sample.x, sample.arm, sample.weights, lam1, params["lam2"], start, final
            )
            if large:
                results.append(_on_everyone(problem, Gaussian(solution.scales[-1]), params, final))
                continue
            path = tuple(
                KernelScorer(Gaussian(scales), problem.x, point.coef, point.intercept)
                for scales, point in zip(solution.scales, solution.points, strict=True)
            )
            results.append(
                Solved(PairRule(path[-1], params, solution.objectives, solution.converged), path)
            )
        return results


def _on_everyone(problem: Problem, kernel: Gaussian, params: Params, final: bool) -> Solved:
    basis = ramp.kernel_basis(problem, kernel, final)
    remark = f"The scales were learned on {ramp.MOST_EXACT_PATIENTS:,} patients drawn at random."
    basis = replace(basis, remarks=(remark, *basis.remarks))
    return ramp.solve_ramp(problem, basis, [params], final, ridge="lam2")[0]
