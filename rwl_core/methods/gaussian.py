"""RWL with the Gaussian kernel exp(−σ²‖x − z‖²) (paper, section 2.3.2)."""

from collections.abc import Sequence

from rwl_core.methods import ramp
from rwl_core.methods.method import PENALTY, SHARPNESS, Solved
from rwl_core.methods.problem import Problem
from rwl_core.methods.tuning import TunedMethod
from rwl_core.rules.settings import Params


class GaussianKernel(TunedMethod):
    name = "rwl-gaussian"
    label = "RWL, Gaussian kernel"
    description = "A boundary of any smooth shape. It needs more patients than a linear rule."
    parameters = {"lam": PENALTY, "sigma": SHARPNESS}

    def seconds(self, patients: float, covariates: int) -> float:
        return ramp.kernel_seconds(patients)

    def grid(self, problem: Problem) -> list[list[Params]]:
        penalties = ramp.penalty_grid(problem, (0.05, 0.012, 0.003, 0.0008, 0.0002))
        return ramp.crossed(lam=penalties, sigma=ramp.sharpness_grid(problem.x))

    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        kernel = ramp.plain_gaussian(problem, group[0]["sigma"])
        basis = ramp.kernel_basis(problem, kernel, final)
        return ramp.solve_ramp(problem, basis, group, final)
