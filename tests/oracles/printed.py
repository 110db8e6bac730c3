"""The algorithm as the paper prints it: the d.c. loop with L-BFGS on each subproblem.

It shares no code with the package. It is the tests' oracle and the benchmarks' baseline.
"""

import numpy as np
from scipy.optimize import minimize


def phi(u, s):
    return np.where(u >= s, 0.0, np.where(u >= s - 1, (s - u) ** 2, 2 * s - 2 * u - 1))


def phi_slope(u, s):
    return np.where(u >= s, 0.0, np.where(u >= s - 1, -2 * (s - u), -2.0))


def ramp(u):
    return np.select([u >= 1, u >= 0, u >= -1], [0.0, (1 - u) ** 2, 2 - (1 + u) ** 2], 2.0)


def gaussian(x, z, eta):
    return np.exp(-(((x[:, None, :] - z[None, :, :]) ** 2) * eta).sum(axis=2))


def dc(design, a, w, lam, *, kernel, l1=0.0, tolerance=1e-8, exact=True):
    """Return (objective, scores, coefficients) for weights w = r / (n·π).

    `design` is the kernel matrix or the features. With `l1`, coefficients are split into their
    positive and negative parts, which makes the penalty smooth on a box. Unless `exact`,
    L-BFGS runs at SciPy's default tolerances.
    """
    d = design.shape[1]
    s, c = (w > 0).astype(float), np.abs(w)

    def unpack(theta):
        return theta[:d] - theta[d:-1] if l1 else theta[:d]

    def subproblem(theta, beta):
        v = unpack(theta)
        h = design @ v
        u = a * (h + theta[-1])
        dual = h if kernel else v
        pull = a * (c * phi_slope(u, s) + beta)
        slope = lam * dual + design.T @ pull
        value = lam / 2 * v @ dual + c @ phi(u, s) + beta @ u + l1 * theta[:-1].sum()
        return value, np.r_[np.r_[l1 + slope, l1 - slope] if l1 else slope, pull.sum()]

    theta = np.zeros((2 * d if l1 else d) + 1)
    bounds = [(0, None)] * (2 * d) + [(None, None)] if l1 else None
    beta = 2 * c * (w < 0)
    for _ in range(2000):
        options = {"ftol": 1e-13, "gtol": 1e-8, "maxiter": 5000} if exact else {}
        theta = minimize(
            subproblem,
            theta,
            args=(beta,),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options=options,
        ).x
        v = unpack(theta)
        h = design @ v
        u = a * (h + theta[-1])
        previous, beta = beta, -c * phi_slope(u, 1 - s)
        if np.abs(beta - previous).max() < tolerance:
            break
    objective = lam / 2 * v @ (h if kernel else v) + l1 * np.abs(v).sum() + w @ ramp(u)
    return objective, h + theta[-1], v
