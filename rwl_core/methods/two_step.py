"""The regression comparators: model the outcome on (1, A, X, XA) and any adjusters.

The lasso forms penalise X and XA, each scaled to unit spread. A is free, so a rule that keeps
no covariate gives everyone the arm that did better, whichever way the arms are ordered.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.methods.method import Parameter, Solved
from rwl_core.methods.problem import Problem
from rwl_core.methods.tuning import TunedMethod
from rwl_core.models.regression import POISSON, regress
from rwl_core.rules.pairwise import PairRule
from rwl_core.rules.scorers import LinearScorer
from rwl_core.rules.settings import Params

_SELECTION = {"lam": Parameter("λ", "Selection penalty")}


class LassoLeastSquares(TunedMethod):
    name = "l1-pls"
    label = "ℓ1-PLS (lasso regression)"
    description = "A lasso regression of the outcome with treatment interactions."
    parameters = _SELECTION
    is_rwl = False
    selects = True

    def grid(self, problem: Problem) -> list[list[Params]]:
        return _grid(problem.reward.std())

    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        lams = [params["lam"] for params in group]
        fits = _lasso(problem, problem.reward, problem.design.weights, lams, final)
        return [
            _contrast(problem, beta, params, 1.0) for beta, params in zip(fits, group, strict=True)
        ]


class PoissonRegression(TunedMethod):
    name = "poisson"
    label = "Poisson regression"
    description = "A Poisson regression of the counts with treatment interactions."
    is_rwl = False
    outcome_types = ("count",)

    def grid(self, problem: Problem) -> list[list[Params]]:
        return [[{}]]

    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        y, time = _counts(problem), problem.response.time
        model = regress(POISSON, _design(problem)[:, 1:], y, lambda _: time, problem.design.weights)
        beta = np.append(model.intercept, model.coefficients)
        return [_contrast(problem, beta, params, problem.endpoint.sign) for params in group]


class LassoPoisson(TunedMethod):
    name = "l1-poisson"
    label = "ℓ1-Poisson regression"
    description = "A lasso Poisson regression of the counts with treatment interactions."
    parameters = _SELECTION
    is_rwl = False
    selects = True
    outcome_types = ("count",)

    def grid(self, problem: Problem) -> list[list[Params]]:
        return _grid(problem.response.y.std())

    def solve(self, problem: Problem, group: Sequence[Params], final: bool) -> list[Solved]:
        """Minimise the mean negative log likelihood plus the penalty, by reweighted lassos."""
        design, y, time = _design(problem), _counts(problem), problem.response.time
        beta: Floats = np.zeros(design.shape[1])
        beta[0] = POISSON.link(y.sum() / time.sum())
        results = []
        for params in group:
            for _ in range(50):
                linear = design @ beta
                mean = np.maximum(time * POISSON.mean(linear), 1e-10)
                (target,) = _lasso(
                    problem,
                    linear + y / mean - 1,
                    mean * problem.design.weights,
                    [params["lam"]],
                    final,
                )
                change = np.abs(design @ (target - beta)).max()
                beta = target if change <= 2 else beta + (target - beta) * 2 / change
                if change < (1e-7 if final else 1e-2):
                    break
            results.append(_contrast(problem, beta, params, problem.endpoint.sign))
        return results


def _grid(spread: float) -> list[list[Params]]:
    return [[{"lam": float(f"{lam * (spread or 1):.2g}")} for lam in np.geomspace(0.5, 0.005, 12)]]


def _counts(problem: Problem) -> Floats:
    """Return the counts with each cost as more bad events on its arm, or good ones on the other."""
    cost = problem.cost
    added = cost.max() - cost if problem.endpoint.sign > 0 else cost - cost.min()
    return problem.response.y + added * problem.response.time


def _design(problem: Problem) -> Floats:
    arm = problem.arm[:, None]
    return np.hstack([np.ones_like(arm), arm, problem.x, problem.extra, problem.x * arm])


def _contrast(problem: Problem, beta: Floats, params: Params, sign: float) -> Solved:
    """Return the rule that scores the second arm's linear predictor against the first's."""
    interactions = beta[len(beta) - problem.x.shape[1] :]
    scorer = LinearScorer.on_columns(2 * sign * interactions, float(2 * sign * beta[1]))
    return Solved(PairRule(scorer, params))


def _lasso(
    problem: Problem, y: Floats, weights: Floats, lams: Sequence[float], exact: bool
) -> list[Floats]:
    """Minimise Σ weight·error² / 2n + λ·Σ spreadⱼ·|βⱼ| for falling λ.

    The constant, the arm and both columns of each named modifier are free.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lasso_path

    design, root = _design(problem), np.sqrt(weights)[:, None]
    adjusters = np.zeros(problem.extra.shape[1], dtype=bool)
    exempt = np.concatenate([[True, True], problem.free, adjusters, problem.free])
    spread = design[:, ~exempt].std(axis=0)
    spread[spread == 0] = np.inf
    free, rest = design[:, exempt] * root, np.column_stack([design[:, ~exempt] / spread, y]) * root
    projection = np.linalg.lstsq(free, rest)[0]
    rest -= free @ projection
    path = np.zeros((len(spread), len(lams)))
    if len(spread):
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            tolerance = 1e-10 if exact else 1e-4
            x, target = rest[:, :-1], rest[:, -1]
            _, path, _ = lasso_path(x, target, alphas=lams, tol=tolerance, max_iter=5000)
    fits = np.zeros((len(lams), len(exempt)))
    fits[:, exempt] = projection[:, -1] - path.T @ projection[:, :-1].T
    fits[:, ~exempt] = path.T / spread
    return list(fits)
