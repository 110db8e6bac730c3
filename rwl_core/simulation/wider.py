"""Scenarios beyond the paper's, with the shapes and nuisances that real trials bring."""

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.simulation.scenario import Events, Harm, HeavyTails, Lifetimes, Rng, Scenario


def _normal(n: int, p: int, rng: Rng) -> Floats:
    return rng.standard_normal((n, p))


def _correlated(n: int, p: int, rng: Rng) -> Floats:
    """Return normal covariates, with a correlation of 0.6 between neighbours."""
    lags = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    return _normal(n, p, rng) @ np.linalg.cholesky(0.6**lags).T


def _skewed(n: int, p: int, rng: Rng) -> Floats:
    return np.exp(0.9 * _normal(n, p, rng))


def _mixed(n: int, p: int, rng: Rng) -> Floats:
    """Return categories of four, two and three levels, and then uniform numbers."""
    x = rng.uniform(-1, 1, (n, p))
    x[:, 0] = rng.choice(4, n, p=[0.35, 0.3, 0.2, 0.15])
    x[:, 1] = rng.random(n) < 0.4
    x[:, 2] = rng.integers(3, size=n)
    return x


def _gentle(x: Floats) -> Floats:
    return 0.5 * x[:, 0] + x[:, 2] - 0.5 * x[:, 3]


def _wavy(x: Floats) -> Floats:
    return np.sin(2 * x[:, 2]) + x[:, 0] * x[:, 3] + np.abs(x[:, 4])


def _three_arms(x: Floats) -> Floats:
    return np.column_stack([0.9 * x[:, 0] + 0.6 * x[:, 1], 0.6 * x[:, 1] - 0.9 * x[:, 0], -x[:, 1]])


WIDER_SCENARIOS = (
    Scenario(
        "step",
        "a threshold on one covariate",
        _gentle,
        lambda x: np.where(x[:, 1] > 0.3, 0.6, -0.4),
    ),
    Scenario(
        "corner",
        "a benefit only above two thresholds at once",
        _wavy,
        lambda x: np.where((x[:, 0] > -0.2) & (x[:, 1] < 0.2), 0.8, -0.4),
        fewest_covariates=5,
    ),
    Scenario(
        "product", "a pure interaction of two covariates", _gentle, lambda x: 2 * x[:, 0] * x[:, 1]
    ),
    Scenario(
        "diffuse",
        "many weak modifiers",
        _gentle,
        lambda x: x @ np.resize([1.0, -1.0], x.shape[1]) * np.sqrt(1 / x.shape[1]),
    ),
    Scenario(
        "categories",
        "an effect that differs between levels",
        lambda x: 0.8 * (x[:, 2] == 1) + 0.5 * x[:, 1] + x[:, 3],
        lambda x: np.array([0.5, -0.5, 0.1, -0.2])[x[:, 0].astype(int)] + 0.4 * (x[:, 1] - 0.4),
        covariates=_mixed,
        categories=(0, 1, 2),
    ),
    Scenario(
        "correlated",
        "correlated covariates",
        _wavy,
        lambda x: 0.5 * (x[:, 1] - x[:, 2]) + 0.3 * np.tanh(2 * x[:, 0]),
        covariates=_correlated,
        fewest_covariates=5,
    ),
    Scenario(
        "skewed",
        "skewed covariates that act on a log scale",
        lambda x: _gentle(np.log(x)),
        lambda x: 0.5 * np.log(x[:, 1]) - 0.3 * np.log(x[:, 0]) ** 2 + 0.2,
        covariates=_skewed,
    ),
    Scenario(
        "heavy-tails",
        "outcomes with outliers",
        _gentle,
        lambda x: 0.9 * x[:, 0] - 0.6 * x[:, 1] + 0.1,
        HeavyTails(),
    ),
    Scenario(
        "unequal",
        "a wave, with 3 : 1 allocation",
        _wavy,
        lambda x: 0.7 * np.sin(3 * x[:, 1]) + 0.4 * x[:, 0],
        allocation=(0.25, 0.75),
        fewest_covariates=5,
    ),
    Scenario(
        "binary",
        "a harmful event, with a line for a boundary",
        lambda x: 0.6 + _gentle(x),
        lambda x: 1.2 * x[:, 0] + 0.8 * x[:, 1] + 0.1,
        Harm(),
    ),
    Scenario(
        "count",
        "counts over follow-up, with a band for a boundary",
        lambda x: 0.5 * _gentle(x) - 0.3,
        lambda x: 0.5 - 1.2 * np.abs(x[:, 1]),
        Events(),
    ),
    Scenario(
        "survival",
        "times with 30% censoring, with a line for a boundary",
        lambda x: 0.6 * _gentle(x),
        lambda x: 0.7 * x[:, 0] - 0.5 * x[:, 1] + 0.1,
        Lifetimes(),
    ),
)

THREE_ARMS = Scenario(
    "three-arms", "three arms, each best in a wedge", _gentle, _three_arms, allocation=(1 / 3,) * 3
)
