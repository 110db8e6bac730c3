"""Linear RWL on the covariates and their two- and three-way products (paper, section 7)."""

from collections.abc import Sequence
from itertools import combinations
from math import comb

import numpy as np

from rwl_core.errors import InputError
from rwl_core.methods import ramp
from rwl_core.methods.method import PENALTY, Parameter, Solved
from rwl_core.methods.problem import Problem
from rwl_core.methods.tuning import TunedMethod
from rwl_core.rules.scorers import NO_FACTOR
from rwl_core.rules.settings import Params

_MOST_TERMS = 25_000
_MOST_NUMBERS = 30_000_000


class Interactions(TunedMethod):
    name = "rwl-interactions"
    label = "RWL, linear with interactions"
    description = "A formula in the covariates and their products, two or three at a time."
    parameters = {"lam": PENALTY, "order": Parameter("order", "Largest product", choices=(2, 3))}

    def seconds(self, patients: float, covariates: int) -> float:
        return 0.6 * ramp.kernel_seconds(patients)

    def grid(self, problem: Problem) -> list[list[Params]]:
        penalties = ramp.penalty_grid(problem, (3.0, 1.0, 0.3, 0.1, 0.03, 0.01, 0.003))
        orders = (2, 3) if _affordable(problem, 3) else (2,)
        return ramp.crossed(lam=penalties, order=orders)

    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        order = int(group[0]["order"])
        if not _affordable(problem, order):
            raise InputError(
                f"{problem.x.shape[1]:,} covariate columns have too many {order}-way interactions "
                "for a trial of this size. Choose fewer covariates, or the polynomial kernel."
            )
        # Products of one category's levels are always zero.
        terms = [
            term + (NO_FACTOR,) * (order - size)
            for size in range(1, order + 1)
            for term in combinations(range(problem.x.shape[1]), size)
            if len({problem.source[column] for column in term}) == size
        ]
        basis = ramp.linear_basis(problem, np.array(terms, dtype=int).reshape(-1, order))
        return ramp.solve_ramp(problem, basis, group, final)


def _affordable(problem: Problem, order: int) -> bool:
    patients, columns = problem.x.shape
    terms = sum(comb(columns, size) for size in range(1, order + 1))
    return terms <= _MOST_TERMS and patients * terms <= _MOST_NUMBERS
