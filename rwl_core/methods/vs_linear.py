"""Linear RWL with the elastic net, which drops covariates (paper, section 4.1)."""

from collections.abc import Sequence

from rwl_core.methods import ramp
from rwl_core.methods.linear import Linear
from rwl_core.methods.method import Parameter, Solved
from rwl_core.methods.problem import Problem
from rwl_core.methods.tuning import TunedMethod
from rwl_core.rules.settings import Params


class SelectingLinear(TunedMethod):
    name = "rwl-vs-linear"
    label = "RWL, linear with variable selection"
    description = "A linear rule that keeps only the covariates that matter to the choice."
    parameters = {
        "lam1": Parameter("λ₁", "Selection penalty"),
        "lam2": Parameter("λ₂", "Smoothness penalty", may_be_zero=True),
    }
    selects = True
    refit_with = Linear()

    def seconds(self, patients: float, covariates: int) -> float:
        return 3 * super().seconds(patients, covariates)

    def grid(self, problem: Problem) -> list[list[Params]]:
        selection = ramp.penalty_grid(problem, (0.3, 0.2, 0.13, 0.08, 0.04, 0.015))
        return ramp.crossed(lam1=selection, lam2=ramp.penalty_grid(problem, (0.1, 0.01)))

    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        basis = ramp.linear_basis(problem, sparse=True)
        return ramp.solve_ramp(problem, basis, group, final, ridge="lam2", lasso="lam1")
