"""RWL with the polynomial kernel (1 + xᵀz)^degree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rwl_core.methods import ramp
from rwl_core.methods.method import PENALTY, Parameter, Solved
from rwl_core.methods.problem import Problem
from rwl_core.methods.tuning import TunedMethod
from rwl_core.rules.settings import Params
from rwl_core.solver.kernels import Polynomial

_NOT_EXEMPT = (
    "The polynomial kernel cannot exempt the named modifiers from its penalty, so it treats them "
    "like the other covariates. The method 'rwl-interactions' can exempt them."
)


class PolynomialKernel(TunedMethod):
    name = "rwl-polynomial"
    label = "RWL, polynomial kernel"
    description = "A boundary of the second or third degree, such as a parabola or an ellipse."
    parameters = {"lam": PENALTY, "degree": Parameter("d", "Degree", choices=(1, 2, 3, 4, 5))}

    def seconds(self, patients: float, covariates: int) -> float:
        return 0.6 * ramp.kernel_seconds(patients)

    def grid(self, problem: Problem) -> list[list[Params]]:
        size = 1 + np.mean(np.vecdot(problem.x, problem.x))
        relative = np.array([0.3, 0.1, 0.03, 0.01, 0.003, 0.001])
        return [
            [
                {"lam": lam, "degree": degree}
                for lam in ramp.penalty_grid(problem, (relative * size ** (degree - 1)).tolist())
            ]
            for degree in (2, 3)
        ]

    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        kernel = Polynomial(int(group[0]["degree"]))
        basis = ramp.kernel_basis(problem, kernel, final)
        if problem.free.any():
            basis = replace(basis, remarks=(*basis.remarks, _NOT_EXEMPT))
        return ramp.solve_ramp(problem, basis, group, final)
