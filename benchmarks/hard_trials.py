"""Simulated trials that are not randomized one by one and followed completely, with their truth.

Each has five standard normal covariates and arms 0 and 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from rwl_core.arrays import Floats
from rwl_core.columns.roles import Roles
from rwl_core.simulation.scenario import Population, Rng
from rwl_core.trial.build import build_trial
from rwl_core.trial.trial import Trial

NAMES = tuple(f"x{j}" for j in range(1, 6))
HORIZON = 24.0
SURVIVAL = {"event": "status", "event_value": 1, "horizon": HORIZON}


@dataclass(frozen=True)
class Hard:
    """`draw` gives the covariates and the other columns; `means` the true values on each arm.

    For a time to an event, `free` gives the true shares without it at the horizon.
    """

    draw: Callable[[Rng], tuple[Floats, dict[str, Any]]]
    means: Callable[[Floats], Floats]
    roles: dict[str, Any] = field(default_factory=dict)
    free: Callable[[Floats], Floats] | None = None

    def table(self, rng: Rng) -> pd.DataFrame:
        x, columns = self.draw(rng)
        return pd.DataFrame(x, columns=NAMES).assign(**columns)

    def trial(self, rng: Rng) -> Trial:
        roles = Roles(
            treatment="arm", outcome="y", covariates=NAMES, **{"better": "higher", **self.roles}
        )
        return build_trial(self.table(rng), roles)

    def population(self) -> Population:
        x = np.random.default_rng(0).standard_normal((20_000, 5))
        x = np.vstack([x, -x])
        means = self.means(x)
        best = means.argmin(axis=1) if self.roles.get("better") == "lower" else means.argmax(axis=1)
        return Population(pd.DataFrame(x, columns=NAMES), [0, 1], means, best)


def _patients(n: int, rng: Rng) -> tuple[Floats, Any]:
    return rng.standard_normal((n, 5)), rng.integers(2, size=n)


def _alike(value: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    return lambda x: np.column_stack([value(x)] * 2)


def _prognosis(x: Floats) -> Floats:
    return 0.6 * x[:, 0] + 0.4 * x[:, 1]


def _half(x: Floats) -> Floats:
    return np.column_stack([_prognosis(x), _prognosis(x) + 0.6 * (x[:, 2] > 0)])


def _clusters(count: int, uneven: float, half: bool, rng: Rng) -> tuple[Floats, dict[str, Any]]:
    """A fifth of the noise is the cluster's. x4 describes the cluster, and x5 mostly does."""
    sizes = np.maximum(50 * rng.lognormal(-(uneven**2) / 2, uneven, count), 5).astype(int)
    unit = np.repeat(np.arange(count), sizes)
    x, shared = rng.standard_normal((len(unit), 5)), rng.standard_normal((count, 3))[unit]
    x[:, 3], x[:, 4] = shared[:, 0], 0.8 * shared[:, 1] + 0.6 * x[:, 4]
    arm = rng.permutation(np.arange(count) % 2)[unit]
    y = _half(x)[np.arange(len(x)), arm * half] + 0.5 * shared[:, 2] + rng.standard_normal(len(x))
    return x, {"unit": unit, "arm": arm, "y": y}


def _crossover(rng: Rng) -> tuple[Floats, dict[str, Any]]:
    """150 patients on both arms, each with a level and an effect of their own."""
    unit, arm = np.divmod(np.arange(300), 2)
    x, own = rng.standard_normal((150, 5))[unit], rng.standard_normal((150, 2))[unit]
    y = _prognosis(x) + own[:, 0] + 0.5 * arm * own[:, 1] + 0.5 * rng.standard_normal(300)
    return x, {"unit": unit, "arm": arm, "y": y}


def _sites(rng: Rng) -> tuple[Floats, dict[str, Any]]:
    """Sites with better outcomes give arm 1 more often where x3 is high, and less elsewhere."""
    x = rng.standard_normal((600, 5))
    utility, high = rng.integers(2, size=600), x[:, 2] + 0.5 * rng.standard_normal(600) > 0
    site = 2 * utility + high
    arm = (rng.random(600) < np.array([0.6, 0.2, 0.4, 0.85])[site]).astype(int)
    y = _prognosis(x) + 1.5 * (utility - 0.5) + rng.standard_normal(600)
    return x, {"site": site, "arm": arm, "y": y}


def _weighted(rng: Rng) -> tuple[Floats, dict[str, Any]]:
    """Patients with a high x3, whom arm 1 helps, are enrolled three times as often as the rest."""
    x, arm = _patients(900, rng)
    chance = np.where(x[:, 2] > 0, 0.9, 0.3)
    y = _prognosis(x) + 0.5 * arm * x[:, 2] + rng.standard_normal(900)
    kept = rng.random(900) < chance
    return x[kept], {"w": 1 / chance[kept], "arm": arm[kept], "y": y[kept]}


def _restricted(rate: Floats, horizon: float = HORIZON) -> Floats:
    return -np.expm1(-rate * horizon) / rate


def _hazard(x: Floats) -> Floats:
    return 0.035 * np.exp(0.8 * x[:, 0] + 0.5 * x[:, 1])


def _seen(time: Floats, leaves: Floats, status: Any = 1) -> dict[str, Any]:
    return {"y": np.minimum(time, leaves), "status": np.where(time <= leaves, status, 0)}


def _dropout(rng: Rng) -> tuple[Floats, dict[str, Any]]:
    """On arm 1 the sicker leave sooner."""
    x, arm = _patients(600, rng)
    leaving = np.where(arm == 1, 0.03 * np.exp(1.0 * x[:, 0] + 0.5 * x[:, 1]), 0.005)
    leaves = np.minimum(rng.exponential(1 / leaving), 36)
    return x, {"arm": arm, **_seen(rng.exponential(1 / _hazard(x)), leaves)}


_TURN = 16.0


def _rates(x: Floats) -> tuple[Floats, Floats]:
    """Hazards before and after the turn. Arm 1 pays for one period with the other, by x3."""
    base, side = 0.03 * np.exp(0.4 * x[:, :1]), np.outer(np.tanh(2 * x[:, 2] + 0.4), [0, 1])
    return base * np.exp(0.9 * side), base * np.exp(-0.9 * side)


def _crossing(rng: Rng) -> tuple[Floats, dict[str, Any]]:
    x, arm = _patients(1000, rng)
    early, late = (rates[np.arange(1000), arm] for rates in _rates(x))
    total = rng.exponential(size=1000)
    time = np.where(total < early * _TURN, total / early, _TURN + (total - early * _TURN) / late)
    return x, {"arm": arm, **_seen(time, rng.uniform(20, 140, 1000))}


def _crossing_means(x: Floats) -> Floats:
    early, late = _rates(x)
    return _restricted(early, _TURN) + np.exp(-early * _TURN) * _restricted(late, HORIZON - _TURN)


def _crossing_free(x: Floats) -> Floats:
    early, late = _rates(x)
    return np.exp(-early * _TURN - late * (HORIZON - _TURN))


def _incidence(x: Floats) -> Floats:
    return expit(0.7 * x[:, 0] - 0.3)


def _competing(rng: Rng) -> tuple[Floats, dict[str, Any]]:
    """The event's incidence is the same on both arms. Competing events come sooner on arm 1 where
    x3 is high, and later where it is low, which censoring them would take for an effect.
    """
    x, arm = _patients(600, rng)
    event = rng.random(600) < _incidence(x)
    rate = np.where(event, 0.07, 0.04 * np.exp(1.5 * (2 * arm - 1) * np.sign(x[:, 2] + 0.3)))
    seen = _seen(rng.exponential(1 / rate), rng.uniform(12, 80, 600), np.where(event, 1, 2))
    return x, {"arm": arm, **seen}


def _rare(rng: Rng) -> tuple[Floats, dict[str, Any]]:
    """A trial with no event at all is refused, so it is drawn again."""
    while not (y := rng.random(200) < 0.015).any():
        pass
    return rng.standard_normal((200, 5)), {"arm": np.arange(200) % 2, "y": y.astype(int)}


def _curved(x: Floats) -> Floats:
    return 0.8 * x[:, 0] ** 2 + 0.5 * x[:, 1] + 0.5 * x[:, 0] * x[:, 2]


def _missing(rng: Rng) -> tuple[Floats, dict[str, Any]]:
    """Arm 1 loses those with a poor prognosis, and arm 0 a few at random."""
    x, arm = _patients(600, rng)
    lost = rng.random(600) < np.where(arm == 1, 0.8 * expit(0.6 - 1.5 * _curved(x)), 0.1)
    return x, {"arm": arm, "y": np.where(lost, np.nan, _curved(x) + rng.standard_normal(600))}


_UNITS, _NO_EFFECT = {"cluster": "unit"}, _alike(_prognosis)
HARD = {
    "30 clusters": Hard(partial(_clusters, 30, 0.0, False), _NO_EFFECT, _UNITS),
    "30 unequal clusters, half": Hard(partial(_clusters, 30, 0.7, True), _half, _UNITS),
    "12 clusters": Hard(partial(_clusters, 12, 0.0, False), _NO_EFFECT, _UNITS),
    "12 unequal clusters": Hard(partial(_clusters, 12, 0.7, False), _NO_EFFECT, _UNITS),
    "crossover": Hard(_crossover, _NO_EFFECT, _UNITS),
    "allocation by site": Hard(_sites, _NO_EFFECT, {"strata": ("site",)}),
    "weights": Hard(
        _weighted, lambda x: _NO_EFFECT(x) + np.outer(x[:, 2], [0, 0.5]), {"weights": "w"}
    ),
    "the sicker drop out": Hard(
        _dropout,
        _alike(lambda x: _restricted(_hazard(x))),
        SURVIVAL,
        _alike(lambda x: np.exp(-HORIZON * _hazard(x))),
    ),
    "hazards cross": Hard(_crossing, _crossing_means, SURVIVAL, _crossing_free),
    "competing event": Hard(
        _competing,
        _alike(lambda x: HORIZON - _incidence(x) * (HORIZON - _restricted(np.array(0.07)))),
        {**SURVIVAL, "competing": (2,)},
        _alike(lambda x: 1 + _incidence(x) * np.expm1(-0.07 * HORIZON)),
    ),
    "1.5% risk": Hard(_rare, _alike(lambda x: np.full(len(x), 1.5)), {"better": "lower"}),
    "missing outcomes": Hard(_missing, _alike(_curved)),
}
