"""Outcome weighted learning, the method that RWL improves on (paper, section 2.1).

It minimises (1/n)·Σ (rᵢ/πᵢ)·(1 − aᵢ·f(xᵢ))₊ + λ‖f‖², a weighted support vector machine. The
weights may not be negative, so rᵢ is the outcome less the smallest one, plus `shift`.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.methods import ramp
from rwl_core.methods.method import PENALTY, SHARPNESS, Parameter, Solved
from rwl_core.methods.problem import Problem
from rwl_core.methods.tuning import TunedMethod
from rwl_core.rules.pairwise import PairRule
from rwl_core.rules.scorers import KernelScorer, LinearScorer, Scorer
from rwl_core.rules.settings import Params
from rwl_core.solver.dc import Point

_SHIFT = Parameter("c", "Shift of the outcome", may_be_zero=True, default=0.0)
# With next to no penalty, libsvm would otherwise run for days, and cannot be cancelled.
_MOST_STEPS_PER_PATIENT = 25_000
# For the same reason, a free column is stretched only so far, and keeps a hundredth of its penalty.
_FREED = 10.0


class _Owl(TunedMethod):
    is_rwl = False
    most_patients = 5000

    def seconds(self, patients: float, covariates: int) -> float:
        return 0.2 + 4e-6 * patients**2


class LinearOwl(_Owl):
    name = "owl-linear"
    label = "OWL, linear kernel"
    description = "Outcome weighted learning, RWL's forerunner, with a linear rule."
    parameters = {"lam": PENALTY, "shift": _SHIFT}

    def grid(self, problem: Problem) -> list[list[Params]]:
        penalties = ramp.linear_penalty_grid(problem)
        return [[{"lam": lam} for lam in penalties]]

    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        stretch = np.where(problem.free, _FREED, 1.0)
        x = problem.x * stretch
        return _solve_hinge(
            problem,
            x @ x.T,
            group,
            final,
            lambda at: LinearScorer.on_columns(at.coef @ x * stretch, at.intercept),
        )


class GaussianOwl(_Owl):
    name = "owl-gaussian"
    label = "OWL, Gaussian kernel"
    description = "Outcome weighted learning, RWL's forerunner, with a curved boundary."
    parameters = {"lam": PENALTY, "sigma": SHARPNESS, "shift": _SHIFT}

    def grid(self, problem: Problem) -> list[list[Params]]:
        penalties = ramp.penalty_grid(problem, (0.1, 0.03, 0.01, 0.003, 0.001))
        sharpness = ramp.sharpness_grid(problem.x)[:-1]  # the sharpest only copies the arms
        return ramp.crossed(lam=penalties, sigma=sharpness)

    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        x = problem.x
        kernel = ramp.plain_gaussian(problem, group[0]["sigma"])
        return _solve_hinge(
            problem,
            kernel(x, x),
            group,
            final,
            lambda at: KernelScorer(kernel, x, at.coef, at.intercept),
        )


def _solve_hinge(
    problem: Problem,
    gram: Floats,
    group: Sequence[Params],
    final: bool,
    scorer: Callable[[Point], Scorer],
) -> list[Solved]:
    from sklearn import config_context
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import SVC

    reward = problem.reward
    propensity = 1 / problem.design.inverse
    if problem.settings.scale:
        # Otherwise the arm that chance made larger has more weight, and OWL favours it for that.
        second = (problem.arm > 0).astype(int)
        propensity = propensity * np.bincount(second, 1 / propensity)[second] / len(gram)
    results = []
    for params in group:
        weights = (reward - reward.min() + params.get("shift", 0.0)) / (len(gram) * propensity)
        counted = np.flatnonzero(weights > 0)
        arm, coef = problem.arm[counted], np.zeros(len(gram))
        converged = True
        if len(np.unique(arm)) < 2:  # all the weight is on one arm, which then suits everyone
            point = Point(coef, float(np.sign(arm.sum())))
        else:
            machine = SVC(
                C=0.5 / params["lam"],
                kernel="precomputed",
                tol=1e-5 if final else 1e-3,
                max_iter=_MOST_STEPS_PER_PATIENT * len(gram),
            )
            with (
                config_context(assume_finite=True, skip_parameter_validation=True),
                warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
            ):
                machine.fit(gram[counted][:, counted], arm, sample_weight=weights[counted])
            converged = machine.fit_status_ == 0
            coef[counted[machine.support_]] = machine.dual_coef_[0]
            point = Point(coef, float(machine.intercept_[0]))
        results.append(Solved(PairRule(scorer(point), params, converged=converged)))
    return results
