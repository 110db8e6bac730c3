"""Weighted linear, logistic, Poisson and Cox regression that stays sound on hard data.

The libraries at hand have no weighted Cox model and no leave-one-out choice of a penalty for
GLMs, and this runs thousands of times in a nested cross-validation. The tests hold it to
statsmodels.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from rwl_core.arrays import Floats

# Maximum likelihood is trusted with at least this many patients (or events) for each column.
_PER_COLUMN = 3
# A fitted log odds or log rate this far from the average is a sign of separation.
_SEPARATED = 15.0
_RIDGES = (1e4, 1e3, 300.0, 100.0, 30.0, 10.0, 3.0, 1.0, 0.3)
_NO_RIDGE = 1e-9


@dataclass(frozen=True)
class Family:
    """E[y] = t·mean(η) for exposure t; the negative log likelihood is t·cumulant(η) − y·η."""

    name: str

    def mean(self, linear: Floats) -> Floats:
        return linear

    def variance(self, mean: Floats) -> Floats:
        return np.ones_like(mean)

    def cumulant(self, linear: Floats) -> Floats:
        return linear**2 / 2

    def link(self, mean: float) -> float:
        return mean

    def averaged(self, variance: float) -> tuple[float, float]:
        """Return the a and b for which mean(a·η + b) is the average of mean(η + normal noise)."""
        return 1.0, 0.0

    def information(self, y: Floats) -> float:
        """Return the number of patients or events that limits how many columns can be fitted."""
        return len(y)


class _Logistic(Family):
    def mean(self, linear: Floats) -> Floats:
        return expit(linear)

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 - mean)

    def cumulant(self, linear: Floats) -> Floats:
        return np.logaddexp(0, linear)

    def link(self, mean: float) -> float:
        return float(logit(np.clip(mean, 1e-9, 1 - 1e-9)))

    def averaged(self, variance: float) -> tuple[float, float]:
        return (1 + 0.346 * variance) ** -0.5, 0.0  # Zeger, Liang and Albert's approximation

    def information(self, y: Floats) -> float:
        return float(min(y.sum(), len(y) - y.sum()))


class _Poisson(Family):
    def mean(self, linear: Floats) -> Floats:
        return np.exp(np.minimum(linear, 300))

    def variance(self, mean: Floats) -> Floats:
        return mean

    def cumulant(self, linear: Floats) -> Floats:
        return self.mean(linear)

    def link(self, mean: float) -> float:
        return float(np.log(max(mean, 1e-100)))

    def averaged(self, variance: float) -> tuple[float, float]:
        return 1.0, variance / 2

    def information(self, y: Floats) -> float:
        return float(np.count_nonzero(y))


NORMAL, LOGISTIC, POISSON = Family("normal"), _Logistic("logistic"), _Poisson("poisson")
FAMILIES = {family.name: family for family in (NORMAL, LOGISTIC, POISSON)}

#: The exposure of each patient, given their linear predictors (which only Cox's depends on).
Exposure = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Regression:
    """`linear` is the training patients' linear predictor; leave-one-out if `ridge` is above 0."""

    intercept: float
    coefficients: Floats
    linear: Floats
    ridge: float

    def predict(self, x: Floats) -> Floats:
        """Return the linear predictor, clipped to near the range of the training patients."""
        low, high = self.linear.min(), self.linear.max()
        slack = (high - low) / 4
        return np.clip(self.intercept + x @ self.coefficients, low - slack, high + slack)


def regress(
    family: Family, x: Floats, y: Floats, exposure: Exposure, weights: Floats, shrink: bool = False
) -> Regression:
    """Fit by maximum likelihood, or by ridge where that is unsound or `shrink` asks for it.

    Maximum likelihood is unsound under separation and with few patients for each column: it
    then fits the outcomes themselves and leaves residuals near zero. The ridge is chosen, and
    the training patients' fit is given, by approximate leave-one-out.
    """
    centre, spread = centre_and_spread(x)
    columns, back = (x - centre) / spread, None
    if x.shape[1] > len(x):  # the coefficients lie in the span of the rows, which is smaller
        back = np.linalg.qr(columns.T)[0]
        columns = columns @ back
    design = np.column_stack([np.ones(len(y)), columns])
    weights = weights / weights.mean()
    beta: Floats = np.zeros(design.shape[1])
    beta[0] = family.link(weights @ y / max(weights @ exposure(np.zeros(len(y))), 1e-300))
    model = _Likelihood(family, design, y, exposure, weights)

    def result(beta: Floats, linear: Floats, ridge: float) -> Regression:
        coefficients = (beta[1:] if back is None else back @ beta[1:]) / spread
        return Regression(float(beta[0] - centre @ coefficients), coefficients, linear, ridge)

    if family.information(y) == 0:
        return result(beta, design @ beta, 0.0)
    if not shrink and _enough(family.information(y), design[:, 1:]):
        exact = model.maximise(beta, _NO_RIDGE, 1e-9)
        linear = design @ exact
        if family == NORMAL or np.abs(linear - np.median(linear)).max() < _SEPARATED:
            return result(exact, linear, 0.0)
    fits = []
    for ridge in _RIDGES:
        beta = model.maximise(beta, ridge, 1e-4)
        loss, left_out = model.leave_one_out(beta, ridge)
        fits.append((loss, result(beta, left_out, ridge)))
        if len(fits) > 3 and fits[-1][0] > fits[-2][0] > fits[-3][0]:
            break
    return min(fits, key=lambda fit: fit[0])[1]


def centre_and_spread(x: Floats) -> tuple[Floats, Floats]:
    """Return each column's mean and SD. A constant column's SD is infinite, so it drops out."""
    spread = np.where(np.ptp(x, axis=0) > 0, np.maximum(x.std(axis=0), 1e-150), np.inf)
    return x.mean(axis=0), spread


def _enough(information: float, columns: Floats) -> bool:
    return information >= _PER_COLUMN * columns.shape[1] or (
        information >= _PER_COLUMN * np.linalg.matrix_rank(columns.T @ columns, hermitian=True)
    )


@dataclass(frozen=True, eq=False)
class _Likelihood:
    family: Family
    design: Floats
    y: Floats
    exposure: Exposure
    weights: Floats

    def maximise(self, beta: Floats, ridge: float, tolerance: float) -> Floats:
        """Return Newton's solution. Steps are held to 2 on the link scale, so none overshoots."""
        for _ in range(200):
            _, gradient, curvature = self._derivatives(beta)
            slope = self.design.T @ gradient + ridge * np.append(0.0, beta[1:])
            step = np.linalg.solve(self._hessian(curvature, ridge), slope)
            if self.family == NORMAL:
                return beta - step
            change = np.abs(self.design @ step).max()
            beta = beta - step * min(1.0, 2 / max(change, 1e-300))
            if change < tolerance or np.ptp(self.design @ beta) > 4 * _SEPARATED:
                break
        return beta

    def leave_one_out(self, beta: Floats, ridge: float) -> tuple[float, Floats]:
        """Return the loss and linear predictors after one Newton step away from each patient."""
        exposure, gradient, curvature = self._derivatives(beta)
        inverse = np.linalg.inv(self._hessian(curvature, ridge))
        leverage = np.sum(self.design @ inverse * self.design, axis=1)
        shift = gradient * leverage / np.maximum(1 - curvature * leverage, 1e-6)
        linear = self.design @ beta + shift
        loss = self.weights @ (exposure * self.family.cumulant(linear) - self.y * linear)
        return float(loss), linear

    def _derivatives(self, beta: Floats) -> tuple[Floats, Floats, Floats]:
        linear = self.design @ beta
        exposure, mean = self.exposure(linear), self.family.mean(linear)
        curvature = self.weights * exposure * self.family.variance(mean)
        return exposure, self.weights * (exposure * mean - self.y), curvature

    def _hessian(self, curvature: Floats, ridge: float) -> Floats:
        root = self.design * np.sqrt(curvature)[:, None]
        hessian = root.T @ root
        penalty = np.append(0.0, np.full(len(hessian) - 1, ridge))
        return hessian + np.diag(penalty + 1e-13 * hessian.diagonal() + 1e-200)
