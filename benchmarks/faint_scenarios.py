"""Scenarios with effects as faint as real trials': the best rule gains 0.04 to 0.1 of the spread.

Each comes with its number of patients, and has 12 covariates. The method is developed on the first
six, and reported on the others.
"""

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.simulation.scenario import Harm, Lifetimes, Noise, Rng, Scenario, Surface

COVARIATES = 12


def _clinical(n: int, p: int, rng: Rng) -> Floats:
    """Return correlated covariates: x3 and x8 skewed, x4 and x9 binary, x5 with four levels."""
    lags = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    x = rng.standard_normal((n, p)) @ np.linalg.cholesky(0.15 + 0.85 * 0.4**lags).T
    x[:, [2, 7]], x[:, [3, 8]] = np.exp(0.7 * x[:, [2, 7]]), x[:, [3, 8]] > (0.0, 0.6)
    x[:, 4] = np.digitize(x[:, 4], (-0.5, 0.2, 0.9))
    return x


def _risk(x: Floats) -> Floats:
    """Return a risk score with a mean near 0 and a spread near 1."""
    smooth = 0.5 * x[:, 0] + 0.3 * x[:, 1] + 0.4 * np.log(x[:, 2]) + 0.2 * x[:, 6]
    return smooth + 0.4 * (x[:, 3] - 0.5)


def _bent(x: Floats) -> Floats:
    return 0.6 * _risk(x) + 0.3 * (np.abs(x[:, 5]) - 0.8) + 0.2 * x[:, 0] * x[:, 9]


def _spread(x: Floats, signs: list[int]) -> Floats:
    return x[:, [0, 1, 5, 6, 9, 10, 11]] @ signs + signs[0] * np.log(x[:, 7])


def _faint(
    name: str, n: int, common: Surface, contrast: Surface, noise: Noise | None = None
) -> tuple[Scenario, int]:
    described = (f"faint-{name}", name, common, contrast, noise or Noise(), _clinical)
    return Scenario(*described, categories=(4,), fewest_covariates=COVARIATES), n


DEVELOPMENT = (
    _faint("slope", 1000, _bent, lambda x: 0.12 * x[:, 5] + 0.02),
    _faint("step", 600, _risk, lambda x: np.where(x[:, 1] > 0.5, 0.22, -0.1)),
    _faint("risk", 1500, lambda x: 1 + _risk(x), lambda x: 0.06 - 0.25 * _risk(x), Harm()),
    _faint("diffuse", 1000, _bent, lambda x: 0.04 * _spread(x, [1, -1, 1, 1, -1, 1, 1])),
    _faint("levels", 800, _bent, lambda x: np.where(x[:, 4] == 1, -0.2, 0.12), Lifetimes()),
    _faint("product", 3000, _risk, lambda x: 0.12 * x[:, 0] * x[:, 10]),
)
HELD_OUT = (
    _faint("flag", 300, _bent, lambda x: np.where(x[:, 8] > 0, 0.22, -0.09)),
    _faint("skewed", 1000, _bent, lambda x: 0.35 * np.log(x[:, 7]) + 0.04, Harm()),
    _faint("prognosis", 1000, _risk, lambda x: 0.02 - 0.14 * _risk(x)),
    _faint("thin", 2000, _bent, lambda x: 0.05 * _spread(x, [1, 1, -1, 1, 1, 1, -1]), Lifetimes()),
    _faint("corner", 3000, _bent, lambda x: 0.3 * ((x[:, 1] > 0) & (x[:, 9] < 0.5)) - 0.09),
    _faint("hump", 1000, _risk, lambda x: 0.15 - 0.18 * np.abs(x[:, 6])),
)
