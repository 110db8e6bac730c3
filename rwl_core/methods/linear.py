"""RWL with a linear rule (paper, section 2.3.1)."""

from collections.abc import Sequence

from rwl_core.methods import ramp
from rwl_core.methods.method import PENALTY, Solved
from rwl_core.methods.problem import Problem
from rwl_core.methods.tuning import TunedMethod
from rwl_core.rules.settings import Params


class Linear(TunedMethod):
    name = "rwl-linear"
    label = "RWL, linear kernel"
    description = "A weighted sum of the covariates, which can be read as a formula."
    parameters = {"lam": PENALTY}

    def grid(self, problem: Problem) -> list[list[Params]]:
        penalties = ramp.linear_penalty_grid(problem)
        return [[{"lam": lam} for lam in penalties]]

    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        return ramp.solve_ramp(problem, ramp.linear_basis(problem), group, final)
